import { DataFrame, IsotonicRegression } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';

const fit = (columns, params = {}) => new IsotonicRegression(params).fit(DataFrame.fromColumns(columns));

test('a fit over many ranges meets the conditions of the optimum', async () => {
  const [random, levels] = [seeded(5), 50_000];
  const features = new Float64Array(300_000).map(() => Math.floor(random() * levels));
  const label = features.map((x) => x / levels + random.normal());
  const model = await fit({ features, label });
  const fitted = model.transform(DataFrame.fromColumns({ features })).column('prediction').toArray();
  const residuals = new Float64Array(levels);
  for (const [row, x] of features.entries()) residuals[x] += label[row] - fitted[row];
  // Residuals summed from the left are never negative, and are 0 wherever the prediction steps up.
  for (let x = 1; x < levels; x++) residuals[x] += residuals[x - 1];
  expect(residuals.every((sum) => sum > -1e-8)).toBe(true);
  const { boundaries, predictions } = model;
  const ends = boundaries.filter((_, i) => predictions[i] !== predictions[i + 1]);
  expectClose(
    ends.map((x) => residuals[x]),
    ends.map(() => 0),
    0,
    1e-8,
  );
  expect(predictions).toEqual(predictions.toSorted());
});

test('rows of weight 0 count for nothing, however extreme', async () => {
  const model = await fit(
    { features: [1, 2, 1e300, 3], label: [1, 2, -1e300, 4], w: [1, 1, 0, 1] },
    { weightCol: 'w' },
  );
  expect([...model.boundaries]).toEqual([1, 2, 3]);
  expect([0, 2.5, 9].map((x) => model.predict(x))).toEqual([1, 3, 4]);
});

test('a constant label comes back exactly', async () => {
  const model = await fit({ features: Int32Array.of(1, 1, 1, 2, 3), label: Array(5).fill(0.1) });
  expect([...model.predictions]).toEqual([0.1, 0.1]);
});

test('predicts from a number, a vector or a record', async () => {
  const model = await fit(
    {
      features: [
        [9, 1],
        [9, 3],
      ],
      label: [20, 10],
    },
    { featureIndex: 1, isotonic: false },
  );
  expect([model.predict(2), model.predict([0, 2]), model.predictRow({ features: [0, 2] })]).toEqual([15, 15, 15]);
  await expectError(() => model.predict([2]), 'SIZE_MISMATCH', 'size 1');
  await expectError(() => model.predict(Number.NaN), 'INVALID_VALUE', 'NaN');
});

test('names what it cannot fit', async () => {
  await expectError(() => fit({ features: [1], label: [1], w: [0] }, { weightCol: 'w' }), 'EMPTY_DATA', 'weight 0');
  await expectError(() => fit({ features: [1, null], label: [1, 2] }), 'INVALID_VALUE', '"features", row 1 is null');
  await expectError(() => fit({ features: ['a'], label: [1] }), 'COLUMN_TYPE', 'string');
});
