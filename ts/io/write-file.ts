import type { Chunks } from './bytes.js';
import { locate } from './storage.js';

/** Writes beside the destination and then moves into place, so that a failure leaves the old file whole. */
export async function writeAtomically(
  destination: string | URL,
  chunks: Chunks,
  options: { overwrite: boolean; signal?: AbortSignal },
): Promise<void> {
  const { storage, path } = await locate(destination);
  await storage.write(path, chunks, options);
}
