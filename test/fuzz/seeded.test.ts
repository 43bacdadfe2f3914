import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { TARGETS } from '../../fuzz/engine.mjs';

const RUN = fileURLToPath(new URL('../../fuzz/run.mjs', import.meta.url));

test.each(TARGETS)('mutated %s input gives a result or a refusal', (name) => {
  const out = fileURLToPath(new URL(`../../out/fuzz/${process.env.ARROWFIT_BACKEND}`, import.meta.url));
  const flags = ['--cases', '400', '--seconds', '150', '--out', out];
  const { stdout, stderr, status } = spawnSync(process.execPath, [RUN, name, ...flags], { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(`${name}: 400 cases, 0 findings`);
});
