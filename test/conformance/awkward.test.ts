// Inputs that have broken other regression libraries, on every regressor.
import * as af from 'arrowfit';
import { describe, expect, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';

const small = { minInstancesPerNode: 1 };

/** `exact` fits pass through a noiseless line; `scaled` ones need features of about unit size. */
const REGRESSORS = {
  normal: { make: (more) => new af.LinearRegression(more), exact: true, weighted: true },
  'L-BFGS': {
    make: (more) => new af.LinearRegression({ solver: 'l-bfgs', tol: 1e-12, ...more }),
    exact: true,
    weighted: true,
  },
  lasso: { make: (more) => new af.LinearRegression({ regParam: 1e-3, elasticNetParam: 1, ...more }), weighted: true },
  Huber: { make: (more) => new af.LinearRegression({ loss: 'huber', ...more }), weighted: true },
  SGD: {
    make: (more) =>
      new af.LinearRegressionWithSGD({ intercept: true, step: 0.5, iterations: 8000, convergenceTol: 0, ...more }),
    scaled: true,
  },
  gaussian: { make: (more) => new af.GeneralizedLinearRegression(more), exact: true, weighted: true },
  poisson: { make: (more) => new af.GeneralizedLinearRegression({ family: 'poisson', ...more }), weighted: true },
  AFT: { make: (more) => new af.AFTSurvivalRegression(more) },
  isotonic: { make: (more) => new af.IsotonicRegression(more), weighted: true },
  FM: { make: (more) => new af.FMRegressor({ stepSize: 0.1, maxIter: 4000, ...more }), scaled: true },
  tree: { make: (more) => new af.DecisionTreeRegressor(more), weighted: true },
  forest: { make: (more) => new af.RandomForestRegressor({ featureSubsetStrategy: 'all', ...more }), weighted: true },
  GBT: { make: (more) => new af.GBTRegressor(more), weighted: true },
  HistGBT: { make: (more) => new af.HistGBTRegressor({ ...small, ...more }), weighted: true },
};

const x = Array.from({ length: 60 }, (_, i) => i / 59);
const label = x.map((value) => 10 + 2 * value);
const constant = (value, like = x) => like.map(() => value);

function fit(regressor, features, columns) {
  const frame = af.DataFrame.fromColumns({ ...features, censor: constant(1, columns.label), ...columns });
  const stages = [new af.VectorAssembler({ inputCols: Object.keys(features), outputCol: 'features' }), regressor];
  return new af.Pipeline({ stages })
    .fit(frame)
    .then((model) => ({ model, predictions: [...model.transform(frame).column('prediction')] }));
}

describe.each(Object.entries(REGRESSORS))('%s', (name, { make, exact, weighted, scaled }) => {
  /** Each prediction is nearer its label than a share of the labels' range. */
  async function expectFits(features, columns, more = {}, counted = columns.label.length) {
    const { predictions } = await fit(make(more), features, columns);
    const labels = columns.label.slice(0, counted);
    const range = Math.max(...labels) - Math.min(...labels) || labels[0];
    expectClose(predictions.slice(0, counted), labels, 1e-14, range * (exact ? 1e-6 : 0.1));
  }

  /** The fit is right, or says why it may not be. */
  async function expectRightOrToldWhy(features, columns, more = {}) {
    const outcome = await fit(make(more), features, columns).catch((error) => error);
    if (outcome instanceof Error) {
      expect(outcome).toBeInstanceOf(af.ArrowfitError);
      expect(outcome.code, outcome.message).not.toBe('INTERNAL');
      return;
    }
    expect(outcome.predictions.filter((value) => !Number.isFinite(value))).toEqual([]);
    const range = Math.max(...columns.label) - Math.min(...columns.label) || columns.label[0];
    if (outcome.model.warnings.length === 0) expectClose(outcome.predictions, columns.label, 0, 0.1 * range);
  }

  test('duplicate, collinear, constant and all-zero columns', () =>
    expectFits({ x, twin: x, line: x.map((value) => 1 - value), one: constant(1), zero: constant(0) }, { label }));

  test('a constant label', () => expectFits({ x }, { label: constant(7) }));

  test('more columns than rows', () => {
    const random = seeded(1);
    const wide = Array.from({ length: 70 }, (_, j) => [
      `x${j}`,
      x.map((value) => (j === 0 ? value : (value + 0.05 * random()) / 8)),
    ]);
    // So ill-conditioned that a first-order method may run out of steps, and must then say so.
    return (scaled || name === 'L-BFGS' ? expectRightOrToldWhy : expectFits)(Object.fromEntries(wide), { label });
  });

  test('columns with awkward names', () =>
    expectFits(
      Object.fromEntries(
        ['__proto__', 'a.b', 'a b', 'a"`b', '🏠'].map((column, i) => [column, i === 0 ? x : constant(0)]),
      ),
      { label },
    ));

  const times = x.map((_, i) => 1.7e12 + 60_000 * i);
  const onTimestamps = scaled ? expectRightOrToldWhy : expectFits;
  test('millisecond timestamps as a feature', () => onTimestamps({ times }, { label }));
  test('millisecond timestamps as the label', () => onTimestamps({ x }, { label: times }));

  test('one row', () => expectRightOrToldWhy({ x: [1] }, { label: [5] }));

  test.each([1e150, 1e-150])('features near %d', (size) =>
    expectRightOrToldWhy({ x: x.map((value) => size * (1 + value)) }, { label }),
  );
  test.each([1e150, 1e-150])('labels near %d', (size) =>
    expectRightOrToldWhy(
      { x },
      { label: label.map((value) => size * value) },
      name === 'lasso' ? { regParam: 1e-3 * size } : {},
    ),
  );

  test('an infinite label, and an integer that a double would round', async () => {
    await expectError(() => fit(make(), { x }, { label: label.with(3, Infinity) }), 'INVALID_VALUE', '"label", row 3');
    await expectError(
      () => fit(make(), { x: x.map((_, i) => 2n ** 53n + BigInt(i)) }, { label }),
      'INVALID_VALUE',
      '"x", row 1',
    );
  });

  test('an infinite feature', () => expectRightOrToldWhy({ x: x.with(59, Infinity) }, { label }));

  if (weighted) {
    test('rows of no weight that hold extreme values', () =>
      expectFits(
        { x: [...x, 1e200, -1e200] },
        { label: [...label, 1e200, 1e100], w: [...constant(1), 0, 0] },
        { weightCol: 'w' },
        x.length,
      ));

    test('no weight at all', () =>
      expectError(() => fit(make({ weightCol: 'w' }), { x }, { label, w: constant(0) }), 'EMPTY_DATA', /weigh/));
  }
});
