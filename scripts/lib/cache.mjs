// Keeps the last release build of each part under a hash of what it was made from.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { inRoot } from './shell.mjs';

const RUST_SOURCES = ['Cargo.toml', 'Cargo.lock', '.cargo', 'core-rs/Cargo.toml', 'core-rs/src'];

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesIn(path) {
  if (!statSync(inRoot(path)).isDirectory()) return [path];
  return readdirSync(inRoot(path))
    .sort()
    .flatMap((name) => filesIn(join(path, name)));
}

/**
 * The folder that holds a part's release build. ARROWFIT_BUILD_CACHE lets several checkouts share one cache.
 * @param {string} part
 * @param {string[]} sources What it is made from, besides the core.
 * @returns {{ folder: string, isBuilt: boolean, fill(build: (into: string) => void): void }}
 */
export function cachedRelease(part, sources) {
  const hash = createHash('sha256').update(process.env.RUSTFLAGS ?? '');
  for (const file of [...RUST_SOURCES, ...sources].flatMap(filesIn)) {
    hash.update(`\0${file.replaceAll(sep, '/')}\0`).update(readFileSync(inRoot(file)));
  }
  const parent = join(process.env.ARROWFIT_BUILD_CACHE || inRoot('.cache', 'build'), part);
  const folder = join(parent, hash.digest('hex').slice(0, 24));
  return {
    folder,
    isBuilt: existsSync(folder),
    fill(build) {
      rmSync(parent, { recursive: true, force: true });
      mkdirSync(parent, { recursive: true });
      // A build that is interrupted must not pass for a whole one.
      const unfinished = mkdtempSync(join(parent, 'unfinished-'));
      build(unfinished);
      renameSync(unfinished, folder);
    },
  };
}
