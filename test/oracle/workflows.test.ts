// Five workflows from public Spark tutorials, on generated tables. The column `draw` stands in for a random split.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  CrossValidator,
  col,
  DecisionTreeRegressor,
  estimatorFromLineage,
  GeneralizedLinearRegression,
  LinearRegression,
  LinearRegressionWithSGD,
  loadModel,
  OneHotEncoder,
  ParamGridBuilder,
  Pipeline,
  RandomForestRegressor,
  RegressionEvaluator,
  readCsv,
  SQLTransformer,
  StringIndexer,
  VectorAssembler,
  writeCsv,
} from 'arrowfit';
import { afterAll, expect, test } from 'vitest';
import { expectError } from '../support/index.js';
import { expectSame, expectSameMeanError, plain } from './compare.js';
import { casesOf, table } from './fixtures.js';

const folder = mkdtempSync(join(tmpdir(), 'arrowfit-workflows-'));
afterAll(() => rmSync(folder, { recursive: true }));

const cases = casesOf('workflows');
const spark = (name) => cases.find((each) => each.name === name).expected;
const split = (frame, condition) => [frame.filter(condition), frame.filter(`NOT (${condition})`)];
const assembler = (inputCols, params = {}) => new VectorAssembler({ inputCols, outputCol: 'features', ...params });

async function csvOf(name, options = {}) {
  const path = join(folder, `${name}.csv`);
  await writeCsv(table(name), path, options);
  return path;
}

function expectLinearFit(name, model, scored) {
  const { members, columns } = spark(name);
  expectSame(model.coefficients, members.coefficients, 'coefficients');
  expectSame(model.intercept, members.intercept, 'intercept');
  if (scored) expectSame(scored.select('prediction'), columns.prediction, 'prediction');
}

test('apartments: an elastic net, cross-validated, saved and loaded', async () => {
  const schema = 'm2 INT, value INT, rooms INT, parking INT, renovated INT, district STRING, draw DOUBLE, fold INT';
  const homes = await readCsv(await csvOf('apartments'), { schema, header: true });
  const [train, held] = split(homes, 'draw < 0.7');

  const net = new LinearRegression({ labelCol: 'value', maxIter: 10, regParam: 0.3, elasticNetParam: 0.8 });
  const area = assembler(['m2']);
  const simple = await net.fit(area.transform(train));
  expectLinearFit('apartments: area', simple, simple.transform(area.transform(held)));

  const indexer = new StringIndexer({ inputCol: 'district', outputCol: 'districtIndex', handleInvalid: 'keep' });
  const five = assembler(['m2', 'rooms', 'parking', 'renovated', 'districtIndex']);
  const pipeline = new Pipeline({ stages: [indexer, five, net] });
  const fitted = await pipeline.fit(train);
  expectLinearFit('apartments: five features', fitted.stages[2], fitted.transform(held));

  const evaluator = new RegressionEvaluator({ labelCol: 'value' });
  const estimatorParamMaps = new ParamGridBuilder().addGrid(net, 'regParam', [0, 0.5, 1]).build();
  const search = new CrossValidator({
    estimator: pipeline,
    evaluator,
    estimatorParamMaps,
    numFolds: 5,
    foldCol: 'fold',
  });
  const tuned = await search.fit(train, { version: 'v2' });
  const scored = tuned.transform(held);
  const { members, metrics, columns } = spark('apartments: tuned');
  expectSame(tuned.avgMetrics, members.avgMetrics, 'avgMetrics');
  expectSame([evaluator.copy({ metricName: 'mse' }).evaluate(scored), evaluator.evaluate(scored)], metrics, 'errors');
  await expectError(() => evaluator.copy({ predictionCol: 'value' }).evaluate(scored), 'INVALID_PARAM', '"value"');

  await writeCsv(scored.select('value', 'prediction'), join(folder, 'predictions.csv'));
  expectSame((await readCsv(join(folder, 'predictions.csv'))).select('prediction'), columns.prediction, 'written');

  await tuned.save(join(folder, 'homes.arrowfit'));
  const loaded = await loadModel(join(folder, 'homes.arrowfit'));
  expectSame(loaded.transform(held).select('prediction'), columns.prediction, 'loaded');
  expect(loaded.lineage).toMatchObject({ version: 'v2', data: { source: expect.stringContaining('apartments.csv') } });
  expectSame((await estimatorFromLineage(loaded.lineage).fit(train)).avgMetrics, members.avgMetrics, 'refitted');
});

test('ensemble: a forest on the predictions of a forest and a GLM', async () => {
  const forest = new RandomForestRegressor({ numTrees: 100, predictionCol: 'rf1', seed: 1 });
  const glm = new GeneralizedLinearRegression({ family: 'gaussian', predictionCol: 'glr' });
  expect(forest.explainParams()).toMatch(/^numTrees: .+ \(default: 20, current: 100\)$/m);
  expect(glm.explainParams()).toMatch(/^family: .+ \(default: gaussian, current: gaussian\)$/m);

  const errors = [];
  for (let seed = 0; seed < 10; seed++) {
    const last = new RandomForestRegressor({ featuresCol: 'stacked', seed });
    const stages = [forest, glm, assembler(['rf1', 'glr'], { outputCol: 'stacked' }), last];
    const model = await new Pipeline({ stages }).fit(table('noisy'));
    expectLinearFit('ensemble: GLM', model.stages[1]);
    errors.push(new RegressionEvaluator().evaluate(model.transform(table('noisyTest'))));
  }
  expectSameMeanError(errors, spark('ensemble: stacked').errors);
});

test('loan: null labels are explained, then filtered out', async () => {
  const loans = await readCsv(await csvOf('loans'));
  const assembled = assembler(['ApplicantIncome', 'CoapplicantIncome'], { handleInvalid: 'skip' }).transform(loans);
  const regression = new LinearRegression({ labelCol: 'LoanAmount' });
  await expectError(() => regression.fit(assembled), 'INVALID_VALUE', '"LoanAmount"', 'row 0');

  const [train, held] = split(assembled.filter('LoanAmount is not NULL'), 'draw < 0.7');
  const model = await regression.fit(train);
  expectLinearFit('loan: filtered', model, model.transform(held.select('features')));
  const { prediction } = spark('loan: filtered').columns;
  const residuals = plain(held.select('LoanAmount')).map((amount, row) => amount - prediction[row]);
  expectSame(model.evaluate(held).residuals, residuals, 'residuals');
});

test('bike sharing: SGD and trees, on the count and its log, with sweeps', async () => {
  const [train, held] = split(await readCsv(await csvOf('bikes')), 'draw < 0.8');
  const categories = ['season', 'yr', 'mnth', 'hr', 'holiday', 'weekday', 'workingday', 'weathersit'];
  const numbers = ['temp', 'atemp', 'hum', 'windspeed'];
  const hot = categories.map((name) => `${name}Hot`);
  const encoder = new OneHotEncoder({ inputCols: categories, outputCols: hot, dropLast: false });
  const sweep = cases.filter(({ name }) => name.startsWith('bikes'));
  expect(sweep).toHaveLength(16);

  for (const { name, stages: recorded, expected } of sweep) {
    const { params } = recorded.at(-2);
    const [target, restored] = name.endsWith('log') ? ['ln(cnt)', 'exp(prediction)'] : ['cnt', 'prediction'];
    const stages = [
      new SQLTransformer({ statement: `SELECT *, ${target} AS target FROM __THIS__` }),
      ...(name.includes('SGD')
        ? [encoder, assembler([...hot, ...numbers]), new LinearRegressionWithSGD(params)]
        : [assembler([...categories, ...numbers]), new DecisionTreeRegressor(params)]),
      new SQLTransformer({ statement: `SELECT *, ${restored} AS p FROM __THIS__` }),
    ];
    const model = await new Pipeline({ stages }).fit(train);
    const metrics = ['mse', 'mae', 'rmsle'].map((metricName) =>
      new RegressionEvaluator({ metricName, labelCol: 'cnt', predictionCol: 'p' }).evaluate(model.transform(held)),
    );
    expectSame(metrics, expected.metrics, name);
    for (const [path, value] of Object.entries(expected.members)) {
      expectSame(model.stages.at(-2)[path.split('.').at(-1)], value, `${name}: ${path}`);
    }
  }
});

test('song year: ninety unnamed columns, cast in one select, and a ridge fit', async () => {
  const raw = await readCsv(await csvOf('songs', { header: false }), { header: false, inferSchema: false });
  expect(raw.columns).toEqual(Array.from({ length: 91 }, (_, i) => `_c${i}`));
  expect(raw.sample(0.05, { seed: 1 }).count()).toBeLessThan(50);
  const songs = raw.select(...raw.columns.map((name) => col(name).cast('double').alias(name)));
  const data = assembler(songs.columns.slice(1)).transform(songs.withColumnRenamed('_c0', 'label'));
  const [train, held] = split(data, '_c1 < 2.5');

  const model = await new LinearRegression({ maxIter: 10, regParam: 0.3 }).fit(train);
  expectLinearFit('songs: ridge', model, model.transform(held));
  const { members } = spark('songs: ridge');
  expectSame(model.summary.rootMeanSquaredError, members['summary.rootMeanSquaredError'], 'RMSE');
  expectSame(model.summary.r2, members['summary.r2'], 'r2');
});
