// How Node guards and frees the buffers that the addon reads changes from one of its releases to the next.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inRoot, outputOf } from '../../scripts/lib/shell.mjs';
import { exec } from './support/tools.js';

const RELEASE = 24;

test(`the tests of faults pass in Node ${RELEASE}`, async ({ skip }) => {
  const folder = inRoot('.cache', `node-${RELEASE}`);
  const node = join(folder, 'bin', 'node');
  if (!existsSync(node)) {
    skip(!outputOf('micromamba', ['--version']), `it needs micromamba, to install Node ${RELEASE}`);
    await exec(inRoot(), 'micromamba', ['create', '-y', '-p', folder, '-c', 'conda-forge', `nodejs=${RELEASE}`]);
  }
  const vitest = [inRoot('node_modules', 'vitest', 'vitest.mjs'), 'run', '--project', 'native', 'test/runtime/faults'];
  expect((await exec(inRoot(), node, vitest)).stdout).toMatch(/Tests +\d+ passed/);
});
