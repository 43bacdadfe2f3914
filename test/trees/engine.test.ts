import {
  backend,
  CrossValidator,
  configure,
  DataFrame,
  DecisionTreeRegressor,
  GBTRegressor,
  HistGBTRegressor,
  OneHotEncoder,
  ParamGridBuilder,
  RandomForestRegressor,
  RegressionEvaluator,
  VectorAssembler,
  Vectors,
} from 'arrowfit';
import { expect, onTestFinished, test } from 'vitest';
import { expectClose, expectError, seeded } from '../support/index.js';
import { hills, predictions, Sliced, table, valuesOf } from './support.js';

const mixed = (rows) =>
  table(
    rows,
    (random) => {
      const [row, kind] = [hills(random), Math.floor(random() * 400)];
      return { ...row, kind, label: row.label + (kind % 3), weight: random(), valid: random() < 0.05 };
    },
    { categories: { kind: 400 } },
  );

const estimators = () => [
  new DecisionTreeRegressor({ maxDepth: 12 }),
  new RandomForestRegressor({ numTrees: 3, maxDepth: 8, weightCol: 'weight' }),
  new GBTRegressor({ maxIter: 4, subsamplingRate: 0.7, validationIndicatorCol: 'valid', weightCol: 'weight' }),
  new HistGBTRegressor({ maxIter: 3, lossType: 'quantile', featureSubsetStrategy: '2' }),
];

test('the thread count changes no bit', async () => {
  const [frame, { threads }] = [mixed(40_000), backend()];
  onTestFinished(() => configure({ threads }));
  for (const estimator of estimators()) {
    configure({ threads: 1 });
    const alone = await estimator.fit(frame);
    configure({ threads: 5 });
    expect((await estimator.fit(frame)).state).toEqual(alone.state);
  }
});

test('a stream, read twice, gives the model that its frame gives, past the size of the sample too', async () => {
  for (const [rows, batch, chosen] of [
    [3000, 700, estimators()],
    [330_000, 30_000, [estimators()[2]]],
  ]) {
    const frame = mixed(rows);
    for (const estimator of chosen) {
      const source = new Sliced(frame, batch);
      expect((await estimator.fit(source)).state).toEqual((await estimator.fit(frame)).state);
      expect(source.passes).toBe(2);
    }
  }
});

test("an error in a stream counts rows from the data's start", async () => {
  const frame = table(100, (_, row) => ({ kind: row === 83 ? 5 : 0, label: row }), { categories: { kind: 2 } });
  await expectError(() => new DecisionTreeRegressor().fit(new Sliced(frame, 30)), 'INVALID_VALUE', 'row 83');
});

test('the candidates of a search score as they do alone', async () => {
  const [frame, estimator] = [table(600, hills), new GBTRegressor({ maxIter: 3 })];
  const grid = new ParamGridBuilder()
    .addGrid(estimator, 'maxDepth', [1, 4])
    .addGrid(estimator, 'maxBins', [4, 64])
    .build();
  const search = async (estimatorParamMaps) =>
    (await new CrossValidator({ estimator, estimatorParamMaps, evaluator: new RegressionEvaluator() }).fit(frame))
      .avgMetrics;
  const alone = await Promise.all(grid.map((map) => search([map])));
  expect([...(await search(grid))]).toEqual(alone.map((metrics) => metrics[0]));
  expect(new Set(alone.map((metrics) => metrics[0])).size).toBe(4);
});

test('shifting or scaling the labels moves the predictions alike', async () => {
  const whole = (random) => ({ ...hills(random), label: Math.round(1000 * hills(random).label) });
  const tree = new DecisionTreeRegressor({ maxDepth: 8, minInstancesPerNode: 5 });
  const frame = table(3000, whole);
  const expected = predictions(await tree.fit(frame), frame);
  for (const [factor, shift, error] of [
    [1, 1.7e12, 1e-3],
    [2 ** 480, 0, 0],
    [2 ** -500, 0, 0],
  ]) {
    const moved = table(3000, (random) => {
      const row = whole(random);
      return { ...row, label: factor * row.label + shift };
    });
    const found = predictions(await tree.fit(moved), frame).map((prediction) => (prediction - shift) / factor);
    expectClose(found, expected, 0, error);
  }
});

test('rows of no weight may hold any label', async () => {
  const frameWith = (label) =>
    table(2000, (random, row) => ({ ...hills(random), weight: 1, ...(row % 50 === 0 && { weight: 0, label }) }));
  for (const Class of [RandomForestRegressor, GBTRegressor, HistGBTRegressor]) {
    const estimator = new Class({ weightCol: 'weight', maxDepth: 3 });
    expect((await estimator.fit(frameWith(-1e300))).state).toEqual((await estimator.fit(frameWith(0))).state);
  }
});

test('a tree of depth 30 learns 100,000 categories', async () => {
  const make = (_, row) => ({ kind: row % 100_000, label: ((row % 100_000) * 7919) % 10_007 });
  const frame = table(120_000, make, { categories: { kind: 100_000 } });
  const model = await new DecisionTreeRegressor({ maxDepth: 30 }).fit(frame);
  expectClose(predictions(model, frame), valuesOf(frame, 'label'), 0);
});

test('a tree reaches depth 30 where each split takes off one row', async () => {
  const frame = table(40, (_, row) => ({ x: row, label: 8 ** row }));
  const model = await new DecisionTreeRegressor({ maxDepth: 30, maxBins: 64 }).fit(frame);
  expect([model.depth, model.numNodes, model.predict([10])]).toEqual([30, 61, 8 ** 10]);
});

test('sparse vectors give the tree that dense ones do', async () => {
  const random = seeded(4);
  const rows = Array.from({ length: 1500 }, () => {
    const values = Array.from({ length: 30 }, (_, j) => (random() < (j % 2 ? 0.05 : 0.5) ? random.normal() : 0));
    const indices = [...values.keys()].filter((j) => values[j] !== 0);
    const sparse = Vectors.sparse(
      30,
      indices,
      indices.map((j) => values[j]),
    );
    return { sparse, dense: Vectors.dense(values), label: values[0] + 5 * values[1] - 4 * values[3] + random() };
  });
  const frame = DataFrame.fromRows(rows);
  for (const Class of [RandomForestRegressor, HistGBTRegressor]) {
    const fit = async (featuresCol) => (await new Class({ featuresCol, maxDepth: 7 }).fit(frame)).state.forest;
    expect(await fit('sparse')).toEqual(await fit('dense'));
  }
});

test('a one-hot of 100,000 slots is not made dense', async () => {
  const codes = Float64Array.from({ length: 100_000 }, (_, row) => row);
  const plain = DataFrame.fromColumns({ codes, label: codes.map((code) => Number(code === 777)) });
  const encoder = await new OneHotEncoder({ inputCol: 'codes', outputCol: 'hot' }).fit(plain);
  const frame = new VectorAssembler({ inputCols: ['hot'], outputCol: 'features' }).transform(encoder.transform(plain));
  const { rootNode, numNodes } = await new DecisionTreeRegressor().fit(frame);
  expect([rootNode.split.featureIndex, rootNode.rightChild.prediction, numNodes]).toEqual([777, 1, 3]);
});

test('a long fit reports progress, and can be cancelled', async () => {
  const frame = table(20_000, hills);
  for (const estimator of [new GBTRegressor({ maxIter: 5000 }), new RandomForestRegressor({ numTrees: 5000 })]) {
    const stop = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.1 && fraction < 1 && stop.abort();
    await expectError(() => estimator.fit(frame, { signal: stop.signal, onProgress }), 'CANCELLED');
  }
});
