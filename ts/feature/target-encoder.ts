import { call, type Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { ScalarColumn } from '../frame/column.js';
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { numericInput } from '../frame/inputs.js';
import { columnView } from '../frame/views.js';
import { numberColumn } from '../frame/wrap.js';
import type { Batches } from '../stage/batches.js';
import { Estimator } from '../stage/estimator.js';
import type { Flow } from '../stage/flow.js';
import { Model } from '../stage/model.js';
import { type ParamValues, param } from '../stage/params.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import type { Run } from '../stage/run.js';
import { shape } from '../stage/state-shape.js';
import { quote } from '../wording.js';
import {
  cellError,
  columnPairs,
  columnParams,
  fittedPairs,
  narrowed,
  pairFlows,
  sourceOf,
  unknownCategory,
} from './columns.js';
import { checkDistinct } from './limits.js';
import { type Convert, columnwiseStep } from './row-steps.js';

const params = {
  ...columnParams('category indices'),
  labelCol: param.string(
    'The column whose mean encodes a category. Rows where it is null or NaN are left out.',
    'label',
  ),
  targetType: param.choice('Whether the label is 0 or 1, or any number. Regression needs "continuous".', 'binary', [
    'binary',
    'continuous',
  ]),
  smoothing: param.number("How many rows' worth of the overall mean to blend into each category's mean.", 0, {
    min: 0,
  }),
  handleInvalid: param.choice('What a category that fit never saw does: fail, or get the overall mean.', 'error', [
    'error',
    'keep',
  ]),
};

type Params = ParamValues<typeof params>;

/** One column's categories in ascending order, where -1 stands for null, with their row counts and mean labels. */
interface CategoryMeans {
  readonly categories: Float64Array;
  readonly counts: Float64Array;
  readonly means: Float64Array;
}

interface TargetEncoderState {
  readonly columns: readonly CategoryMeans[];
  readonly globalMean: number;
}

type Totals = Map<number, { count: number; sum: number }>;

const encoderFlows = (stage: { uid: string; params: Params }): Flow[] => [
  ...pairFlows(stage),
  { reads: [stage.params.labelCol], fitOnly: true },
];

/** Encodes each category as the mean label of its training rows. A null is a category of its own. */
export class TargetEncoder extends Estimator<Params, TargetEncoderModel> {
  /** @internal */
  static readonly kind = { name: 'TargetEncoder', prefix: 'TargetEncoder', params };

  /** @internal */
  flows(): Flow[] {
    return encoderFlows(this);
  }

  *#addBatch(totals: Totals, name: string, column: ScalarColumn, label: ScalarColumn): Task<void> {
    const { labelCol, targetType } = this.params;
    const target = { label: columnView(labelCol, label.values), binary: targetType === 'binary' };
    const groups = yield* call('feature.group', { column: columnView(name, column.values), target });
    const { keys, counts, sums, firstBadKey, firstBadLabel } = groups;
    if (firstBadKey !== null) {
      const rest = ', not a whole number of 0 or more. Index the column with StringIndexer first.';
      throw cellError('INVALID_VALUE', name, firstBadKey, column.values.get(firstBadKey), rest);
    }
    if (firstBadLabel !== null) {
      const rest = target.binary
        ? ', not 0 or 1. Set targetType to "continuous".'
        : '. Remove such rows with filter().';
      throw cellError('INVALID_VALUE', labelCol, firstBadLabel, label.values.get(firstBadLabel), rest);
    }
    for (let i = 0; i < keys.length; i++) {
      const { count = 0, sum = 0 } = totals.get(keys[i]) ?? {};
      totals.set(keys[i], { count: count + counts[i], sum: sum + sums[i] });
      checkDistinct(name, totals.size);
    }
  }

  /** @internal */
  protected override async trainBatches(batches: Batches, run: Run): Promise<TargetEncoderModel> {
    const { labelCol } = this.params;
    const tallies = columnPairs(this).map(([name]): [string, Totals] => [name, new Map()]);
    await batches.forEach(run, async (batch) => {
      const label = numericInput(batch, labelCol, 'label');
      for (const [name, totals] of tallies) {
        await run.quietly(this.#addBatch(totals, name, numericInput(batch, name, 'input'), label));
      }
    });
    if (tallies.some(([, totals]) => totals.size === 0)) {
      throw new ArrowfitError('EMPTY_DATA', `label column ${quote(labelCol)} holds only nulls and NaNs. Give labels.`);
    }
    const sorted = tallies.map(([, totals]) => [...totals].sort((a, b) => a[0] - b[0]));
    const columns = sorted.map((entries) => ({
      categories: Float64Array.from(entries, ([category]) => category),
      counts: Float64Array.from(entries, ([, { count }]) => count),
      means: Float64Array.from(entries, ([, { count, sum }]) => sum / count),
    }));
    const overall = (part: 'count' | 'sum') => sorted[0]?.reduce((total, entry) => total + entry[1][part], 0);
    return this.fitted(TargetEncoderModel, { columns, globalMean: overall('sum') / overall('count') });
  }
}

const isState = shape.record({
  columns: shape.list(
    shape.record(
      { categories: shape.doubles, counts: shape.doubles, means: shape.doubles },
      ({ categories, counts, means }) => counts.length === categories.length && means.length === categories.length,
    ),
  ),
  globalMean: shape.number,
});

/** A fitted TargetEncoder. `copy({ smoothing })` changes the encoding without a new fit. */
export class TargetEncoderModel extends Model<Params, TargetEncoderState> {
  /** @internal */
  static readonly kind = { name: 'TargetEncoderModel', prefix: 'TargetEncoder', params, isState };

  /** The mean label of all the training rows. */
  get globalMean(): number {
    return this.state.globalMean;
  }

  /** For each input column, the value that each category becomes. */
  get encodings(): Map<number | null, number>[] {
    return this.state.columns.map((column) => {
      const keyOf = (i: number) => (column.categories[i] < 0 ? null : column.categories[i]);
      return new Map(Array.from(this.#encoded(column), (value, i) => [keyOf(i), value]));
    });
  }

  #encoded({ counts, means }: CategoryMeans): Float64Array {
    return means.map((mean, i) => {
      const trust = counts[i] / (counts[i] + this.params.smoothing);
      return trust * mean + (1 - trust) * this.state.globalMean;
    });
  }

  /** @internal */
  flows(): Flow[] {
    return encoderFlows(this);
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    const { columns, globalMean } = this.state;
    const outputs: Entry[] = [];
    for (const [i, [name, output]] of fittedPairs(this, columns).entries()) {
      const column = numericInput(frame, name, 'input');
      const { values, firstInvalid } = yield* call('feature.lookUp', {
        column: columnView(name, column.values),
        keys: columns[i].categories,
        values: this.#encoded(columns[i]),
        unknown: this.params.handleInvalid === 'keep' ? globalMean : Number.NaN,
      });
      if (firstInvalid !== null) throw unknownCategory(name, column, firstInvalid, '"keep"');
      outputs.push([output, numberColumn(values, null, { type: 'numeric', source: sourceOf(name, column) })]);
    }
    return frame.append(...outputs);
  }

  /** @internal */
  override without(absent: ReadonlySet<string>): this | null {
    const left = narrowed(this, absent);
    const state = left && { ...this.state, columns: left.pick(this.state.columns) };
    return state && this.withOrigin({ state }, { ...this.given, ...left.columns });
  }

  /** @internal */
  override rowStep(scope: RowScope): RowStep {
    const pairs = fittedPairs(this, this.state.columns);
    const converts = this.encodings.map(
      (encoding): Convert =>
        (category) =>
          encoding.get(category as number | null),
    );
    return columnwiseStep(
      scope,
      pairs,
      converts,
      pairs.map(() => ({ type: 'numeric' })),
    );
  }
}
