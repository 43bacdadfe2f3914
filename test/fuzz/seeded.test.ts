import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { TARGETS } from '../../fuzz/engine.mjs';

const RUN = fileURLToPath(new URL('../../fuzz/run.mjs', import.meta.url));

test.each(TARGETS)('mutated %s input gives a result or a refusal', (name) => {
  const out = mkdtempSync(join(tmpdir(), 'arrowfit-findings-'));
  onTestFinished(() => rmSync(out, { recursive: true }));
  const flags = ['--cases', '400', '--seconds', '150', '--out', out];
  const { stdout, stderr, status } = spawnSync(process.execPath, [RUN, name, ...flags], { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(`${name}: 400 cases, 0 findings`);
});
