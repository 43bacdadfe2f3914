import { AFTSurvivalRegression, DataFrame, Vectors } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';

const fit = (features, label, censor = label.map(() => 1), params = {}) =>
  new AFTSurvivalRegression(params).fit(DataFrame.fromColumns({ features, label, censor }));

/** Weibull times with log time 0.5 + 0.8 x, and scale 0.6. */
function sample(rows) {
  const random = seeded(3);
  const x = Array.from({ length: rows }, random.normal);
  const logs = x.map((value) => 0.5 + 0.8 * value + 0.6 * Math.log(-Math.log(1 - random())));
  return { x, logs, censor: x.map(() => Number(random() < 0.8)) };
}

// Replacing log time by a + b log time must do the same to the fitted line, and multiply the scale by b.
test.each([
  ['timestamps', Math.log(1.7e12), 1e-4],
  ['seconds', 12, 1],
  ['huge times', 345, 1],
  ['tiny times', -345, 1],
  ['times of every size', 0, 40],
])('%s give the fit of ordinary times, rescaled', async (_, shift, stretch) => {
  const { x, logs, censor } = sample(400);
  const features = x.map((value) => [value]);
  const plain = await fit(features, logs.map(Math.exp), censor);
  const model = await fit(
    features,
    logs.map((log) => Math.exp(shift + stretch * log)),
    censor,
  );
  const found = [model.coefficients[0], model.intercept - shift, model.scale].map((value) => value / stretch);
  expectClose(found, [plain.coefficients[0], plain.intercept, plain.scale], 1e-3);
  expect(model.warnings).toEqual([]);
});

test.each([
  ['a timestamp', (x) => [1.7e12 + 1e6 * x]],
  ['a huge feature', (x) => [1e150 * x]],
  ['a tiny feature', (x) => [1e-150 * x]],
  ['duplicate, constant and zero features', (x) => [x, x, 2 * x + 1, 7, 0]],
  ['sparse features', (x) => Vectors.sparse(100_000, [5], [x])],
])('%s changes no prediction', async (_, featuresOf) => {
  const { x, logs, censor } = sample(200);
  const plain = await fit(
    x.map((value) => [value]),
    logs.map(Math.exp),
    censor,
  );
  const model = await fit(x.map(featuresOf), logs.map(Math.exp), censor);
  expectClose(
    [-1, 2].map((value) => model.predict(featuresOf(value))),
    [plain.predict([-1]), plain.predict([2])],
    1e-4,
  );
});

test.each([
  ['one row', [[1]], [5]],
  ['a constant label', [[1], [2], [4]], [5, 5, 5]],
  ['two rows', [[1], [2]], [3, 40]],
  [
    'more columns than rows',
    [
      [1, 0, 2, 5],
      [2, 1, 0, 3],
      [0, 4, 1, 1],
    ],
    [3, 40, 7],
  ],
])('%s is fitted exactly, with a warning', async (_, features, label) => {
  const model = await fit(features, label);
  expectClose(
    features.map((row) => model.predict(row)),
    label,
    1e-6,
  );
  expect(model.warnings[0]).toMatch('exactly');
});

test('quantiles follow the Weibull distribution', async () => {
  const { x, logs } = sample(50);
  const model = await fit(
    x.map((value) => [value]),
    logs.map(Math.exp),
    undefined,
    { quantileProbabilities: [0.5, 1 - 1 / Math.E] },
  );
  expectClose(
    model.predictQuantiles([1]).toArray(),
    [model.predict([1]) * Math.LN2 ** model.scale, model.predict([1])],
    1e-14,
  );
});

test('names what it cannot fit', async () => {
  const features = [[1], [2]];
  await expectError(() => fit(features, [1, 2], [0, 0]), 'FIT_FAILED', 'every row is censored');
  await expectError(() => fit(features, [1, 2], [1, 2]), 'INVALID_VALUE', '"censor", row 1 is 2');
  await expectError(() => fit(features, [1, 0]), 'INVALID_VALUE', '"label", row 1 is 0');
  await expectError(() => fit([[1], [Infinity]], [1, 2]), 'INVALID_VALUE', 'row 1 holds Infinity');
  expect((await fit([[1], [2], [3]], [1, 5, 2], undefined, { maxIter: 0 })).warnings[0]).toMatch('maxIter');
});
