import { call, type Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { DataFrame } from '../frame/data-frame.js';
import { takeRows } from '../frame/take.js';
import { renumbered } from '../stage/batches.js';
import { Estimator } from '../stage/estimator.js';
import { checkFlows, type Flow } from '../stage/flow.js';
import type { Model } from '../stage/model.js';
import { type ParamValues, param, required } from '../stage/params.js';
import type { Run } from '../stage/run.js';
import { ConformalRegressionModel } from './conformal-model.js';
import { scoreHeldOut } from './held-out.js';
import { boundFlows, boundParams } from './interval.js';

const params = {
  estimator: param.custom<Estimator, undefined>(
    'stage',
    'The regressor, pipeline or search whose predictions get intervals.',
    undefined,
    'an estimator',
    (value) => (value instanceof Estimator ? value : undefined),
  ),
  level: param.number('The share of new rows that the intervals should cover.', 0.9, { above: 0, below: 1 }),
  calibrationFraction: param.number('The share of the rows that is held out to set the width.', 0.2, {
    above: 0,
    below: 1,
  }),
  labelCol: param.string(
    "The column of the data that the intervals should cover. Unset, it follows from the last regressor's label.",
    undefined,
  ),
  ...boundParams,
  seed: param.integer('Decides which rows are held out.', 0),
};

const SHARE_OF_FIT = 0.95;

/** Gives an error the row numbers of the whole data, where `rows` are the places of the part at work. */
function onPart<T>(rows: Uint32Array, part: string, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    if (error instanceof ArrowfitError && /\brow \d/.test(error.message)) error.message += ` This was in the ${part}.`;
    throw renumbered(error, (row) => rows[row] ?? row);
  });
}

/** Adds an interval to any regressor's predictions, as wide as its errors on held-out rows require. */
export class ConformalRegressor extends Estimator<ParamValues<typeof params>, ConformalRegressionModel> {
  /** @internal */
  static readonly kind = { name: 'ConformalRegressor', prefix: 'conformal', params };

  #ownFlows(reads: readonly string[]): Flow[] {
    const { labelCol } = this.params;
    return [...boundFlows(this.params, reads), ...(labelCol ? [{ reads: [labelCol], fitOnly: true }] : [])];
  }

  /** @internal */
  flows(): Flow[] | null {
    const flows = required(this.params, 'estimator').flows();
    // Which column is the prediction is known only after the fit.
    return flows && [...flows, ...this.#ownFlows(flows.flatMap(({ writes }) => writes ?? []))];
  }

  /** @internal */
  override checkColumns(columns: readonly string[], fitting: boolean): string[] | null {
    const withBounds = checkFlows(this.#ownFlows([]), columns, true);
    return required(this.params, 'estimator').checkColumns(withBounds, fitting);
  }

  /** @internal */
  protected override async train(frame: DataFrame, run: Run): Promise<ConformalRegressionModel> {
    const { calibrationFraction, level, seed } = this.params;
    const rows = frame.count();
    const heldOut = Math.min(Math.round(calibrationFraction * rows), rows - 1);
    const { training, calibration } = await run.quietly(call('explain.holdOut', { rows, heldOut, seed }));
    const fitting = required(this.params, 'estimator').fitFrame(
      await run.quietly(takeRows(frame, training)),
      run.part(0, SHARE_OF_FIT),
    );
    const model = await onPart(training, 'rows that ConformalRegressor fits on', fitting);
    const calibrating = run.quietly(this.#calibrate(model, frame, calibration));
    const width = await onPart(calibration, 'rows that ConformalRegressor holds out', calibrating);
    const isCensored = model.parts.some((stage) => 'censorCol' in stage.params);
    const warnings = isCensored
      ? ['the intervals cover the recorded times, of which the censored ones are too short.']
      : [];
    return this.fitted(ConformalRegressionModel, { model, level, ...width }, [...model.warnings, ...warnings]);
  }

  *#calibrate(
    model: Model,
    frame: DataFrame,
    heldOut: Uint32Array,
  ): Task<{ halfWidth: number; calibrationRows: number }> {
    const { labelCol, level } = this.params;
    const { prediction, label, rows } = yield* scoreHeldOut(
      model,
      yield* takeRows(frame, heldOut),
      labelCol || undefined,
    );
    return { halfWidth: yield* call('explain.calibrate', { prediction, label, level }), calibrationRows: rows };
  }
}
