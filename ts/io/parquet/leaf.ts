// Decodes column chunks: in the addon where it can, and otherwise with hyparquet.
import type { ColumnMetaData, Compressors, SchemaTree } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import type { PageCodec, ParquetBytes, ParquetChunk } from '../../backend/generated.js';
import { backend } from '../../backend/runtime.js';
import { call, runAsync } from '../../backend/task.js';
import { bytesOf } from '../../backend/wire.js';
import { throwIfCancelled } from '../../errors.js';
import { afterLevels, checkRuns } from './runs.js';

/** One column chunk's values, without their nulls, and the levels that say where they go. */
export interface Leaf {
  /** A boolean takes a byte. */
  readonly bytes: Uint8Array;
  /** Where the values have no one width. */
  readonly offsets: Int32Array;
  readonly definitions: Uint8Array;
  readonly repetitions: Uint8Array;
  /** Set where there are no levels, and each null has a place among the values already. */
  readonly flat?: { readonly length: number; readonly validity: Uint8Array | null };
}

export interface ChunkOfLeaf {
  readonly metadata: ColumnMetaData;
  /** From the schema's root down to the leaf. */
  readonly path: SchemaTree[];
}

interface StoredChunk extends ChunkOfLeaf {
  readonly bytes: Uint8Array;
}

type Page = ReturnType<typeof parquetHeader> & { start: number; end: number; count: number };

const WIDTHS: Record<string, number> = {
  BOOLEAN: 1,
  INT32: 4,
  FLOAT: 4,
  INT64: 8,
  DOUBLE: 8,
  INT96: 12,
  BYTE_ARRAY: 0,
};
const NATIVE_CODECS: readonly string[] = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD'] satisfies PageCodec[];

export const widthOf = ({ element }: SchemaTree): number => WIDTHS[element.type ?? ''] ?? element.type_length ?? 0;

const readerOf = (bytes: Uint8Array) => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});

function pagesOf({ bytes, metadata }: StoredChunk): Page[] {
  const reader = readerOf(bytes);
  const pages: Page[] = [];
  for (let left = Number(metadata.num_values); left > 0; ) {
    const header = parquetHeader(reader);
    const [start, end] = [reader.offset, reader.offset + header.compressed_page_size];
    const count =
      (header.data_page_header ?? header.data_page_header_v2 ?? header.dictionary_page_header)?.num_values ?? 0;
    if (header.type !== 'DICTIONARY_PAGE') left -= count;
    if (!(start <= end && end <= bytes.length && count >= 0 && left >= 0 && header.uncompressed_page_size >= 0)) {
      throw new Error('a page does not fit its column');
    }
    if (header.type !== 'INDEX_PAGE') pages.push({ ...header, start, end, count });
    reader.offset = end;
  }
  return pages;
}

function nativeRequest({ metadata, path }: ChunkOfLeaf, bytes: ParquetBytes): ParquetChunk | undefined {
  if (!NATIVE_CODECS.includes(metadata.codec) || metadata.type === 'BOOLEAN') return undefined;
  const [count, width] = [Number(metadata.num_values), widthOf(path[path.length - 1])];
  if (![count, width].every((size) => Number.isSafeInteger(size) && size >= 0)) return undefined;
  const [maxDefinition, maxRepetition] = [getMaxDefinitionLevel(path), getMaxRepetitionLevel(path)];
  const isFlat = path.length === 2 && maxRepetition === 0;
  return { bytes, count, codec: metadata.codec as PageCodec, width, maxDefinition, maxRepetition, isFlat };
}

/** A leaf for each chunk that the addon can decode, in one call. */
export async function decodeNatively<Chunk extends ChunkOfLeaf>(
  chunks: readonly Chunk[],
  bytesOfChunk: (chunk: Chunk) => ParquetBytes,
  signal?: AbortSignal,
): Promise<(Leaf | undefined)[]> {
  const requests = backend().kind === 'native' ? chunks.map((chunk) => nativeRequest(chunk, bytesOfChunk(chunk))) : [];
  const asked = requests.filter((request) => request !== undefined);
  const replies = (asked.length > 0 ? await runAsync(call('io.decodeParquet', asked), { signal }) : []).values();
  return requests.map((request) => {
    const reply = request && replies.next().value;
    if (!reply) return undefined;
    const flat = request.isFlat ? { length: request.count, validity: reply.validity } : undefined;
    return { ...reply, bytes: request.width > 0 ? bytesOf(reply.words) : reply.text, flat };
  });
}

/** hyparquet's values, in the layout that the file has for them. */
function packed(values: readonly unknown[], leaf: SchemaTree): Pick<Leaf, 'bytes' | 'offsets'> {
  const { type } = leaf.element;
  const Numbers = {
    BOOLEAN: Uint8Array,
    INT32: Int32Array,
    FLOAT: Float32Array,
    INT64: BigInt64Array,
    DOUBLE: Float64Array,
  }[type as string];
  if (Numbers) return { bytes: bytesOf(new Numbers(values as never)), offsets: new Int32Array() };
  const bytesOfInt96 = (value: bigint) => bytesOf(BigInt64Array.of(value, value >> 64n)).subarray(0, 12);
  const items = (type === 'INT96' ? (values as bigint[]).map(bytesOfInt96) : values) as Uint8Array[];
  const offsets = new Int32Array(items.length + 1);
  for (let i = 0; i < items.length; i++) offsets[i + 1] = offsets[i] + items[i].length;
  const bytes = new Uint8Array(offsets[items.length]);
  for (let i = 0; i < items.length; i++) bytes.set(items[i], offsets[i]);
  return { bytes, offsets };
}

function decodePortably(chunk: StoredChunk, compressors?: Compressors): Leaf {
  const [{ bytes, metadata, path }, pages] = [chunk, pagesOf(chunk)];
  const leaf = path[path.length - 1];
  const { type, codec } = metadata;
  const decoder = { type, codec, compressors, element: leaf.element, schemaPath: path } as Parameters<
    typeof readDataPage
  >[2];
  const definitions = new Uint8Array(Number(metadata.num_values)).fill(getMaxDefinitionLevel(path));
  const repetitions = new Uint8Array(getMaxRepetitionLevel(path) > 0 ? definitions.length : 0);
  const highestLevels = [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)];
  const values: unknown[] = [];
  let dictionary: ArrayLike<unknown> = [];
  let at = 0;
  for (const page of pages) {
    const stored = bytes.subarray(page.start, page.end);
    const unpacked = (part = stored, size = page.uncompressed_page_size) =>
      decompressPage(part, size, codec, compressors);
    if (page.type === 'DICTIONARY_PAGE') {
      dictionary = readPlain(readerOf(unpacked()), type, page.count, leaf.element.type_length);
      continue;
    }
    const { data_page_header: first, data_page_header_v2: second } = page;
    const encoding = (first ?? second)?.encoding ?? '';
    const isCoded = encoding.endsWith('_DICTIONARY');
    const whole = first ? unpacked() : stored;
    const sizes = second && [second.repetition_levels_byte_length, second.definition_levels_byte_length];
    const rest = afterLevels(whole, highestLevels, page.count, first ? undefined : sizes);
    if (isCoded || encoding === 'RLE') {
      const size = page.uncompressed_page_size - (whole.length - rest.length);
      const runs = first || second?.is_compressed === false || size === 0 ? rest : unpacked(rest, size);
      if (type === 'BOOLEAN') checkRuns(runs.subarray(4), 1, page.count);
      else checkRuns(runs.subarray(1), runs[0], page.count);
    }
    const read = first ? readDataPage(whole, first, decoder) : readDataPageV2(stored, page, decoder);
    definitions.set(read.definitionLevels?.slice(0, page.count) ?? [], at);
    if (repetitions.length > 0) repetitions.set(read.repetitionLevels.slice(0, page.count), at);
    at += page.count;
    for (let i = 0; i < read.dataPage.length; i++) {
      const value = isCoded ? dictionary[read.dataPage[i]] : read.dataPage[i];
      if (value === undefined) throw new Error('a page lacks some of its values');
      values.push(value);
    }
  }
  return { ...packed(values, leaf), definitions, repetitions };
}

export async function decodeChunks(chunks: readonly StoredChunk[], signal?: AbortSignal): Promise<Leaf[]> {
  const decoded = await decodeNatively(chunks, ({ bytes }) => ({ fetched: bytes }), signal);
  const leaves: Leaf[] = [];
  for (const [index, chunk] of chunks.entries()) {
    throwIfCancelled(signal);
    const isBuiltIn = ['UNCOMPRESSED', 'SNAPPY'].includes(chunk.metadata.codec);
    leaves.push(decoded[index] ?? decodePortably(chunk, isBuiltIn ? undefined : (await import('./codecs.js')).codecs));
  }
  return leaves;
}
