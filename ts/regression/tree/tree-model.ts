import type { Contributions, FeatureMatrix, Forest, SlotGroups } from '../../backend/generated.js';
import { call, runSync, type Task } from '../../backend/task.js';
import type { RowFunction } from '../../backend/types.js';
import { ArrowfitError } from '../../errors.js';
import type { FrameColumn } from '../../frame/column.js';
import type { DataFrame } from '../../frame/data-frame.js';
import { numberColumn } from '../../frame/wrap.js';
import type { Flow } from '../../stage/flow.js';
import type { Origin } from '../../stage/model.js';
import { damaged } from '../../stage/model-file.js';
import { type FeatureState, RegressionModel, regressorFlows } from '../regressor.js';
import { importancesOf } from './nodes.js';
import type { TreeParams } from './params.js';
import { compileForest, forestContributions, leafIndices, predictForest } from './score.js';

export interface TreeState extends FeatureState {
  /** @internal */
  readonly forest: Forest;
}

export function treeFlows(params: TreeParams): Flow[] {
  const { featuresCol, leafCol, varianceCol, validationIndicatorCol } = params;
  const outputs = [varianceCol, leafCol].flatMap((writes) => (writes ? { reads: [featuresCol], writes } : []));
  const validation = validationIndicatorCol ? [{ reads: [validationIndicatorCol], fitOnly: true }] : [];
  return [...regressorFlows(params), ...outputs, ...validation];
}

const checked = new WeakSet<Forest>();

/** The members walk the record, so one from a file is checked before any of them can run. */
function checkState(state: TreeState | undefined): void {
  const forest = state?.forest;
  if (!forest || forest.numFeatures !== state.numFeatures) throw damaged('its trees do not match its features');
  if (checked.has(forest)) return;
  try {
    runSync(call('tree.check', forest));
  } catch (error) {
    throw error instanceof ArrowfitError && error.code === 'INTERNAL' ? damaged('its trees are incomplete') : error;
  }
  checked.add(forest);
}

/** A tree, or an ensemble of trees. */
export abstract class TreeModel<
  P extends TreeParams = TreeParams,
  State extends TreeState = TreeState,
> extends RegressionModel<P, State> {
  constructor(params?: Partial<P>);
  /** @internal */
  constructor(params: Partial<P> | undefined, origin: Origin<State> | undefined);
  constructor(params?: Partial<P>, origin?: Origin<State>) {
    super(params, origin);
    checkState(this.state);
  }

  /** Each feature's share of the fall in error from all splits. They add up to 1, or are all 0 if nothing was split. */
  get featureImportances(): Float64Array {
    return importancesOf(this.#withStatistics(), this.listedFeatures);
  }

  #withStatistics(): Forest {
    const { forest } = this.state;
    if (forest.cover[0] > 0) return forest;
    const message =
      'the trees came from a cluster without their statistics. Give connect a scratch folder, and fit again.';
    throw new ArrowfitError('UNAVAILABLE', message, { stage: this.kind.name });
  }

  /** Every split and leaf, as text. */
  abstract toDebugString(): string;

  /** @internal The leaf numbers of `rows` rows, row by row, as the column that `leafCol` names. */
  protected abstract leafColumn(leaves: Float64Array, rows: number): FrameColumn;

  /** @internal */
  override flows(): Flow[] {
    return treeFlows(this.params);
  }

  /** @internal */
  predictColumn(features: FeatureMatrix): Task<Float64Array> {
    return predictForest(this.state.forest, features);
  }

  /** @internal */
  override slotContributions(features: FeatureMatrix, groups: SlotGroups): Task<Contributions> {
    return forestContributions(this.#withStatistics(), features, groups);
  }

  /** @internal */
  protected compile(): Task<RowFunction> {
    return compileForest(this.state.forest);
  }

  /** @internal */
  protected override *apply(frame: DataFrame): Task<DataFrame> {
    const { leafCol, varianceCol } = this.params;
    const scored = yield* super.apply(frame);
    if (!leafCol && !varianceCol) return scored;
    const leaves = yield* leafIndices(this.state.forest, this.featuresOf(frame));
    const described = varianceCol ? scored.append([varianceCol, this.#variances(leaves)]) : scored;
    return leafCol ? described.append([leafCol, this.leafColumn(leaves, frame.count())]) : described;
  }

  #variances(leaves: Float64Array): FrameColumn {
    const { impurity, feature } = this.#withStatistics();
    const ofLeaf = impurity.filter((_, node) => feature[node] < 0);
    return numberColumn(leaves.map((leaf) => ofLeaf[leaf]));
  }
}
