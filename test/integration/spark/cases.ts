import { casesOf } from '../../oracle/fixtures.js';

const stage = (name, params) => ({ stage: name, params });

/** Between them, these hold every stage that both sides have. `trees` and `formula` meet NaN and unseen categories. */
export const SHARED = casesOf('saved').map((each) => ({
  ...each,
  // One case has a seed that only the JVM can hold.
  stages: each.stages.map((spec) =>
    spec.params.seed > 2 ** 53 ? stage(spec.stage, { ...spec.params, seed: 1 }) : spec,
  ),
}));

export const EXPORTED = [
  ...SHARED,
  { name: 'SGD', table: 'unit', test: 'unitTest', stages: [stage('LassoWithSGD', { intercept: true })] },
  {
    name: 'indexed label',
    table: 'mixed',
    test: 'mixedTest',
    stages: [stage('RFormula', { formula: 'city ~ x + size - 1', labelCol: 'y2' })],
  },
  {
    name: 'log target',
    table: 'mixed',
    test: 'mixedTest',
    stages: [
      stage('SQLTransformer', {
        statement: "SELECT x, n, ln(y) AS label, city = 'it''s' AS odd FROM __THIS__ WHERE n > 1",
      }),
      stage('VectorAssembler', { inputCols: ['x', 'n'], outputCol: 'features' }),
      stage('LinearRegression', {}),
      stage('SQLTransformer', { statement: 'SELECT *, exp(prediction) * 1.5 AS prediction FROM __THIS__' }),
    ],
  },
];
