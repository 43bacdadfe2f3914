import {
  ConformalRegressor,
  DataFrame,
  DecisionTreeRegressor,
  GBTRegressor,
  HistGBTRegressor,
  OneHotEncoder,
  Pipeline,
  RandomForestRegressor,
  RegressionEvaluator,
  SQLTransformer,
  StandardScaler,
  StringIndexer,
  TrainValidationSplit,
  VectorAssembler,
} from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError } from '../support/index.js';
import { columnOf, homes, rowSums } from './homes.js';

const indexer = () => new StringIndexer({ inputCol: 'district', outputCol: 'districtIndex' });
const assembler = (...inputCols) => new VectorAssembler({ inputCols, outputCol: 'features' });
const sql = (statement) => new SQLTransformer({ statement });
const fit = (...stages) => new Pipeline({ stages }).fit(homes);

test('a tree over two fair bits gives the Shapley values of their product', async () => {
  const bits = DataFrame.fromColumns({ a: [0, 0, 1, 1], b: [0, 1, 0, 1], label: [0, 0, 0, 8] });
  const model = await new Pipeline({ stages: [assembler('a', 'b'), new DecisionTreeRegressor()] }).fit(bits);
  const shares = model.contributions(bits);
  expect(shares.columns).toEqual(['baseValue', 'a', 'b']);
  expectClose(columnOf(shares, 'baseValue'), [2, 2, 2, 2], 1e-14);
  expectClose(columnOf(shares, 'a'), [-1, -3, 1, 3], 1e-14);
  expectClose(columnOf(shares, 'b'), [-1, 1, -3, 3], 1e-14);
});

test.each([
  ['a tree', new DecisionTreeRegressor({ maxDepth: 20 }), (x) => x],
  ['a forest', new RandomForestRegressor({ numTrees: 7 }), (x) => x],
  ['a GBT', new GBTRegressor({ maxIter: 9 }), (x) => x],
  ['a Poisson booster', new HistGBTRegressor({ maxIter: 9, lossType: 'poisson' }), Math.log],
])('the rows of %s add up to its predictions before the link', async (_, regressor, link) => {
  const model = await fit(indexer(), assembler('area', 'districtIndex', 'age'), regressor);
  const shares = model.contributions(homes.drop('label'));
  expect(shares.columns).toEqual(['baseValue', 'area', 'district', 'age']);
  expectClose(rowSums(shares), columnOf(model.transform(homes), 'prediction').map(link), 1e-12);
  expect(model.contributions(homes.limit(0)).count()).toBe(0);
});

test('one-hot slots add up to their source column', async () => {
  const encoder = new OneHotEncoder({ inputCol: 'districtIndex', outputCol: 'oneHot' });
  const model = await fit(indexer(), encoder, assembler('oneHot', 'area'), new GBTRegressor({ maxIter: 5 }));
  const regressor = model.stages[3];
  const bySlot = regressor.contributions(model.transform(homes));
  expect(bySlot.columns).toEqual(['baseValue', ...regressor.featureNames]);
  const expected = rowSums(bySlot.drop('baseValue', 'area'));
  expectClose(columnOf(model.contributions(homes), 'district'), expected, 1e-12, 1e-10);
});

test('a computed column counts for its one input, or else for itself', async () => {
  const computed = sql('SELECT *, ln(area) AS logArea, area / (age + 1) AS ratio FROM __THIS__ WHERE age > 5');
  const model = await fit(computed, assembler('logArea', 'ratio'), new GBTRegressor({ maxIter: 3 }));
  const shares = model.contributions(homes);
  expect(shares.columns).toEqual(['baseValue', 'area', 'ratio']);
  expectClose(rowSums(shares), columnOf(model.transform(homes), 'prediction'), 1e-12);
});

test('a vector that comes with the data gets a column for each slot', async () => {
  const vectors = DataFrame.fromRows(homes.toRows().map(({ area, age, label }) => ({ features: [area, age], label })));
  const stages = [
    sql('SELECT features AS raw, label FROM __THIS__'),
    new StandardScaler({ inputCol: 'raw', outputCol: 'features' }),
    new DecisionTreeRegressor(),
  ];
  const model = await new Pipeline({ stages }).fit(vectors);
  expect(model.contributions(vectors).columns).toEqual(['baseValue', 'raw_0', 'raw_1']);
});

test('tuned and conformal models explain the model inside them', async () => {
  const estimator = new Pipeline({ stages: [assembler('area', 'age'), new DecisionTreeRegressor()] });
  const search = new TrainValidationSplit({
    estimator,
    evaluator: new RegressionEvaluator(),
    estimatorParamMaps: [[]],
  });
  const conformal = new ConformalRegressor({ estimator: search });
  for (const model of [await search.fit(homes), await conformal.fit(homes), await fit(conformal)]) {
    expectClose(rowSums(model.contributions(homes)), columnOf(model.transform(homes), 'prediction'), 1e-12);
  }
});

test('what cannot be exact says why', async () => {
  const first = [assembler('area', 'age'), new DecisionTreeRegressor({ predictionCol: 'first' })];
  const second = new VectorAssembler({ inputCols: ['first', 'age'], outputCol: 'stacked' });
  const stacked = await fit(...first, second, new DecisionTreeRegressor({ featuresCol: 'stacked' }));
  await expectError(() => stacked.contributions(homes), 'UNSUPPORTED', 'DecisionTreeRegressionModel mixes');
  const rescaled = await fit(...first, sql('SELECT exp(first / 100) AS first FROM __THIS__'));
  await expectError(() => rescaled.contributions(homes), 'UNSUPPORTED', 'SQLTransformer changes');
  const extended = await fit(...first, sql('SELECT *, first / area AS perArea FROM __THIS__'));
  expect(extended.contributions(homes).count()).toBe(homes.count());
  const noRegressor = await fit(indexer());
  await expectError(() => noRegressor.contributions(homes), 'UNSUPPORTED');
});
