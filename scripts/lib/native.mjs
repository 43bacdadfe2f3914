import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { inRoot, run } from './shell.mjs';

/** @type {Record<string, string>} */
const LIBRARY = { darwin: 'libarrowfit_node.dylib', win32: 'arrowfit_node.dll' };

/**
 * Builds the addon into `dist/native`, and the TypeScript types of its operations into `ts/backend`.
 * @param {'dev' | 'tuning' | 'release'} profile
 */
export function buildAddon(profile) {
  run('cargo', ['build', '--package', 'arrowfit-node', '--profile', profile, '--target-dir', inRoot('target')]);
  const built = inRoot(
    'target',
    profile === 'dev' ? 'debug' : profile,
    LIBRARY[process.platform] ?? 'libarrowfit_node.so',
  );
  const addon = inRoot('dist', 'native', `arrowfit.${process.platform}-${process.arch}.node`);
  mkdirSync(inRoot('dist', 'native'), { recursive: true });
  // Writing over a library that a running process has loaded would crash that process.
  rmSync(addon, { force: true });
  copyFileSync(built, addon);
  writeFileSync(inRoot('ts', 'backend', 'generated.ts'), createRequire(import.meta.url)(addon).typescript());
}
