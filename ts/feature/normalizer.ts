import { call, type Task } from '../backend/task.js';
import type { DataFrame } from '../frame/data-frame.js';
import { vectorInput } from '../frame/inputs.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param } from '../stage/params.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import { Transformer } from '../stage/transformer.js';
import { columnPairs, pairFlows, vectorColumnParams } from './columns.js';
import { continuousSlots, mapRows, vectorStep } from './vector-stage.js';

const params = {
  ...vectorColumnParams,
  p: param.custom<number>(
    'number',
    'The order of the norm: 1 sums the sizes, 2 is the Euclidean length, and Infinity takes the largest size.',
    2,
    'a number that is at least 1',
    (value) => (typeof value === 'number' && value >= 1 ? value : undefined),
  ),
};

/** Divides each vector by its norm. A vector of zeros stays as it is. */
export class Normalizer extends Transformer<ParamValues<typeof params>> {
  /** @internal */
  static readonly kind = { name: 'Normalizer', prefix: 'normalizer', params };

  /** @internal */
  flows(): Flow[] {
    return pairFlows(this);
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    const [[name, output]] = columnPairs(this);
    const input = vectorInput(frame, name);
    const map = { normalise: { width: input.size, p: this.params.p } };
    // The norm mixes the slots, so none has a single source.
    const describe = () => continuousSlots(name, input).map((slot) => ({ ...slot, source: output }));
    const mapping = { map, size: input.size, sparse: input.isSparse, describe };
    return frame.append([output, yield* mapRows(name, input, mapping)]);
  }

  /** @internal */
  override rowStep(scope: RowScope): RowStep {
    return vectorStep(scope, columnPairs(this)[0], (width) => [
      call('feature.compileRowMap', { normalise: { width, p: this.params.p } }),
      width,
    ]);
  }
}
