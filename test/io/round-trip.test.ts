// Whatever is written is read back the same, and damaged bytes give a clear error or some frame, never a crash.
import {
  ArrowfitError,
  backend,
  DataFrame,
  readArrow,
  readCsv,
  readJson,
  readLibsvm,
  readParquet,
  scanArrow,
  scanParquet,
  Vectors,
  writeArrow,
  writeCsv,
  writeJson,
  writeLibsvm,
  writeParquet,
} from 'arrowfit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesFrom, contentOf } from './support.js';

const RUNS = { numRuns: Number(process.env.ARROWFIT_PROPERTY_RUNS ?? 40), seed: 5 };
const awkward = fc.constantFrom(
  '',
  ' ',
  'NA',
  '"',
  '\\',
  ',',
  ';',
  '\n',
  '\r',
  '\t',
  '=1',
  '007',
  '1.5',
  'é',
  '😀',
  '\ufeff',
  '__proto__',
  'a',
);
const texts = fc.oneof(
  fc.array(awkward, { maxLength: 3 }).map((parts) => parts.join('')),
  fc.string({ unit: 'grapheme' }),
);
/** The Arrow and Parquet libraries drop a byte-order mark that begins a name. */
const names = texts.filter((name) => /^[^\ufeff]/.test(name));
const three = fc.array(fc.double(), { minLength: 3, maxLength: 3 });
const sparse = fc
  .tuple(fc.subarray([0, 2, 5]), three)
  .map(([indices, values]) => Vectors.sparse(6, indices, values.slice(0, indices.length)));
const CELLS = [
  fc.double(),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.boolean(),
  texts,
  fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
  three.map(Vectors.dense),
  sparse,
];

const columnOf = (rows) =>
  fc.oneof(
    ...CELLS.map((cell) =>
      fc
        .tuple(cell, fc.array(fc.option(cell), { minLength: rows, maxLength: rows }))
        .map(([first, rest]) => [first, ...rest]),
    ),
    fc.int16Array({ minLength: rows + 1, maxLength: rows + 1 }),
    fc.int32Array({ minLength: rows + 1, maxLength: rows + 1 }),
    fc.float32Array({ minLength: rows + 1, maxLength: rows + 1 }),
  );

/** The first row gives each column its type, and is sliced off, so that no buffer starts at its beginning. */
const frames = fc
  .integer({ min: 0, max: 20 })
  .chain((rows) =>
    fc.uniqueArray(fc.tuple(names, columnOf(rows)), { minLength: 1, maxLength: 5, selector: ([name]) => name }),
  )
  .map((columns) => DataFrame.fromColumns(Object.fromEntries(columns)).slice(1, Infinity));

/** Text cannot say that a column with no vector in it is one of vectors. */
const showsItsTypes = (frame) =>
  frame.schema.every(({ name, type }) => type !== 'vector' || frame.column(name).nullCount < frame.count());

const codecs = ['snappy', 'gzip', 'none', ...(backend().kind === 'native' ? ['zstd'] : [])];
const FORMATS = {
  CSV: [
    writeCsv,
    readCsv,
    [{ guardFormulas: false }, { guardFormulas: false, sep: '\t', compression: 'gzip' }],
    (frame, { sep = ',' }) => ({
      schema: frame.schema,
      header: true,
      skipRows: 0,
      sep,
      skipBlankRows: false,
      decimal: '.',
    }),
  ],
  JSON: [writeJson, readJson, [{ lines: true }, { lines: false }], (frame) => ({ schema: frame.schema })],
  Parquet: [writeParquet, readParquet, codecs.map((compression) => ({ compression })), undefined, scanParquet],
  Arrow: [writeArrow, readArrow, [{ format: 'file' }, { format: 'stream' }], undefined, scanArrow],
};

test.for(Object.entries(FORMATS))('%s keeps any frame', async ([, [write, read, choices, optionsFor, scan]]) => {
  const property = fc.asyncProperty(frames, fc.constantFrom(...choices), async (frame, options) => {
    fc.pre(!optionsFor || showsItsTypes(frame));
    const bytes = await bytesFrom(write, frame, options);
    expect(contentOf(await read(bytes, optionsFor?.(frame, options)))).toEqual(contentOf(frame));
    if (!scan) return;
    const again = await bytesFrom(write, scan(bytes, { batchBytes: 200 }), options);
    expect(contentOf(await read(again))).toEqual(contentOf(frame));
  });
  await fc.assert(property, RUNS);
});

test('CSV needs no options to keep numbers, booleans, times and words', async () => {
  const row = fc.record({
    x: fc.option(fc.double()),
    flag: fc.option(fc.boolean()),
    at: fc.option(CELLS[4]),
    note: fc.option(texts),
  });
  const property = fc.asyncProperty(fc.array(row), async (rows) => {
    const frame = DataFrame.fromRows([{ x: 0.5, flag: true, at: new Date(0), note: 'first' }, ...rows]);
    expect(contentOf(await readCsv(await bytesFrom(writeCsv, frame, { guardFormulas: false })))).toEqual(
      contentOf(frame),
    );
  });
  await fc.assert(property, RUNS);
});

test('LIBSVM keeps labels and vectors', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.record({ label: fc.double(), features: sparse }), { minLength: 1 }),
    async (rows) => {
      const back = await readLibsvm(await bytesFrom(writeLibsvm, DataFrame.fromRows(rows)), { numFeatures: 6 });
      // Zeros of either sign are left out.
      expect(contentOf(back).rows).toEqual(
        rows.map(({ label, features }) => [label, features.toArray().map((value) => value + 0)]),
      );
    },
  );
  await fc.assert(property, RUNS);
});

test.for(Object.entries({ ...FORMATS, LIBSVM: [writeLibsvm, readLibsvm] }))('damaged %s', async ([, [write, read]]) => {
  const row = (i) => ({
    label: i / 4,
    note: i % 3 ? `a "${i}"` : null,
    at: new Date(1e11 * i),
    features: Vectors.sparse(5, [i % 5], [i]),
  });
  const bytes = await bytesFrom(write, DataFrame.fromRows(Array.from({ length: 12 }, (_, i) => row(i))));
  const changes = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    changes,
    fc.option(fc.nat(bytes.length), { freq: 2, nil: undefined }),
    async (places, end) => {
      const damaged = new Uint8Array(bytes);
      for (const [at, byte] of places) damaged[at] = byte;
      const outcome = await read(damaged.slice(0, end)).catch((error) => error);
      if (outcome instanceof DataFrame) return;
      expect(outcome).toBeInstanceOf(ArrowfitError);
      expect(outcome.code, outcome.message).not.toBe('INTERNAL');
    },
  );
  await fc.assert(property, { ...RUNS, numRuns: 3 * RUNS.numRuns });
});
