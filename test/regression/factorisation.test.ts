import { DataFrame, FMRegressor, Vectors } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';

const random = seeded(2);
const features = Array.from({ length: 400 }, () => [random(), random(), random()]);
const frame = DataFrame.fromColumns({ features, label: features.map(([a, b, c]) => 1 + a - 2 * b * c) });
const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);

test.each([1, 0.5])(
  'learns a product of two features, from a share %d of the rows a step',
  async (miniBatchFraction) => {
    const model = await new FMRegressor({ stepSize: 0.05, maxIter: 1000, factorSize: 11, miniBatchFraction }).fit(
      frame,
    );
    const { intercept, linear, factors } = model;
    expectClose(
      [intercept, ...linear, dot(factors[1], factors[2]), dot(factors[0], factors[1])],
      [1, 1, 0, 0, -2, 0],
      0,
      0.05,
    );
  },
);

test('a prediction is the sum over pairs, even beside a huge feature', async () => {
  const model = await new FMRegressor({ maxIter: 0, initStd: 1 }).fit(frame);
  const { factors } = model;
  expectClose(model.predict([1e12, 0, 1e-6]), 1e6 * dot(factors[0], factors[2]), 1e-13);
});

test('fits 100,000 sparse features', async () => {
  const rows = Array.from({ length: 2000 }, (_, i) => Vectors.sparse(100_000, [i % 20, 50 * i + 20], [1, 1]));
  const data = DataFrame.fromColumns({ features: rows, label: rows.map((_, i) => (i % 20) / 20) });
  const model = await new FMRegressor({ stepSize: 0.02, maxIter: 80, factorSize: 2 }).fit(data);
  expectClose(
    [3, 17].map((i) => model.predict(rows[i])),
    [0.15, 0.85],
    0,
    0.03,
  );
});

test('says when unscaled data defeats it', async () => {
  const stamps = DataFrame.fromColumns({
    features: [
      [1.7e12, 1],
      [1.8e12, 2],
      [1.9e12, 5],
    ],
    label: [1, 2, 3],
  });
  expect((await new FMRegressor().fit(stamps)).warnings[0]).toMatch('above that of predicting the mean');
  await expectError(() => new FMRegressor({ solver: 'gd' }).fit(stamps), 'DIVERGED', 'lower stepSize');
  await expectError(() => new FMRegressor({ factorSize: 1e9 }).fit(stamps), 'LIMIT_EXCEEDED', 'factorSize');
});

test('can be cancelled', async () => {
  const stop = new AbortController();
  const fitting = new FMRegressor({ maxIter: 2e9, tol: 0 }).fit(frame, { signal: stop.signal });
  setTimeout(() => stop.abort(), 20);
  await expectError(() => fitting, 'CANCELLED');
});
