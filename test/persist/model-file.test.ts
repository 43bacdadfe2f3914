import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  DataFrame,
  defineEstimator,
  defineTransformer,
  LinearRegression,
  loadModel,
  Pipeline,
  param,
  readCsv,
  registerStage,
  VectorAssembler,
  writeCsv,
} from 'arrowfit';
import { afterAll, describe, expect, test } from 'vitest';
import { frameOf, makeRows, STORAGES } from '../conformance/table.js';
import { expectError } from '../support/index.js';

const folder = mkdtempSync(join(tmpdir(), 'arrowfit-'));
afterAll(() => rmSync(folder, { recursive: true }));

const rows = makeRows(200);
const assembler = new VectorAssembler({ inputCols: ['x', 'z'], outputCol: 'features' });
const pipeline = new Pipeline({ stages: [assembler, new LinearRegression({ regParam: 0.1 })] });
const model = await pipeline.fit(frameOf(rows), { version: 'v1', notes: 'first try' });
const bytes = model.toBytes();

describe('a model file', () => {
  test('loads from a path, a URL, a Blob and unaligned bytes', async () => {
    const path = join(folder, 'a.arrowfit');
    await model.save(path);
    for (const source of [
      path,
      pathToFileURL(path),
      new Blob([bytes]),
      bytes.buffer,
      Buffer.concat([Buffer.of(0), bytes]).subarray(1),
    ]) {
      const loaded = await loadModel(source);
      expect([loaded.uid, loaded.predictRow(rows[0]), loaded.lineage]).toEqual([
        model.uid,
        model.predictRow(rows[0]),
        model.lineage,
      ]);
    }
  });

  test('is replaced only with overwrite, and leaves nothing beside it', async () => {
    const own = mkdtempSync(join(folder, 'save-'));
    const path = join(own, 'm.arrowfit');
    await model.save(path);
    const second = model.annotate({ version: 'v2' });
    await expectError(() => second.save(path), 'FILE_EXISTS', 'overwrite');
    expect(Buffer.compare(readFileSync(path), bytes)).toBe(0);
    await second.save(path, { overwrite: true });
    expect((await loadModel(path)).lineage).toMatchObject({ version: 'v2', notes: 'first try' });
    expect(readdirSync(own)).toEqual(['m.arrowfit']);
  });

  test('is refused if any one byte changes, or if it is cut anywhere', async () => {
    for (let at = 0; at < bytes.length; at++) {
      const isFormat = at >= 8 && at < 12;
      await expectError(
        () => loadModel(bytes.map((byte, i) => (i === at ? byte ^ 4 : byte))),
        isFormat ? 'MODEL_TOO_NEW' : 'MODEL_DAMAGED',
      );
      await expectError(() => loadModel(bytes.subarray(0, at)), 'MODEL_DAMAGED', 'cut short');
    }
    await expectError(() => loadModel(Buffer.from('x,y\n1,2\n')), 'MODEL_DAMAGED', 'not an arrowfit model');
    await expectError(() => loadModel(join(folder, 'absent')), 'FILE_NOT_FOUND');
  });
});

describe('lineage', () => {
  const fingerprint = async (data) => (await new Pipeline().fit(data)).lineage.data.fingerprint;

  test('says what was fitted, when, on what', async () => {
    const path = join(folder, 'rows.csv');
    await writeCsv(frameOf(rows), path);
    const { libraryVersion, createdAt, estimator, data } = (
      await pipeline.fit((await readCsv(path)).filter('fold > 0'))
    ).lineage;
    expect(libraryVersion).toBe(
      JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version,
    );
    expect(Math.abs(Date.parse(createdAt) - Date.now())).toBeLessThan(3_600_000);
    expect(estimator.params.stages[1].params).toMatchObject({ regParam: 0.1, maxIter: 100 });
    expect(data).toMatchObject({ source: path, rows: 133, fingerprintedRows: 133 });
    expect(data.schema).toContainEqual({ name: 'city', type: 'string' });
  });

  test('the fingerprint follows the values, not their storage', async () => {
    const original = model.lineage.data.fingerprint;
    expect(await fingerprint(STORAGES['uneven chunks'](rows))).toBe(original);
    expect(await fingerprint(STORAGES['a slice that starts inside a byte'](rows))).toBe(original);
    for (const change of [{ x: 0 }, { city: 'Bergen' }, { gappy: null }]) {
      expect(await fingerprint(frameOf(rows.with(100, { ...rows[100], ...change })))).not.toBe(original);
    }
  });

  test('a large table is sampled, and says so', async () => {
    const x = Float64Array.from({ length: 3_000_000 }, (_, i) => i);
    const { data } = (await new Pipeline().fit(DataFrame.fromColumns({ x }))).lineage;
    expect(data.fingerprintedRows).toBeLessThan(data.rows);
    expect(await fingerprint(DataFrame.fromColumns({ x: x.with(-1, 0) }))).not.toBe(data.fingerprint);
  });
});

describe("a user's own stages", () => {
  const Clip = defineTransformer({
    name: 'Clip',
    params: { limit: param.number('The largest value.', 1) },
    columns: () => ({ reads: ['x'], writes: ['x'] }),
    transform: (frame, { limit }) => frame.withColumn('x', `least(x, ${limit})`),
  });
  const Keeper = (learned) => defineEstimator({ name: 'Keeper', fit: () => learned, transform: (frame) => frame });

  test('save anywhere, and load once they are registered', async () => {
    const fitted = await new Pipeline({ stages: [new Clip({ limit: 0.5 }), pipeline] }).fit(frameOf(rows));
    await expectError(() => loadModel(fitted.toBytes()), 'UNKNOWN_STAGE', '"Clip"', 'registerStage');
    registerStage(Clip);
    const loaded = await loadModel(fitted.toBytes());
    expect(loaded.predictRow({ x: 99, z: 1 })).toBe(fitted.stages[1].predictRow({ x: 0.5, z: 1 }));
    await expectError(() => new Clip({ limt: 1 }), 'UNKNOWN_PARAM', '"limit"');
  });

  test('keep any plain state exactly', async () => {
    const learned = {
      numbers: [Number.NaN, -Infinity, -0, 1e-320],
      $array: 'x',
      $$: new Int16Array([1, -2, 3]),
      ['__proto__']: { text: '\ud800' },
    };
    const Class = Keeper(learned);
    registerStage(Class);
    const loaded = await loadModel((await new Class().fit(frameOf(rows))).toBytes());
    expect(Object.entries(loaded.learned)).toEqual(Object.entries(learned));
  });

  test('refuse state that would be lost, and a name that is taken', async () => {
    for (const lossy of [new Map([[1, 2]]), new Date(), () => 1, 1n]) {
      const fitted = await new (Keeper({ lossy }))().fit(frameOf(rows));
      await expectError(() => fitted.toBytes(), 'UNSUPPORTED', 'cannot be saved');
    }
    await expectError(
      () => registerStage(defineTransformer({ name: 'Pipeline', transform: (frame) => frame })),
      'INVALID_ARGUMENT',
      'already',
    );
  });
});
