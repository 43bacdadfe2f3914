import type { SlotScaling } from '../backend/generated.js';
import { ArrowfitError } from '../errors.js';
import type { Batches } from '../stage/batches.js';
import { Estimator } from '../stage/estimator.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param, required } from '../stage/params.js';
import type { Run } from '../stage/run.js';
import { shape } from '../stage/state-shape.js';
import { quote } from '../wording.js';
import { invalidParam, pairFlows, vectorColumnParams } from './columns.js';
import { ScalerModel } from './scaler-model.js';
import { summarise } from './vector-stage.js';

const params = {
  ...vectorColumnParams,
  min: param.number("What each slot's smallest training value becomes.", 0),
  max: param.number("What each slot's largest training value becomes.", 1),
};

type Params = ParamValues<typeof params>;

function checkRange({ min, max }: Params): void {
  if (min >= max) throw invalidParam(`min is ${min} and max is ${max}. Make min the smaller.`);
}

/** Stretches each slot of a vector column over a given range. */
export class MinMaxScaler extends Estimator<Params, MinMaxScalerModel> {
  /** @internal */
  static readonly kind = { name: 'MinMaxScaler', prefix: 'minMaxScal', params };

  /** @internal */
  flows(): Flow[] {
    return pairFlows(this);
  }

  /** @internal */
  protected override async trainBatches(batches: Batches, run: Run): Promise<MinMaxScalerModel> {
    checkRange(this.params);
    const name = required(this.params, 'inputCol');
    const { count, min, max } = await summarise(batches, run, name, false);
    const orZero = (x: number, slot: number) => (count[slot] > 0 ? x : 0);
    const [originalMin, originalMax] = [min.map(orZero), max.map(orZero)];
    const endless = originalMax.findIndex((high, slot) => !Number.isFinite(high - originalMin[slot]));
    if (endless >= 0) {
      const found = `slot ${endless} of column ${quote(name)} runs from ${min[endless]} to ${max[endless]}`;
      throw new ArrowfitError('INVALID_VALUE', `${found}, which is no finite range. Remove such rows with filter().`);
    }
    const empty = count.indexOf(0);
    const warnings =
      empty < 0 ? [] : [`slot ${empty} of column ${quote(name)} holds only NaN, so it counts as constant.`];
    return this.fitted(MinMaxScalerModel, { originalMin, originalMax }, warnings);
  }
}

const isState = shape.record(
  { originalMin: shape.doubles, originalMax: shape.doubles },
  ({ originalMin, originalMax }) => originalMin.length === originalMax.length,
);

/** A fitted MinMaxScaler. It does not clip values that lie outside the training range. */
export class MinMaxScalerModel extends ScalerModel<
  Params,
  { readonly originalMin: Float64Array; readonly originalMax: Float64Array }
> {
  /** @internal */
  static readonly kind = { name: 'MinMaxScalerModel', prefix: 'minMaxScal', params, isState };

  get originalMin(): Float64Array {
    return this.state.originalMin.slice();
  }

  get originalMax(): Float64Array {
    return this.state.originalMax.slice();
  }

  /** @internal A constant slot goes to the middle of the range. */
  scaling(): SlotScaling {
    checkRange(this.params);
    const [{ originalMin, originalMax }, { min, max }] = [this.state, this.params];
    const ranges = originalMax.map((high, slot) => high - originalMin[slot]);
    return {
      shift: originalMin,
      factor: ranges.map((range) => (range === 0 ? 0 : (max - min) / range)),
      offset: ranges.map((range) => (range === 0 ? (min + max) / 2 : min)),
    };
  }
}
