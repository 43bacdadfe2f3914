import { randomUUID } from 'node:crypto';
import { link, open, rename, rm } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';

/** Writes beside the destination and then moves into place, so that a failure leaves the old file whole. */
export async function writeAtomically(
  destination: string | URL,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  options: { overwrite: boolean },
): Promise<void> {
  const path = destination instanceof URL ? fileURLToPath(destination) : destination;
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    const file = await open(temporary, 'wx');
    try {
      for await (const chunk of chunks) await file.writeFile(chunk);
      await file.sync();
    } finally {
      await file.close();
    }
    await (options.overwrite ? rename : link)(temporary, path);
  } catch (cause) {
    if (cause instanceof ArrowfitError) throw cause;
    if ((cause as NodeJS.ErrnoException).code === 'EEXIST') {
      throw new ArrowfitError('FILE_EXISTS', `${quote(path)} exists. Set overwrite to true, or choose another path.`);
    }
    throw new ArrowfitError('IO_ERROR', `cannot write ${quote(path)}: ${cause}`, { cause });
  } finally {
    await rm(temporary, { force: true });
  }
}
