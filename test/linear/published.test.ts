// Figures that public tutorials printed from real Spark runs.
import { readFileSync } from 'node:fs';
import {
  LassoWithSGD,
  LinearRegression,
  LinearRegressionWithSGD,
  RidgeRegressionWithSGD,
  readCsv,
  readLibsvm,
  VectorAssembler,
} from 'arrowfit';
import { beforeEach, expect, test } from 'vitest';
import { expectClose, expectError, needSharedData, sharedData } from '../support/index.js';
import { assembled, named, predictions } from './support.js';

beforeEach(needSharedData);

const rowsOf = (path) =>
  readFileSync(sharedData(path), 'utf8')
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(','));

/** The training rows and the test rows. */
function split(rows, name) {
  const held = new Set(JSON.parse(readFileSync(sharedData('test-rows.json'), 'utf8'))[name]);
  return [false, true].map((isTest) => rows.filter((_, i) => held.has(i) === isTest));
}

function bikes(name, target = (count) => count) {
  const all = rowsOf('bike-sharing/hour.csv').map((row) => row.map(Number));
  // The tutorial makes room for the weather's four categories (column 9), and never fills it.
  const indicators = [2, 3, 4, 5, 6, 7, 8, 9].flatMap((j) =>
    [...new Set(all.map((row) => row[j]))].map((level) => (row) => Number(j < 9 && row[j] === level)),
  );
  const features = [...indicators, ...[10, 11, 12, 13].map((j) => (row) => row[j])];
  return (name ? split(all, name) : [all]).map((rows) =>
    assembled(named(features.map((feature) => Float64Array.from(rows, feature))), {
      count: Float64Array.from(rows, (row) => row[16]),
      label: Float64Array.from(rows, (row) => target(row[16])),
    }),
  );
}

function errors(predicted, frame) {
  const counts = frame.column('count').toArray();
  const mean = (loss) => counts.reduce((sum, y, i) => sum + loss(predicted[i], y), 0) / counts.length;
  const rmsle = Math.sqrt(mean((p, y) => (Math.log1p(p) - Math.log1p(y)) ** 2));
  return [mean((p, y) => (p - y) ** 2), mean((p, y) => Math.abs(p - y)), rmsle];
}

const TUTORIAL = { iterations: 10, step: 0.1 };

test('bike sharing: SGD', async () => {
  const [frame] = bikes();
  const model = await new LinearRegressionWithSGD(TUTORIAL).fit(frame);
  const predicted = predictions(model, frame);
  expect(model.numFeatures).toBe(61);
  const first = [117.89250386724844, 116.22496123192109, 116.02369145779232, 115.67088016754431, 115.56315650834316];
  expectClose(predicted.slice(0, 5), first, 1e-12);
  expectClose(errors(predicted, frame), [30679.4539, 130.6429, 1.4653], 0, 5e-5);
});

test('bike sharing: SGD on the log of the count', async () => {
  const [frame] = bikes(undefined, Math.log);
  const predicted = predictions(await new LinearRegressionWithSGD(TUTORIAL).fit(frame), frame).map(Math.exp);
  expectClose(predicted.slice(0, 3), [28.080291845456212, 26.959480191001763, 26.654725629457996], 1e-12);
  expectClose(errors(predicted, frame), [50685.5559, 155.2955, 1.5411], 0, 5e-5);
});

test.for([
  [
    'iterations',
    'bikeA',
    { step: 0.01 },
    [1, 5, 10, 20, 50, 100],
    [2.927743, 2.068696, 1.792306, 1.582446, 1.413309, 1.362821],
  ],
  ['step', 'bikeB', {}, [0.01, 0.025, 0.05, 0.1, 0.5], [1.790424, 1.424106, 1.384013, 1.456006, 1.420514]],
  [
    'regParam',
    'bikeB',
    { regType: 'l2' },
    [0, 0.01, 0.1, 1, 5, 10, 20],
    [1.456006, 1.455391, 1.449963, 1.406437, 1.391879, 1.53728, 1.844356],
  ],
])('bike sharing: the sweep over %s', async ([param, name, params, values, expected]) => {
  const [train, held] = bikes(name);
  const fit = (value) => new LinearRegressionWithSGD({ ...TUTORIAL, ...params, [param]: value }).fit(train);
  const models = await Promise.all(values.map(fit));
  expectClose(
    models.map((model) => errors(predictions(model, held), held)[2]),
    expected,
    0,
    5e-7,
  );
});

test('bike sharing: the weights that each penalty leaves at zero', async () => {
  const [train] = bikes('bikeB');
  const zeros = async (Stage, regParam) =>
    (await new Stage({ ...TUTORIAL, regParam }).fit(train)).weights.filter((weight) => weight === 0).length;
  const counts = (Stage, strengths) => Promise.all(strengths.map((regParam) => zeros(Stage, regParam)));
  expect(await counts(LassoWithSGD, [1, 10, 100])).toEqual([5, 33, 58]);
  expect(await counts(RidgeRegressionWithSGD, [1, 10])).toEqual([4, 4]);
  // The tutorial's third ridge count comes from a run that has diverged, which Spark does not notice.
  await expectError(() => zeros(RidgeRegressionWithSGD, 100), 'DIVERGED', 'regParam');
});

const DISTRICTS = (
  'Centro,Baeta Neves,Assuncao,Rudge Ramos,Vila Lusitania,Demarchi,Planalto,Taboao,Ferrazopolis,Santa Teresinha,' +
  'Nova Petropolis,Independencia,Pauliceia,Jardim do Mar,Iraja,Piraporinha,Jordanopolis'
).split(',');
const NET = { maxIter: 10, regParam: 0.3, elasticNetParam: 0.8 };

test.for([
  [[0], [199.17889945545826, 215.78183652067293, 221.3161488757445, 226.85046123081605, 237.91908594095918]],
  [
    [0, 2, 3, 4, 5],
    [216.05851244370365, 213.3625333848461, 218.14164863150677, 229.59115512969237, 238.69675449987758],
  ],
])('apartments: the predictions from columns %j', async ([columns, expected]) => {
  const all = rowsOf('aptos.csv').map((row) => [...row.slice(0, 5).map(Number), DISTRICTS.indexOf(row[5])]);
  const [train, held] = split(all, 'apartments').map((rows) => {
    rows.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    const column = (j) => Float64Array.from(rows, (row) => row[j]);
    return assembled(named(columns.map(column)), { label: column(1) });
  });
  expectClose(predictions(await new LinearRegression(NET).fit(train), held).slice(0, 5), expected, 1e-10);
});

test('loans: the rows that remain, and the fit on all of them', async () => {
  const loans = (await readCsv(sharedData('loan/train.csv'))).filter('LoanAmount IS NOT NULL');
  const inputCols = ['ApplicantIncome', 'CoapplicantIncome'];
  const frame = new VectorAssembler({ inputCols, outputCol: 'features', handleInvalid: 'skip' }).transform(loans);
  const rows = frame.toRows().map((row) => [...row.features.toArray(), row.LoanAmount]);
  expect(rows.length).toBe(592);
  expect([...rows.slice(0, 5), rows[19]].join(' ')).toBe(
    '4583,1508,128 3000,0,66 2583,2358,120 6000,0,141 5417,4196,267 7660,0,104',
  );
  const model = await new LinearRegression({ labelCol: 'LoanAmount' }).fit(frame);
  expectClose([model.intercept, ...model.coefficients], [89.2133, 0.00833247, 0.00740739], 1e-6);
});

test("Spark's own example of the elastic net", async () => {
  const model = await new LinearRegression(NET).fit(
    await readLibsvm(sharedData('mllib/sample_linear_regression_data.txt')),
  );
  expectClose(
    [model.intercept, ...model.coefficients.slice(0, 2)],
    [0.1598936844239736, 0, 0.32292516677405936],
    1e-10,
  );
  expect(model.summary.objectiveHistory.length).toBe(7);
  expectClose(model.summary.objectiveHistory.at(-1), 0.4936351206216114, 1e-12);
});
