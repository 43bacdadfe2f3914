import {
  Interaction,
  MinMaxScaler,
  Normalizer,
  OneHotEncoder,
  Pipeline,
  PolynomialExpansion,
  StandardScaler,
  StringIndexer,
  VectorAssembler,
  VectorIndexer,
  Vectors,
} from 'arrowfit';
import { describe, expect, test } from 'vitest';
import { expectClose, expectError } from '../support/index.js';
import { cells, of, slotNames, stored } from './support.js';

const io = { inputCol: 'v', outputCol: 'out' };
const column = (values) => of({ v: values.map((x) => [x]) });
const applied = async (stage, frame) => (await new Pipeline({ stages: [stage].flat() }).fit(frame)).transform(frame);

describe('scalers', () => {
  test('keep the digits of timestamps, and give a constant slot no spread', async () => {
    const frame = of({ v: Array.from({ length: 10_001 }, (_, i) => [1.7e12 + i, 0.1]) });
    const { mean, std } = await new StandardScaler(io).fit(frame);
    expect([...mean, std[1]]).toEqual([1.7e12 + 5000, 0.1, 0]);
    expectClose(std[0], Math.sqrt((10_001 * 10_002) / 12), 1e-12);
  });

  test.each([1e150, 1e-150])('scale values near %d', async (size) => {
    const scaled = await applied(new StandardScaler({ ...io, withMean: true }), column([size, 2 * size, 3 * size]));
    expectClose(cells(scaled, 'out').flat(), [-1, 0, 1], 1e-14, 1e-14);
  });

  test('name what they cannot scale', async () => {
    const [standard, minMax] = [new StandardScaler(io), new MinMaxScaler(io)];
    await expectError(() => standard.fit(column([1, Number.NaN])), 'INVALID_VALUE', 'row 1 holds NaN');
    await expectError(() => standard.fit(column([1e200, 3e200])), 'INVALID_VALUE', 'too large');
    await expectError(() => standard.fit(column([1e-200, 3e-200])), 'INVALID_VALUE', 'too small');
    await expectError(() => minMax.fit(column([1, Infinity])), 'INVALID_VALUE', 'from 1 to Infinity');
    const model = await standard.fit(column([1, 2]));
    await expectError(() => model.transform(of({ v: [[1, 2]] })), 'SIZE_MISMATCH', 'size 2');
  });
});

test('100,000 one-hot slots stay sparse and named through every vector stage', async () => {
  const rows = 100_000;
  const encoded = await applied(
    [
      new StringIndexer({ inputCol: 'id', outputCol: 'index', handleInvalid: 'keep' }),
      new OneHotEncoder({ inputCol: 'index', outputCol: 'hot', dropLast: false }),
      new VectorAssembler({ inputCols: ['x', 'hot'], outputCol: 'v' }),
    ],
    of({ id: Array.from({ length: rows }, (_, i) => `id${i}`), x: Array.from({ length: rows }, (_, i) => i + 1) }),
  );
  // MinMaxScaler also fills the slot of unknown labels, which is constant.
  for (const [Stage, perRow] of [
    [StandardScaler, 2],
    [MinMaxScaler, 3],
    [Normalizer, 2],
    [VectorIndexer, 2],
  ]) {
    const output = await applied(new Stage(io), encoded);
    expect(stored(output.slice(1, 101), 'out')).toBe(100 * perRow);
    expect(slotNames(output, 'out').slice(0, 2)).toEqual(['x', 'hot_id0']);
  }
});

describe('VectorIndexer', () => {
  test('gives zero the first index, and NaN the last', async () => {
    const model = await new VectorIndexer(io).fit(column([5, Number.NaN, -0, -2, 0]));
    expect([...model.categoryMaps.get(0).keys()]).toEqual([0, -2, 5, Number.NaN]);
    expect(cells(model.transform(column([Number.NaN, 5, -2, 0])), 'out').flat()).toEqual([3, 2, 1, 0]);
  });

  test('finds an unseen zero that a sparse vector leaves out', async () => {
    const model = await new VectorIndexer(io).fit(
      of({
        v: [
          [1, 0, 0],
          [2, 0, 0],
        ],
      }),
    );
    const frame = of({ v: [Vectors.sparse(3, [0], [2]), Vectors.sparse(3, [], [])] });
    await expectError(() => model.transform(frame), 'UNSEEN_CATEGORY', 'row 1 holds 0 in slot 0');
    expect(cells(model.copy({ handleInvalid: 'keep' }).transform(frame), 'out')).toEqual([
      [1, 0, 0],
      [2, 0, 0],
    ]);
  });
});

test.each([1e200, 1e-200])('Normalizer takes values near %d, whose squares a double cannot hold', (size) => {
  const output = new Normalizer(io).transform(
    of({
      v: [
        [3 * size, -4 * size],
        [0, 0],
      ],
    }),
  );
  expectClose(cells(output, 'out').flat(), [0.6, -0.8, 0, 0], 1e-15);
});

describe('expansions', () => {
  test('PolynomialExpansion names its terms', () => {
    const frame = new VectorAssembler({ inputCols: ['x', 'y'], outputCol: 'v' }).transform(of({ x: [2], y: [3] }));
    const output = new PolynomialExpansion({ ...io, degree: 3 }).transform(frame);
    expect(slotNames(output, 'out').join(' ')).toBe('x x^2 x^3 y x*y x^2*y y^2 x*y^2 y^3');
    expect(cells(output, 'out')).toEqual([[2, 4, 8, 3, 6, 12, 9, 18, 27]]);
  });

  test('refuse a billion columns, and a billion values', async () => {
    const wide = of({ v: [Vectors.sparse(1000, [1], [1])] });
    for (const degree of [4, 1000, 10_000_000]) {
      await expectError(() => new PolynomialExpansion({ ...io, degree }).transform(wide), 'LIMIT_EXCEEDED', 'slots');
    }
    const cube = new Interaction({ inputCols: ['v', 'v', 'v'], outputCol: 'out' });
    await expectError(() => cube.transform(wide), 'LIMIT_EXCEEDED', '1000000000 slots');
    const full = Vectors.sparse(200, [...Array(200).keys()], Array(200).fill(1));
    for (const row of [full, full.toArray()]) {
      await expectError(() => cube.transform(of({ v: Array(300).fill(row) })), 'LIMIT_EXCEEDED', '2400000000 values');
    }
  });

  test('Interaction expands the nominal slots of a vector', async () => {
    const stages = [
      new VectorIndexer({ ...io, maxCategories: 3 }),
      new Interaction({ inputCols: ['out', 'x'], outputCol: 'all' }),
    ];
    const output = await applied(
      stages,
      of({
        v: [
          [0, 1],
          [4, 2],
          [7, 3],
          [0, 4],
        ],
        x: [10, 20, 30, 40],
      }),
    );
    expect(cells(output, 'all')).toEqual([
      [10, 0, 0, 10],
      [0, 20, 0, 40],
      [0, 0, 30, 90],
      [40, 0, 0, 160],
    ]);
    expect(slotNames(output, 'all')).toEqual(['out_0_0.0:x', 'out_0_4.0:x', 'out_0_7.0:x', 'out_1:x']);
  });
});
