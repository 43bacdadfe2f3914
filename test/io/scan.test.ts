import {
  DataFrame,
  LinearRegression,
  Pipeline,
  readArrow,
  readCsv,
  readJson,
  readParquet,
  StringIndexer,
  scanArrow,
  scanCsv,
  scanParquet,
  VectorAssembler,
  writeArrow,
  writeCsv,
  writeJson,
  writeParquet,
} from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';
import { batchesOf, scratchFolder, valuesOf } from './support.js';

const file = scratchFolder();
const random = seeded(3);
const homes = DataFrame.fromRows(
  Array.from({ length: 5000 }, (_, row) => {
    const [area, town] = [80 + 20 * random.normal(), Math.floor(random() * (1 + row / 1000))];
    return { area, town: `town ${town}`, note: 'unused', label: 3 * area + 10 * town + random.normal() };
  }),
);
const pipeline = new Pipeline({
  stages: [
    new StringIndexer({ inputCol: 'town', outputCol: 'code' }),
    new VectorAssembler({ inputCols: ['area', 'code'], outputCol: 'features' }),
    new LinearRegression({ regParam: 0.01 }),
  ],
});
const FORMATS = [
  ['csv', writeCsv, scanCsv],
  ['parquet', writeParquet, scanParquet],
  ['arrow', writeArrow, scanArrow],
  ['arrows', writeArrow, scanArrow],
];

test.for(FORMATS)('a fit from a scan of %s equals the fit in memory', async ([extension, write, scan]) => {
  const path = file(`homes.${extension}`);
  await write(homes, path);
  const source = scan(path, { batchBytes: 20_000 });
  expect((await batchesOf(source)).length).toBeGreaterThan(5);
  const [streamed, whole] = [await pipeline.fit(source), await pipeline.fit(homes)];
  expect(streamed.stages[0].labels).toEqual(whole.stages[0].labels);
  const numbersOf = ({ stages: [, , fit] }) => [...fit.coefficients, fit.intercept, fit.summary.rootMeanSquaredError];
  expectClose(numbersOf(streamed), numbersOf(whole), 1e-9);
  expect(streamed.lineage.data).toMatchObject({ rows: 5000, source: path });
  await expectError(
    () => new StringIndexer({ inputCol: 'twon', outputCol: 'i' }).fit(source),
    'MISSING_COLUMN',
    '"town"',
  );
});

test('transformStream scores into any writer, with progress, and no faster than it is written', async () => {
  const model = await pipeline.fit(homes);
  await writeCsv(homes, file('input.csv'));
  const source = scanCsv(file('input.csv'), { batchBytes: 20_000 });
  const expected = valuesOf(model.transform(homes), 'prediction');
  for (const [write, read] of [
    [writeCsv, readCsv],
    [writeParquet, readParquet],
    [writeArrow, readArrow],
    [writeJson, readJson],
  ]) {
    expect(await write(model.transformStream(source), file('scored'))).toMatchObject({ rows: 5000 });
    expect(valuesOf(await read(file('scored')), 'prediction')).toEqual(expected);
  }
  const [fractions, atWrites] = [[], []];
  const scored = model.transformStream(source, { onProgress: ({ fraction }) => fractions.push(fraction) });
  await writeCsv(scored, new WritableStream({ write: () => void atWrites.push(fractions.length) }));
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
  expect(new Set(atWrites).size).toBeGreaterThan(fractions.length - 3);
});

test('labels that are counted over hundreds of batches come in the order of their totals', async () => {
  const [count, path] = [90_000, file('labels.csv')];
  // Label i is in the first 1 + i % 3 of three rounds.
  const nameOf = (i) => `é😀${`${i}`.padStart(5, '0')}`;
  const all = Array.from({ length: count }, (_, i) => i);
  const x = [0, 1, 2].flatMap((round) => all.filter((i) => i % 3 >= round).map(nameOf));
  await writeCsv(DataFrame.fromColumns({ x }), path);
  const model = await new StringIndexer({ inputCol: 'x', outputCol: 'i' }).fit(scanCsv(path, { batchBytes: 8000 }));
  expect(model.labels).toEqual([2, 1, 0].flatMap((rest) => all.filter((i) => i % 3 === rest).map(nameOf)));
});
