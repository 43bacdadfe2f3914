// Figures that a public tutorial printed from a real Spark, on the UCI bike-sharing table.
import { readFileSync } from 'node:fs';
import { DataFrame, DecisionTreeRegressor, readCsv, VectorAssembler } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, needSharedData, sharedData } from '../support/index.js';
import { mean, predictions, valuesOf } from './support.js';

async function bikes() {
  const hours = await readCsv(sharedData('bike-sharing/hour.csv'));
  const testRows = new Set(JSON.parse(readFileSync(sharedData('test-rows.json'), 'utf8')).bikeB);
  const frame = DataFrame.fromColumns({
    ...Object.fromEntries(hours.columns.map((name) => [name, hours.column(name)])),
    isTest: Array.from({ length: hours.count() }, (_, row) => testRows.has(row)),
  });
  const assembler = new VectorAssembler({ inputCols: hours.columns.slice(2, 14), outputCol: 'features' });
  return assembler.transform(frame).withColumn('logCnt', 'ln(cnt)');
}

/** MSE, MAE and RMSLE. */
function errors(found, frame) {
  const labels = valuesOf(frame, 'cnt');
  const meanOf = (loss) => mean(found.map((prediction, row) => loss(prediction, labels[row])));
  const squaredLog = meanOf((p, y) => (Math.log1p(p) - Math.log1p(y)) ** 2);
  return [meanOf((p, y) => (p - y) ** 2), meanOf((p, y) => Math.abs(p - y)), Math.sqrt(squaredLog)];
}

test('the default tree, on the count and on its logarithm', async (context) => {
  needSharedData(context);
  const frame = await bikes();
  const model = await new DecisionTreeRegressor({ labelCol: 'cnt' }).fit(frame);
  const found = predictions(model, frame);
  expect(model.numNodes).toBe(63);
  expect(found.slice(0, 5)).toEqual([
    54.913223140495866, 54.913223140495866, 53.171052631578945, 14.284023668639053, 14.284023668639053,
  ]);
  expectClose(errors(found, frame), [11560.7978, 71.0969, 0.6259], 0, 5e-5);

  const logged = predictions(await new DecisionTreeRegressor({ labelCol: 'logCnt' }).fit(frame), frame).map(Math.exp);
  expectClose(logged.slice(0, 3), [37.530779787154508, 37.530779787154508, 7.2797070993907127], 1e-13);
  expectClose(errors(logged, frame), [14781.576, 76.4131, 0.6406], 0, 5e-5);
});

test('the sweeps of depth and bins', async (context) => {
  needSharedData(context);
  const frame = await bikes();
  const [train, test] = [frame.filter('NOT isTest'), frame.filter('isTest')];
  const rmsle = async (params) =>
    errors(predictions(await new DecisionTreeRegressor({ labelCol: 'cnt', ...params }).fit(train), test), test)[2];
  const byDepth = await Promise.all([1, 2, 3, 4, 5].map((maxDepth) => rmsle({ maxDepth })));
  expectClose(byDepth, [1.009668, 0.9197, 0.815384, 0.736622, 0.63744], 0, 5e-7);
  const byBins = await Promise.all([4, 8, 32, 64, 100].map((maxBins) => rmsle({ maxBins })));
  expectClose(byBins, [0.811638, 0.758462, 0.63744, 0.63744, 0.63744], 0, 5e-7);
});
