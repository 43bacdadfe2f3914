import { ArrowfitError } from '../errors.js';
import { chunksOf, collect } from './bytes.js';
import { openSource, wholeFile } from './source.js';
import { locate } from './storage.js';

export type ByteSource = string | URL | Blob | Uint8Array | ArrayBuffer;

/** All the bytes of one file. */
export async function readBytes(source: ByteSource): Promise<Uint8Array> {
  if (typeof source === 'string' || source instanceof URL) {
    const { storage, path } = await locate(source);
    return collect(chunksOf(await storage.open(path)));
  }
  if (Array.isArray(source)) throw new ArrowfitError('INVALID_ARGUMENT', 'expected one file, not a list.');
  // A copy, so that the caller may go on to change its own bytes.
  return new Uint8Array(await wholeFile((await openSource(source))[0]));
}
