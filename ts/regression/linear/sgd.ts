import type { Batches } from '../../stage/batches.js';
import { type Param, type ParamValues, param } from '../../stage/params.js';
import type { Run } from '../../stage/run.js';
import { Regressor, regressorParams } from '../regressor.js';
import { LinearModel, type LinearState } from './linear-model.js';
import { solve, warningsOf } from './solve.js';

type Penalty = 'none' | 'l1' | 'l2';

function paramsWith(strength: number, penalty: Penalty, choices: readonly Penalty[]) {
  const regType: Param<Penalty> = param.choice('The penalty: "l1" is lasso, and "l2" is ridge.', penalty, choices);
  return {
    ...regressorParams,
    iterations: param.integer('The most steps to take.', 100, { min: 0 }),
    step: param.number('The length of the first step. Step t is this divided by the root of t.', 1, { above: 0 }),
    miniBatchFraction: param.number('The share of the rows that each step samples.', 1, { above: 0, max: 1 }),
    regParam: param.number('The strength of the penalty that regType names.', strength, { min: 0 }),
    regType,
    intercept: param.boolean(
      'Whether to fit an intercept. It starts at 1, and is penalised like a coefficient.',
      false,
    ),
    convergenceTol: param.number('Stops once a step is shorter than this share of the weights, or of 1.', 0.001, {
      min: 0,
      max: 1,
    }),
    initialWeights: param.list(
      'The coefficients to start from. Unset, they are zeros.',
      undefined,
      param.number('', 0),
    ),
    seed: param.integer('Decides which rows each mini-batch samples.', 42),
  };
}

const params = paramsWith(0, 'none', ['none', 'l1', 'l2']);

type Params = ParamValues<typeof params>;

/** Least squares by gradient descent on unscaled features, as in Spark's RDD API. */
export class LinearRegressionWithSGD extends Regressor<Params, SGDRegressionModel> {
  /** @internal */
  static readonly kind = { name: 'LinearRegressionWithSGD', prefix: 'linRegSGD', params };
  /** @internal */
  readonly refusesMissingFeatures = true;

  /** @internal */
  protected override async trainBatches(batches: Batches, run: Run): Promise<SGDRegressionModel> {
    const { iterations, step, miniBatchFraction, regParam, regType, intercept, convergenceTol, seed } = this.params;
    const initialWeights = this.params.initialWeights ? Float64Array.from(this.params.initialWeights) : null;
    const sgd = {
      iterations,
      step,
      miniBatchFraction,
      regParam,
      regType,
      intercept,
      convergenceTol,
      seed,
      initialWeights,
    };
    const solved = await solve(batches, this.params, { sgd }, run);
    const warnings = warningsOf(solved, this.params, 'Raise iterations, or tune step.');
    if (regParam > 0 && regType === 'none')
      warnings.push('regParam has no effect, since regType is "none". Set it to "l1" or "l2".');
    const state = { ...solved.state, totalIterations: solved.fit.iterations };
    // The three estimators share one model, whose defaults are the first one's.
    return new SGDRegressionModel({ ...this.given, regParam, regType }, { uid: this.uid, state, warnings });
  }
}

/** LinearRegressionWithSGD with an L2 penalty. */
export class RidgeRegressionWithSGD extends LinearRegressionWithSGD {
  /** @internal */
  static override readonly kind = {
    name: 'RidgeRegressionWithSGD',
    prefix: 'ridgeSGD',
    params: paramsWith(0.01, 'l2', ['l2']),
  };
}

/** LinearRegressionWithSGD with an L1 penalty. */
export class LassoWithSGD extends LinearRegressionWithSGD {
  /** @internal */
  static override readonly kind = { name: 'LassoWithSGD', prefix: 'lassoSGD', params: paramsWith(0.01, 'l1', ['l1']) };
}

/** A fitted LinearRegressionWithSGD, RidgeRegressionWithSGD or LassoWithSGD. */
export class SGDRegressionModel extends LinearModel<Params, LinearState & { readonly totalIterations: number }> {
  /** @internal */
  static readonly kind = { name: 'SGDRegressionModel', prefix: 'linRegSGD', params };

  /** The RDD API's name for `coefficients`. */
  get weights(): Float64Array {
    return this.coefficients;
  }

  /** The steps that the fit took. */
  get totalIterations(): number {
    return this.state.totalIterations;
  }
}
