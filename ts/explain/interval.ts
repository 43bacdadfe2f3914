import { call, type Task } from '../backend/task.js';
import type { DataFrame } from '../frame/data-frame.js';
import { numericView } from '../frame/inputs.js';
import { numberColumn } from '../frame/wrap.js';
import type { Flow } from '../stage/flow.js';
import { Model } from '../stage/model.js';
import { type ParamValues, param } from '../stage/params.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';

export const boundParams = {
  lowerCol: param.string('The output column of lower bounds. An empty name adds none.', 'lower'),
  upperCol: param.string('The output column of upper bounds. An empty name adds none.', 'upper'),
};

export type BoundParams = ParamValues<typeof boundParams>;

export function boundFlows({ lowerCol, upperCol }: BoundParams, reads: readonly string[]): Flow[] {
  return [lowerCol, upperCol].filter(Boolean).map((writes) => ({ reads, writes }));
}

/** The last step of a conformal model, which makes it afresh: it is never saved. */
export class Interval extends Model<BoundParams, { readonly prediction: string; readonly halfWidth: number }> {
  static readonly kind = { name: 'ConformalRegressionModel', prefix: 'interval', params: boundParams };

  flows(): Flow[] {
    return boundFlows(this.params, [this.state.prediction]);
  }

  protected *apply(frame: DataFrame): Task<DataFrame> {
    const [{ prediction, halfWidth }, { lowerCol, upperCol }] = [this.state, this.params];
    const request = { prediction: numericView(frame, prediction, 'prediction'), halfWidth };
    const { lower, upper } = yield* call('explain.bounds', request);
    const bounds = [[lowerCol, numberColumn(lower)] as const, [upperCol, numberColumn(upper)] as const];
    return frame.append(...bounds.filter(([name]) => name));
  }

  override rowStep(scope: RowScope): RowStep {
    const [{ prediction, halfWidth }, { lowerCol, upperCol }] = [this.state, this.params];
    const read = scope.reader(prediction);
    const [lower, upper] = [scope.output(lowerCol), scope.output(upperCol)];
    return (record) => {
      const value = read(record);
      if (typeof value !== 'number') return false;
      lower.value = value - halfWidth;
      upper.value = value + halfWidth;
      return true;
    };
  }
}
