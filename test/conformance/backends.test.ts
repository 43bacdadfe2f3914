import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { tableToIPC } from 'apache-arrow';
import { backend, loadModel } from 'arrowfit';
import { beforeAll, describe, expect, test } from 'vitest';
import { expectClose } from '../support/index.js';
import { CASES, pipelineOf } from './cases.js';
import { numbersOf, outputsOf, outputsOfRow } from './outputs.js';
import { frameOf, makeRows } from './table.js';

const frame = frameOf(makeRows(1500));
const models = new Map();

beforeAll(async () => {
  for (const name of Object.keys(CASES)) models.set(name, await pipelineOf(name).fit(frame));
});

function runElsewhere(env) {
  const folder = mkdtempSync(join(tmpdir(), 'arrowfit-'));
  try {
    const path = join(folder, 'exchange');
    const cases = [...models].map(([name, model]) => [
      name,
      { pipeline: pipelineOf(name).toBytes(), model: model.toBytes() },
    ]);
    writeFileSync(path, serialize({ table: tableToIPC(frame.toArrow()), cases }));
    execFileSync(process.execPath, [fileURLToPath(new URL('other-backend.mjs', import.meta.url)), path], {
      env: { ...process.env, ...env },
    });
    return deserialize(readFileSync(path));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const others =
  backend().kind === 'wasm'
    ? [{ ARROWFIT_BACKEND: 'native' }]
    : [{ ARROWFIT_BACKEND: 'wasm' }, { ARROWFIT_SIMD: 'avx2' }, { ARROWFIT_SIMD: 'scalar' }];

describe.each(others)('against %o', (env) => {
  let there = { backend: {}, results: new Map() };
  beforeAll(() => {
    there = runElsewhere(env);
  });

  test('the other process used that backend', () => {
    expect(there.backend.kind).toBe(env.ARROWFIT_BACKEND ?? 'native');
    if (env.ARROWFIT_SIMD === 'scalar') expect(there.backend.simd).toBe('scalar');
  });

  describe.each(Object.keys(CASES))('%s', (name) => {
    test('a model saved here scores to the same bits there', () => {
      expect(there.results.get(name).rows.map(outputsOfRow)).toEqual(outputsOf(models.get(name).transform(frame)));
    });

    test('a fit there agrees with a fit here', async () => {
      const theirs = outputsOf((await loadModel(there.results.get(name).fitted)).transform(frame));
      const ours = outputsOf(models.get(name).transform(frame));
      if (CASES[name].exact) expect(theirs).toEqual(ours);
      else expectClose(numbersOf(theirs), numbersOf(ours), 1e-9, 1e-12);
    });
  });
});
