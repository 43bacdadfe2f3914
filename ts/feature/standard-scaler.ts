import type { SlotScaling } from '../backend/generated.js';
import type { Batches } from '../stage/batches.js';
import { Estimator } from '../stage/estimator.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param, required } from '../stage/params.js';
import type { Run } from '../stage/run.js';
import { shape } from '../stage/state-shape.js';
import { pairFlows, vectorColumnParams } from './columns.js';
import { ScalerModel } from './scaler-model.js';
import { summarise } from './vector-stage.js';

const params = {
  ...vectorColumnParams,
  withMean: param.boolean("Whether to subtract each slot's mean. That makes sparse vectors dense.", false),
  withStd: param.boolean('Whether to divide each slot by its standard deviation. A constant slot becomes 0.', true),
};

type Params = ParamValues<typeof params>;

/** Scales each slot of a vector column to a standard deviation of 1, and can centre it. */
export class StandardScaler extends Estimator<Params, StandardScalerModel> {
  /** @internal */
  static readonly kind = { name: 'StandardScaler', prefix: 'stdScal', params };

  /** @internal */
  flows(): Flow[] {
    return pairFlows(this);
  }

  /** @internal */
  protected override async trainBatches(batches: Batches, run: Run): Promise<StandardScalerModel> {
    const { mean, std } = await summarise(batches, run, required(this.params, 'inputCol'), true);
    return this.fitted(StandardScalerModel, { mean, std });
  }
}

const isState = shape.record(
  { mean: shape.doubles, std: shape.doubles },
  ({ mean, std }) => mean.length === std.length,
);

/** A fitted StandardScaler. */
export class StandardScalerModel extends ScalerModel<
  Params,
  { readonly mean: Float64Array; readonly std: Float64Array }
> {
  /** @internal */
  static readonly kind = { name: 'StandardScalerModel', prefix: 'stdScal', params, isState };

  get mean(): Float64Array {
    return this.state.mean.slice();
  }

  /** Each slot's sample standard deviation. */
  get std(): Float64Array {
    return this.state.std.slice();
  }

  /** @internal */
  scaling(): SlotScaling {
    const [{ mean, std }, { withMean, withStd }] = [this.state, this.params];
    const zeros = new Float64Array(std.length);
    const factor = std.map((spread) => (!withStd ? 1 : spread === 0 ? 0 : 1 / spread));
    return { shift: withMean ? mean : zeros, factor, offset: zeros };
  }
}
