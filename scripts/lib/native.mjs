import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { cachedRelease } from './cache.mjs';
import { inRoot, run } from './shell.mjs';

/** @typedef {'dev' | 'tuning' | 'release'} Profile */

/** @type {Record<string, string>} */
const LIBRARIES = { darwin: 'libarrowfit_node.dylib', win32: 'arrowfit_node.dll' };
const LIBRARY = LIBRARIES[process.platform] ?? 'libarrowfit_node.so';

/** This platform, as napi-rs names it. */
export function platformName() {
  const { platform, arch } = process;
  if (platform !== 'linux') return platform === 'win32' ? `win32-${arch}-msvc` : `${platform}-${arch}`;
  const { header } = /** @type {{ header: { glibcVersionRuntime?: string } }} */ (process.report.getReport());
  return `linux-${arch}-${header.glibcVersionRuntime ? 'gnu' : 'musl'}`;
}

/** @param {Profile} profile */
function compile(profile) {
  run('cargo', ['build', '--package', 'arrowfit-node', '--profile', profile, '--target-dir', inRoot('target')]);
  return inRoot('target', profile === 'dev' ? 'debug' : profile, LIBRARY);
}

function release() {
  const cache = cachedRelease(platformName(), ['bindings/node']);
  if (!cache.isBuilt) cache.fill((into) => copyFileSync(compile('release'), join(into, LIBRARY)));
  return join(cache.folder, LIBRARY);
}

/**
 * Builds the addon into `dist/native`, and the TypeScript types of its operations into `ts/backend`.
 * @param {Profile} profile
 */
export function buildAddon(profile) {
  const built = profile === 'release' ? release() : compile(profile);
  const addon = inRoot('dist', 'native', `arrowfit.${platformName()}.node`);
  // Writing over a library that a running process has loaded would crash that process.
  rmSync(inRoot('dist', 'native'), { recursive: true, force: true });
  mkdirSync(inRoot('dist', 'native'), { recursive: true });
  copyFileSync(built, addon);
  writeFileSync(inRoot('ts', 'backend', 'generated.ts'), createRequire(import.meta.url)(addon).typescript());
}
