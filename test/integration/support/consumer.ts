// A user's project: a folder outside the checkout, with arrowfit installed from its tarball.
import { cpSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { inRoot, root } from '../../../scripts/lib/shell.mjs';
import { exec } from './tools.js';

/** An empty folder that is removed after the file's tests. Call it while tests are being declared. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'arrowfit-')));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The project holds the programs of test/integration/package/apps, and the tarball as `arrowfit.tgz`. */
export function useConsumer() {
  const folder = scratchFolder();
  beforeAll(async () => {
    // `npm run test:integration` has just built dist/, which other suites go on to use.
    const { stdout } = await exec(root, 'npm', ['pack', '--ignore-scripts', '--pack-destination', folder]);
    cpSync(join(folder, stdout.trim()), join(folder, 'arrowfit.tgz'));
    cpSync(inRoot('test', 'integration', 'package', 'apps'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'consumer', private: true, type: 'module' }));
    await exec(folder, 'npm', ['install', './arrowfit.tgz']);
  });
  return folder;
}

/** What a program printed, as JSON. The library must add nothing to standard error. */
export async function reportOf(folder, command, args, env = {}) {
  const { stdout, stderr } = await exec(folder, command, args, env);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}
