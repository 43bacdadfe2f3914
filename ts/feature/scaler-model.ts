import type { SlotScaling } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import type { DataFrame } from '../frame/data-frame.js';
import { vectorInput } from '../frame/inputs.js';
import { matrixView } from '../frame/views.js';
import type { Flow } from '../stage/flow.js';
import { Model } from '../stage/model.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import { type ColumnParams, columnPairs, pairFlows } from './columns.js';
import { continuousSlots, vectorStep, withMappedBlocks } from './vector-stage.js';

/** A model that shifts and stretches each slot of a vector column. */
export abstract class ScalerModel<P extends ColumnParams, State> extends Model<P, State> {
  /** @internal Each slot becomes `(x - shift) * factor + offset`. */
  abstract scaling(): SlotScaling;

  /** @internal */
  flows(): Flow[] {
    return pairFlows(this);
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    const [[[name, output]], scaling] = [columnPairs(this), this.scaling()];
    const input = vectorInput(frame, name, scaling.factor.length);
    const mapped = yield* call('feature.scale', { features: matrixView(name, input), scaling });
    return frame.append([output, withMappedBlocks(input, mapped, () => continuousSlots(name, input))]);
  }

  /** @internal */
  override rowStep(scope: RowScope): RowStep {
    const scaling = this.scaling();
    return vectorStep(scope, columnPairs(this)[0], (size) =>
      size === scaling.factor.length ? [call('feature.compileScaling', scaling), size] : undefined,
    );
  }
}
