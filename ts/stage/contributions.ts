// Turns a regressor's contributions into a frame with a column for each input.
import type { ColumnView, Contributions, FeatureMatrix, SlotGroups } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { numberColumn } from '../frame/wrap.js';
import { quote } from '../wording.js';

const BASE = 'baseValue';

interface LinearState {
  readonly coefficients: Float64Array;
  readonly intercept: number;
  readonly featureMeans: Float64Array | null;
}

/** The closed form for a model whose margin is linear. `offset` is added to each row's base value. */
export function linearContributions(
  { coefficients, intercept, featureMeans }: LinearState,
  features: FeatureMatrix,
  groups: SlotGroups,
  offset: ColumnView | null = null,
): Task<Contributions> {
  return call('explain.linear', { features, groups, coefficients, intercept, featureMeans, offset });
}

/** `names` has a column name for each slot. Slots of one name are added up. */
export function* contributionsFrame(
  frame: DataFrame,
  names: readonly string[],
  compute: (groups: SlotGroups) => Task<Contributions>,
): Task<DataFrame> {
  const places = new Map([...new Set(names)].map((name, place) => [name, place]));
  if (places.has(BASE)) {
    const message = `an input is named ${quote(BASE)}, which the result needs for itself. Rename it, and fit again.`;
    throw new ArrowfitError('DUPLICATE_COLUMN', message);
  }
  const ofSlot = Uint32Array.from(names, (name) => places.get(name) as number);
  const { baseValues, values, firstNonFiniteRow } = yield* compute({ count: places.size, ofSlot });
  const rows = frame.count();
  const columns = Array.from(
    places,
    ([name, i]): Entry => [name, numberColumn(values.subarray(i * rows, (i + 1) * rows))],
  );
  const explained = frame.derive([[BASE, numberColumn(baseValues)], ...columns]);
  if (firstNonFiniteRow === null) return explained;
  const remedy = 'Its features hold a NaN, an infinity or a huge value: fill, drop or scale them first.';
  return explained.withWarning(`contributions: row ${firstNonFiniteRow} has one that is not finite. ${remedy}`);
}
