// Lines a model's predictions for held-out rows up with the values that they should be near.
import type { ColumnView } from '../backend/generated.js';
import type { Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { DataFrame } from '../frame/data-frame.js';
import { numericView } from '../frame/inputs.js';
import type { Model } from '../stage/model.js';
import { originsOf } from '../stage/origins.js';
import { quote } from '../wording.js';

export interface HeldOut {
  readonly prediction: ColumnView;
  readonly label: ColumnView;
  /** Fewer than were given, if a stage skips some. */
  readonly rows: number;
}

/**
 * Unless `labelCol` says otherwise, the target is the last regressor's label. Where a later stage rewrites the
 * prediction, as after a fit on a logarithm, it is the input that the label was made from.
 */
export function* scoreHeldOut(model: Model, frame: DataFrame, labelCol: string | undefined): Task<HeldOut> {
  const [{ parts, predictionColumn }, copy] = [model, `${model.uid}__label`];
  if (!predictionColumn) {
    throw new ArrowfitError(
      'INVALID_PARAM',
      'estimator makes no prediction column. Wrap a regressor, or a pipeline that has one.',
    );
  }
  const last = parts.findLastIndex((stage) => stage.predictionColumn);
  const [earlier, later] = [parts.slice(0, last), parts.slice(last + 1)];
  const fitted = parts[last].flows()?.find((flow) => flow.fitOnly)?.reads[0];
  const labelInputs = fitted === undefined ? [] : originsOf(fitted, earlier).inputs;
  const input = labelCol ?? (labelInputs.length === 1 ? labelInputs[0] : undefined);

  // A stage may overwrite the input or skip rows, so a copy goes through the stages with the rest.
  let scored = input === undefined ? frame : frame.append([copy, frame.columnNamed(input)]);
  for (const stage of parts.slice(0, last + 1)) scored = yield* stage.transformTask(scored);
  const asFitted = scored;
  for (const stage of later) scored = yield* stage.transformTask(scored);

  const isRescaled =
    originsOf(predictionColumn, later).makers.length > 0 &&
    scored.column(predictionColumn) !== asFitted.column(predictionColumn);
  const paired = (source: DataFrame, label: ColumnView) => ({
    prediction: numericView(source, predictionColumn, 'prediction'),
    label,
    rows: source.count(),
  });
  if (labelCol === undefined && fitted !== undefined && !isRescaled) {
    return paired(asFitted, numericView(asFitted, fitted, 'label'));
  }
  if (input === undefined) {
    const remedy = 'Set labelCol to the column of the data that the intervals should cover.';
    throw new ArrowfitError('INVALID_PARAM', `the predictions do not stand for any one column of the data. ${remedy}`);
  }
  const given = numericView(frame, input, 'label');
  if (scored.has(copy)) return paired(scored, { ...numericView(scored, copy, 'label'), name: input });
  if (scored.count() === frame.count()) return paired(scored, given);
  const message = `the pipeline skips rows and drops columns, so ${quote(input)} no longer lines up with its predictions.`;
  throw new ArrowfitError('UNSUPPORTED', `${message} Keep every column, with SELECT *.`);
}
