// What RegressionEvaluator and RegressionMetrics share.
import type { Metrics, RelativeMetric } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { DataFrame } from '../frame/data-frame.js';
import { numericView } from '../frame/inputs.js';
import { type ParamValues, param } from '../stage/params.js';
import { quote } from '../wording.js';

export const METRIC_NAMES = ['rmse', 'mse', 'r2', 'mae', 'var', 'rmsle', 'mape'] as const;

export type MetricName = (typeof METRIC_NAMES)[number];

export const metricParams = {
  labelCol: param.string('The column of true values.', 'label'),
  predictionCol: param.string('The column of predictions.', 'prediction'),
  weightCol: param.string('A column of row weights, each 0 or more. Unset, every row weighs 1.', undefined),
  throughOrigin: param.boolean('Whether r2 compares with predicting zero rather than the mean.', false),
};

export type MetricParams = ParamValues<typeof metricParams>;

export function checkDistinctColumns({ labelCol, predictionCol }: MetricParams): void {
  if (labelCol !== predictionCol) return;
  const found = `labelCol and predictionCol are both ${quote(labelCol)}, so every model would look perfect.`;
  throw new ArrowfitError('INVALID_PARAM', `${found} Set predictionCol to the column that the model writes.`);
}

export function measure(frame: DataFrame, params: MetricParams, relative: boolean): Task<Metrics> {
  const { labelCol, predictionCol, weightCol, throughOrigin } = params;
  checkDistinctColumns(params);
  return call('metrics.evaluate', {
    label: numericView(frame, labelCol, 'label'),
    prediction: numericView(frame, predictionCol, 'prediction'),
    weight: weightCol ? numericView(frame, weightCol, 'weight') : null,
    throughOrigin,
    relative,
  });
}

/** A metric's value, or why it has none. */
export function metricOrReason(metrics: Metrics, name: MetricName): number | string {
  const relative = (metric: RelativeMetric | null, problem: string) =>
    metric && 'undefinedAtRow' in metric
      ? `row ${metric.undefinedAtRow} has ${problem}`
      : (metric?.value ?? 'it was not computed');
  const value = {
    ...metrics,
    var: metrics.explainedVariance,
    r2: metrics.r2 ?? 'the label is the same in every row',
    rmsle: relative(metrics.rmsle, 'a label or prediction of -1 or less'),
    mape: relative(metrics.mape, 'a label of 0'),
  }[name];
  return typeof value === 'string' || Number.isFinite(value) ? value : 'the errors are too large for a double';
}

export function metricValue(metrics: Metrics, name: MetricName): number {
  const value = metricOrReason(metrics, name);
  if (typeof value === 'number') return value;
  throw new ArrowfitError('INVALID_VALUE', `${name} is not defined here: ${value}. Use another metric, or other rows.`);
}
