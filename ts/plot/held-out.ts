// Measures a model on held-out rows, beside always predicting the mean.
import { ArrowfitError } from '../errors.js';
import { RegressionMetrics } from '../evaluation/regression-metrics.js';
import type { DataFrame } from '../frame/data-frame.js';
import { lit } from '../frame/expression.js';
import { numericInput } from '../frame/inputs.js';
import type { Transformer } from '../stage/transformer.js';
import { regressorOf } from './model-facts.js';

/** @internal Null where the data leaves one undefined. */
export type Scores = Record<'rmse' | 'mae' | 'r2' | 'mape', number | null>;

/** @internal */
export interface ScoredColumns {
  readonly labelCol: string;
  readonly predictionCol: string;
}

/** The regressor's label; or, where a later stage takes the prediction back to another scale, what the label came from. */
function labelOf(model: Transformer): string | undefined {
  const label = regressorOf(model)?.params.labelCol;
  const flows = model.flows() ?? [];
  const isRescaled = flows.some(
    ({ writes, reads }) => writes === model.predictionColumn && reads.includes(writes ?? ''),
  );
  const sources = flows.find(({ writes }) => writes === label)?.reads;
  return isRescaled && sources?.length === 1 ? sources[0] : label;
}

/** @internal */
export function scoredColumns(model: Transformer, labelCol = labelOf(model)): ScoredColumns {
  const predictionCol = model.predictionColumn;
  if (predictionCol && labelCol) return { labelCol, predictionCol };
  throw new ArrowfitError('UNSUPPORTED', 'this model has no regressor, so it has no predictions to measure.');
}

/** @internal */
export function scoresOf(scored: DataFrame, columns: ScoredColumns): Scores {
  const all = new RegressionMetrics(scored, columns).toJSON();
  return {
    rmse: all.rootMeanSquaredError,
    mae: all.meanAbsoluteError,
    r2: all.r2,
    mape: all.meanAbsolutePercentageError,
  };
}

/** @internal */
export function meanOf(frame: DataFrame, name: string): number {
  numericInput(frame, name, 'label');
  return Number(frame.select(name).dropna().describe().column(name).get(1));
}

/** @internal The scores of predicting `mean` for every row. */
export function baselineScores(scored: DataFrame, columns: ScoredColumns, mean: number): Scores {
  return scoresOf(scored.withColumn(columns.predictionCol, lit(mean).cast('double')), columns);
}
