// Sequences of bytes: pulled into a caller's buffer, or pushed as chunks.
import { bytesOf } from '../backend/wire.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export interface ByteReader {
  /** Fills `into`, and says how many bytes it gave: fewer only at the end. */
  read(into: Uint8Array): Promise<number>;
  close(): Promise<void>;
}

const CHUNK_BYTES = 256 << 10;

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const all = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}

export async function collect(chunks: Chunks): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const chunk of chunks) parts.push(chunk);
  return concat(parts);
}

export function startsWith(bytes: Uint8Array, prefix: string | readonly number[]): boolean {
  const codes = typeof prefix === 'string' ? Array.from(prefix, (letter) => letter.charCodeAt(0)) : prefix;
  return codes.every((code, index) => bytes[index] === code);
}

export function readerOf(chunks: Chunks): ByteReader {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let rest: Uint8Array = new Uint8Array();
  return {
    async read(into) {
      let filled = 0;
      while (filled < into.length) {
        if (rest.length === 0) {
          const next = await iterator.next();
          if (next.done) break;
          rest = next.value;
        }
        const count = Math.min(rest.length, into.length - filled);
        into.set(rest.subarray(0, count), filled);
        rest = rest.subarray(count);
        filled += count;
      }
      return filled;
    },
    async close() {
      await iterator.return?.();
    },
  };
}

/** `head`, then what is left in `reader`, which it closes. */
export async function* chunksOf(reader: ByteReader, head?: Uint8Array): AsyncGenerator<Uint8Array> {
  try {
    if (head) yield head;
    for (let count = CHUNK_BYTES; count === CHUNK_BYTES; ) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      count = await reader.read(chunk);
      if (count > 0) yield count < CHUNK_BYTES ? chunk.slice(0, count) : chunk;
    }
  } finally {
    await reader.close();
  }
}

/** The chunks of a web stream, which not every browser can iterate, or of a Node stream. */
export async function* chunksOfStream(stream: ReadableStream | AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  const asBytes = (chunk: unknown) => {
    if (typeof chunk === 'string') return new TextEncoder().encode(chunk);
    if (ArrayBuffer.isView(chunk)) return bytesOf(chunk);
    throw new ArrowfitError('INVALID_ARGUMENT', `a stream must give bytes or text, not ${quote(chunk)}.`);
  };
  if (!('getReader' in stream)) {
    for await (const chunk of stream) yield asBytes(chunk);
    return;
  }
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield asBytes(next.value);
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** Passes chunks through a web transform, such as a CompressionStream, no faster than they are taken. */
export function through(chunks: Chunks, transform: GenericTransformStream): AsyncGenerator<Uint8Array> {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  const input = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const next = await iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    async cancel() {
      await iterator.return?.();
    },
  });
  return chunksOfStream(input.pipeThrough(transform));
}
