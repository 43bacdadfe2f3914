import {
  DecisionTreeRegressionModel,
  DecisionTreeRegressor,
  GBTRegressor,
  loadModel,
  RandomForestRegressor,
} from 'arrowfit';
import { expect, test } from 'vitest';
import { javaText } from '../../dist/regression/tree/nodes.js';
import { featuresPerNode } from '../../dist/regression/tree/params.js';
import { expectClose, expectError } from '../support/index.js';
import { hills, mean, predictions, table, valuesOf } from './support.js';

const SMALL = [
  [1, 0, 3],
  [1, 1, 5],
  [2, 0, 20],
  [2, 3, 22],
  [2, 1, 30],
  [2, 2, 30],
];
const small = () =>
  table(6, (_, row) => ({ x: SMALL[row][0], kind: SMALL[row][1], label: SMALL[row][2] }), { categories: { kind: 4 } });

test("a tree worked out on paper prints in Spark's layout, and as data", async () => {
  const model = await new DecisionTreeRegressor({
    maxDepth: 2,
    minInstancesPerNode: 2,
    varianceCol: 'v',
    leafCol: 'leaf',
  }).fit(small());
  expect(model.toDebugString().split('\n')).toEqual([
    `DecisionTreeRegressionModel: uid=${model.uid}, depth=2, numNodes=5, numFeatures=2`,
    '  If (feature 0 <= 1.5)',
    '   Predict: 4.0',
    '  Else (feature 0 > 1.5)',
    '   If (feature 1 in {0.0,3.0})',
    '    Predict: 21.0',
    '   Else (feature 1 not in {0.0,3.0})',
    '    Predict: 30.0',
    '',
  ]);
  const { leftChild, rightChild } = model.rootNode;
  expect(leftChild).toEqual({ prediction: 4, impurity: 1, count: 2, weight: 2 });
  expect(rightChild).toMatchObject({ prediction: 25.5, impurity: 20.75, gain: 20.25 });
  expect(rightChild.split).toMatchObject({ featureIndex: 1, leftCategories: [0, 3], numCategories: 4 });
  const falls = [(2 * 4 * 21.5 ** 2) / 6, 81];
  expectClose(
    model.featureImportances,
    falls.map((fall) => fall / (falls[0] + falls[1])),
    1e-12,
  );
  expect(valuesOf(model.transform(small()), 'v')).toEqual([1, 1, 1, 1, 0, 0]);
  expect(valuesOf(model.transform(small()), 'leaf')).toEqual([0, 0, 1, 1, 2, 2]);
});

test('numbers print as Java prints them', () => {
  const texts = [0, -3, 0.001, 0.00099, 1e7, -1.25e21, 9999999.5, Infinity].map(javaText);
  expect(texts).toEqual(['0.0', '-3.0', '0.001', '9.9E-4', '1.0E7', '-1.25E21', '9999999.5', 'Infinity']);
});

test("feature subsets have Spark's sizes", async () => {
  const sizes = ['all', 'onethird', 'sqrt', 'log2', '1', '1.0', '0.25', '99'].map((name) => featuresPerNode(name, 10));
  expect(sizes).toEqual([10, 4, 4, 4, 1, 10, 3, 10]);
  for (const featureSubsetStrategy of ['half', '0', '1.5', 3]) {
    await expectError(() => new RandomForestRegressor({ featureSubsetStrategy }), 'INVALID_PARAM', '"onethird"');
  }
});

test('an ensemble predicts what its trees do, together', async () => {
  const frame = table(500, hills);
  const [forest, gbt] = await Promise.all([RandomForestRegressor, GBTRegressor].map((Class) => new Class().fit(frame)));
  for (const [model, divisor] of [
    [forest, 20],
    [gbt, 1],
  ]) {
    const each = model.trees.map((tree) => predictions(tree, frame));
    const together = (row) => each.reduce((sum, ofTree, i) => sum + model.treeWeights[i] * ofTree[row], 0) / divisor;
    expectClose(
      predictions(model, frame),
      each[0].map((_, row) => together(row)),
      1e-12,
    );
    expect(model.totalNumNodes).toBe(model.trees.reduce((sum, tree) => sum + tree.numNodes, 0));
  }
  expect(new Set(forest.trees.map((tree) => tree.rootNode.split.featureIndex)).size).toBe(3);
  expect(Math.abs(mean(forest.trees.map((tree) => tree.rootNode.count)) - 500)).toBeLessThan(20);
  const labels = valuesOf(frame, 'label');
  const error = mean(predictions(gbt, frame).map((prediction, row) => Math.abs(prediction - labels[row])));
  expectClose(gbt.evaluateEachIteration(frame, 'absolute').at(-1), error, 1e-12);
});

test('a saved tree whose nodes are damaged is refused when it is loaded', async () => {
  const model = await new DecisionTreeRegressor().fit(small());
  const { state } = await loadModel(model.toBytes());
  const forests = [{ ...state.forest, right: state.forest.right.map(() => 0) }, { ...state.forest, gain: null }, null];
  for (const forest of forests) {
    await expectError(() => new DecisionTreeRegressionModel({}, { state: { ...state, forest } }), 'MODEL_DAMAGED');
  }
});

test('bad rows are named', async () => {
  const fit = (change, params) => {
    const make = (_, row) => ({ x: row, kind: row % 2, label: row, weight: 0, valid: false, ...(row === 7 && change) });
    return new GBTRegressor(params).fit(table(10, make, { categories: { kind: 2 } }));
  };
  await expectError(() => fit({ x: NaN }), 'INVALID_VALUE', 'GBTRegressor', '"x", row 7');
  await expectError(() => fit({ kind: 2 }), 'INVALID_VALUE', 'row 7', 'categories are 0 to 1');
  await expectError(() => fit({ label: 1e200 }), 'FIT_FAILED', 'Scale them down');
  await expectError(() => fit({}, { weightCol: 'weight' }), 'EMPTY_DATA', '"weight" is 0 in every');
  await expectError(() => fit({ valid: null }, { validationIndicatorCol: 'valid' }), 'INVALID_VALUE', '"valid", row 7');
  await expectError(() => fit({}, { validationIndicatorCol: 'valid' }), 'EMPTY_DATA', 'marks no row');
  await expectError(() => fit({}, { validationIndicatorCol: 'x' }), 'COLUMN_TYPE', 'boolean');
});
