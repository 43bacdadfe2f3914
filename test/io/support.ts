import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';

export const text = (content) => new TextEncoder().encode(content);

/** Gives paths in a folder that goes when the file's tests end. With content, it also writes the file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'arrowfit-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name, content?) => {
    const path = join(folder, name);
    if (content !== undefined) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
    return path;
  };
}

/** What a writer sends to a stream. */
export async function bytesFrom(write, data, options = {}) {
  const chunks = [];
  await write(data, new WritableStream({ write: (chunk) => void chunks.push(chunk.slice()) }), options);
  return Buffer.concat(chunks);
}

/** A frame's schema and rows, with vectors as arrays. */
export function contentOf(frame) {
  const plain = (value) => (typeof value?.toArray === 'function' ? value.toArray() : value);
  return { schema: frame.schema, rows: frame.toRows().map((row) => frame.columns.map((name) => plain(row[name]))) };
}

export const valuesOf = (frame, name) => contentOf(frame.select(name)).rows.map(([value]) => value);

export async function batchesOf(scan) {
  const batches = [];
  for await (const batch of scan) batches.push(batch);
  return batches;
}

/** Serves on loopback until the test ends, and gives `host:port`. */
export async function serve(handler) {
  const server = createServer(handler);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}
