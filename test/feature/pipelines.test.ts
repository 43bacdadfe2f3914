import * as arrowfit from 'arrowfit';
import { expect, test } from 'vitest';
import { RowScope } from '../../dist/stage/row-scope.js';
import { expectClose, seeded } from '../support/index.js';
import { cells, of } from './support.js';

const { Pipeline, readCsv, scanCsv } = arrowfit;
const classes = { ...arrowfit };
const stage = (name, params) => new classes[name](params);

function csvOf(rows) {
  const random = seeded(1);
  const line = (_, i) => {
    const [x, kind] = [random.normal(), Math.floor(4 * random() ** 2)];
    return [i % 9 === 0 ? '' : x.toFixed(4), kind, `city${i % 5}`, (x + kind + random()).toFixed(3)].join();
  };
  return new TextEncoder().encode(['x,kind,city,label', ...Array.from({ length: rows }, line)].join('\n'));
}

const everyStage = (strategy) => [
  stage('Imputer', { inputCol: 'x', outputCol: 'filled', strategy }),
  stage('QuantileDiscretizer', { inputCol: 'filled', outputCol: 'bucket', numBuckets: 3 }),
  stage('StringIndexer', { inputCols: ['city', 'kind'], outputCols: ['cityIndex', 'kindIndex'] }),
  stage('IndexToString', { inputCol: 'cityIndex', outputCol: 'cityAgain' }),
  stage('OneHotEncoder', { inputCol: 'kind', outputCol: 'hot' }),
  stage('TargetEncoder', { inputCol: 'kindIndex', outputCol: 'mean', targetType: 'continuous', smoothing: 3 }),
  stage('Interaction', { inputCols: ['bucket', 'filled', 'hot'], outputCol: 'crossed' }),
  stage('RFormula', { formula: 'label ~ cityAgain * filled', featuresCol: 'terms' }),
  stage('VectorAssembler', { inputCols: ['filled', 'mean', 'kind'], outputCol: 'raw' }),
  stage('VectorIndexer', { inputCol: 'raw', outputCol: 'indexed', maxCategories: 4 }),
  stage('StandardScaler', { inputCol: 'indexed', outputCol: 'standard', withMean: true }),
  stage('MinMaxScaler', { inputCol: 'crossed', outputCol: 'ranged' }),
  stage('Normalizer', { inputCol: 'terms', outputCol: 'unit', p: 3 }),
  stage('PolynomialExpansion', { inputCol: 'standard', outputCol: 'powers' }),
  stage('VectorAssembler', { inputCols: ['ranged', 'unit', 'powers'], outputCol: 'features' }),
];

test.each([
  ['mean', 3000, 4096],
  ['mode', 3000, 4096],
  ['median', 200_000, 500_000],
])('a streamed fit with the %s equals the one in memory', async (strategy, rows, batchBytes) => {
  const [bytes, pipeline] = [csvOf(rows), new Pipeline({ stages: everyStage(strategy) })];
  const frame = await readCsv(bytes);
  const [whole, streamed] = [await pipeline.fit(frame), await pipeline.fit(scanCsv(bytes, { batchBytes }))];
  const features = (model) => cells(model.transform(frame.limit(200)), 'features').flat();
  expectClose(features(streamed), features(whole), 1e-11, 1e-11);
});

test('the quick path takes ordinary rows through every stage, and gives the bits of transform', async () => {
  const frame = await readCsv(csvOf(300));
  const model = await new Pipeline({ stages: everyStage('mean') }).fit(frame);
  const scope = new RowScope();
  const step = model.rowStep(scope);
  const quick = frame
    .drop('label')
    .toRows()
    .map((row) => step(row) && Array.from(scope.cell('features').value, (x) => x + 0));
  expect(quick).toEqual(cells(model.transform(frame), 'features').map((row) => row.map((x) => x + 0)));
});

test.each([
  ['StringIndexer', {}],
  ['Imputer', {}],
  ['QuantileDiscretizer', {}],
  ['TargetEncoder', { labelCol: 'y', targetType: 'continuous' }],
])('a %s over a feature and the label scores without the label', async (name, params) => {
  const frame = of({ y: [0, 1, 1, 2], x: [0, 1, 1, 1] });
  const stages = [
    stage(name, { inputCols: ['y', 'x'], outputCols: ['label', 'feature'], ...params }),
    stage('IsotonicRegression', { featuresCol: 'feature' }),
  ];
  const model = await new Pipeline({ stages }).fit(frame);
  const expected = cells(model.transform(frame), 'prediction');
  expect(cells(model.transform(frame.drop('y')), 'prediction')).toEqual(expected);
  expect([0, 1].map((x) => model.predictRow({ x }))).toEqual(expected.slice(0, 2));
});
