// Files that releases wrote must open in every later one. Never rewrite a fixture: a case that has
// none yet gets one from `ARROWFIT_KEEP_MODELS=1 npm test`.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { loadModel } from 'arrowfit';
import { expect, test } from 'vitest';
import { CASES, pipelineOf } from '../conformance/cases.js';
import { outputsOf } from '../conformance/outputs.js';
import { frameOf, makeRows } from '../conformance/table.js';

const folder = new URL('fixtures/format-1/', import.meta.url);
const fileOf = (name, ending) => new URL(`${name.replace(/\W+/g, '-')}.${ending}`, folder);
const asJson = (value) => JSON.parse(JSON.stringify(value));

if (process.env.ARROWFIT_KEEP_MODELS) {
  mkdirSync(folder, { recursive: true });
  for (const name of Object.keys(CASES).filter((each) => !existsSync(fileOf(each, 'arrowfit')))) {
    const model = await pipelineOf(name).fit(frameOf(makeRows(120)), { version: 'fixture' });
    const rows = makeRows(120).slice(0, 5);
    await model.save(fileOf(name, 'arrowfit'));
    writeFileSync(
      fileOf(name, 'json'),
      `${JSON.stringify({ rows, outputs: outputsOf(model.transform(frameOf(rows))) })}\n`,
    );
  }
}

test('every conformance case has a kept file', () => {
  expect(Object.keys(CASES).filter((name) => !existsSync(fileOf(name, 'arrowfit')))).toEqual([]);
});

test.each(readdirSync(folder).filter((file) => file.endsWith('.arrowfit')))(
  '%s opens, and scores as it did',
  async (file) => {
    const { rows, outputs } = JSON.parse(readFileSync(new URL(file.replace(/arrowfit$/, 'json'), folder), 'utf8'));
    const model = await loadModel(new URL(file, folder));
    expect(asJson(outputsOf(model.transform(frameOf(rows))))).toEqual(outputs);
    expect(model.lineage).toMatchObject({ version: 'fixture', data: { rows: 120 } });
  },
);
