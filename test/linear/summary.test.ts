import { inspect } from 'node:util';
import { GeneralizedLinearRegression, LinearRegression, loadModel } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError } from '../support/index.js';
import { assembled, range } from './support.js';

const [a, b] = [range(30, (i) => (i * 7) % 11), range(30, (i) => ((i * i) % 13) / 4)];
const frame = assembled(
  { a, b },
  {
    label: range(30, (i) => 1 + a[i] + ((i * 5) % 7) + 2 * b[i]),
    count: range(30, (i) => Math.floor((a[i] + ((i * 3) % 5)) / 2)),
    success: range(30, (i) => Number(a[i] + ((i * 5) % 9) > 9)),
    w: range(30, (i) => 1 + (i % 3)),
  },
);
const glm = (params) => new GeneralizedLinearRegression({ tol: 1e-11, ...params });

// From statsmodels 0.15: conf_int(0.1) of OLS, WLS and GLM, the last with use_t=True where the dispersion is estimated.
test.for([
  [
    'least squares',
    new LinearRegression(),
    [0.6708569731, 1.086433143, 1.294387612, 2.542897849, 3.104522472, 6.289053205],
  ],
  [
    'weights',
    new LinearRegression({ weightCol: 'w' }),
    [0.5724533283, 0.9637146133, 1.27428338, 2.47093567, 3.881502099, 7.048154439],
  ],
  ['no intercept', new LinearRegression({ fitIntercept: false }), [1.1275919, 1.51819074, 2.42022435, 3.741392557]],
  [
    'Poisson',
    glm({ family: 'poisson', labelCol: 'count' }),
    [0.1263598414, 0.2438693882, -0.1033764853, 0.2259707224, -0.5172475847, 0.5286233259],
  ],
  [
    'logit',
    glm({ family: 'binomial', labelCol: 'success' }),
    [0.2260408786, 0.8829371714, -0.6339078585, 0.8764345406, -5.953248292, -0.9282393479],
  ],
  [
    'gamma',
    glm({ family: 'gamma', link: 'log' }),
    [0.06533213172, 0.1150323816, 0.1309082419, 0.2802220747, 1.487743294, 1.868592787],
  ],
])("intervals equal statsmodels' for %s", async ([, estimator, expected]) => {
  const intervals = (await estimator.fit(frame)).summary.confidenceIntervals(0.9);
  expect(intervals.map(({ name }) => name)).toEqual(['a', 'b', '(Intercept)'].slice(0, expected.length / 2));
  expectClose(
    intervals.flatMap(({ lower, upper }) => [lower, upper]),
    expected,
    1e-8,
  );
});

test('a level must be a share', async () => {
  const { summary } = await new LinearRegression().fit(frame);
  await expectError(() => summary.confidenceIntervals(95), 'INVALID_ARGUMENT', '0.95');
});

test.for([
  [new LinearRegression(), /^a +0\.878645 +0\.121992 /m, /Rows: 30, degrees of freedom: 27/],
  [
    glm({ family: 'poisson', labelCol: 'count' }),
    /Z Value.*\n\(Intercept\) .*\na +0\.185115 /,
    /Null deviance: \S+ on 29 degrees/,
  ],
])('a summary prints as a table with names, and is saved with its model (%#)', async ([estimator, ...parts]) => {
  const model = await estimator.fit(frame);
  for (const part of parts) expect(inspect(model.summary)).toMatch(part);
  model.summary.pValues.fill(7);
  const { summary } = await loadModel(model.toBytes());
  expect([String(summary), summary.confidenceIntervals()]).toEqual([
    String(model.summary),
    model.summary.confidenceIntervals(),
  ]);
  expect(summary.pValues.every((p) => p <= 1)).toBe(true);
});

test('a lasso fit says why it has no standard errors', async () => {
  const { summary } = await new LinearRegression({ regParam: 0.1, elasticNetParam: 1 }).fit(frame);
  await expectError(() => summary.coefficientStandardErrors, 'UNAVAILABLE', 'L1');
  expect(String(summary)).not.toContain('Std Error');
});

test('evaluate on the training rows repeats the summary, with or without a prediction column', async () => {
  const model = await new LinearRegression({ weightCol: 'w' }).fit(frame);
  for (const each of [model, model.copy({ predictionCol: '' })]) {
    const { r2, meanAbsoluteError, residuals } = each.evaluate(frame);
    expect([r2, meanAbsoluteError]).toEqual([model.summary.r2, model.summary.meanAbsoluteError]);
    expect(residuals.toRows()[0].residuals).toBe(1 - model.intercept);
  }
  await expectError(() => model.evaluate(frame.drop('label')), 'MISSING_COLUMN', 'LinearRegressionModel', '"label"');
});

test('a row with an offset scores as it does in a frame', async () => {
  const model = await glm({ family: 'poisson', labelCol: 'count', offsetCol: 'w', linkPredictionCol: 'eta' }).fit(
    frame,
  );
  for (const { features, w, prediction, eta } of model.transform(frame).toRows()) {
    expect(model.predictRow({ features, w })).toBe(prediction);
    expectClose(model.predict(features), Math.exp(eta - w), 1e-12);
  }
  await expectError(() => model.predictRow({ features: [1, 2], w: null }), 'INVALID_VALUE', '"w"');
});
