import { readFile } from 'node:fs/promises';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';

export type ByteSource = string | URL | Blob | Uint8Array | ArrayBuffer;

/** All the bytes of one file. */
export async function readBytes(source: ByteSource): Promise<Uint8Array> {
  if (source instanceof Blob) return new Uint8Array(await source.arrayBuffer());
  if (typeof source !== 'string' && !(source instanceof URL)) return new Uint8Array(source);
  return readFile(source).catch((cause) => {
    throw new ArrowfitError(
      cause.code === 'ENOENT' ? 'FILE_NOT_FOUND' : 'IO_ERROR',
      `cannot read ${quote(`${source}`)}: ${cause}`,
      { cause },
    );
  });
}
