// Lines a model's predictions for held-out rows up with the values that they should be near.
import type { ColumnView } from '../backend/generated.js';
import type { Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { numericInput, numericView } from '../frame/inputs.js';
import { columnView } from '../frame/views.js';
import type { Model } from '../stage/model.js';
import { originsOf } from '../stage/origins.js';
import { quote } from '../wording.js';

export interface HeldOut {
  readonly prediction: ColumnView;
  readonly label: ColumnView;
  /** Fewer than were given, if a stage skips some. */
  readonly rows: number;
}

const askForLabel = (problem: string) =>
  new ArrowfitError(
    'INVALID_PARAM',
    `${problem}. Set labelCol to the column of the data that the intervals should cover.`,
  );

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
  const isRescaled = originsOf(predictionColumn, later).makers.length > 0;
  let input = labelCol;
  if (input === undefined && fitted === undefined)
    throw askForLabel(`${parts[last].kind.name} does not name its label`);
  if (input === undefined && isRescaled) {
    const { inputs } = originsOf(fitted as string, earlier);
    if (inputs.length !== 1) throw askForLabel(`the label ${quote(fitted)} is not made from one column`);
    [input] = inputs;
  }

  // A stage may overwrite the input or skip rows, so a copy goes through the stages with the rest.
  const given = input === undefined ? undefined : numericInput(frame, input, 'label');
  const carried: Entry[] = given ? [[copy, given]] : [];
  const stages = given ? parts : parts.slice(0, last + 1);
  let scored = frame.append(...carried);
  for (const stage of stages) scored = yield* stage.transformTask(scored);

  const [prediction, rows] = [numericView(scored, predictionColumn, 'prediction'), scored.count()];
  if (!given || input === undefined) return { prediction, label: numericView(scored, fitted as string, 'label'), rows };
  const isUntouched = scored.has(input) && originsOf(input, parts).makers.length === 0;
  const kept = scored.has(copy) ? copy : isUntouched ? input : undefined;
  if (kept === undefined && rows !== frame.count()) {
    const message = `the pipeline skips rows and drops the label column ${quote(input)}. Keep every column, with SELECT *.`;
    throw new ArrowfitError('UNSUPPORTED', message);
  }
  const { values } = kept === undefined ? given : numericInput(scored, kept, 'label');
  return { prediction, label: columnView(input, values), rows };
}
