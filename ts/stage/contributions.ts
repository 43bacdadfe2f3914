// Turns a regressor's contributions, slot by slot, into a frame with a column for each input.
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { numberColumn } from '../frame/wrap.js';

export interface SlotContributions {
  /** One for all rows, or one for each where the model has an offset. */
  readonly baseValue: number | Float64Array;
  /** Slot by slot, each as long as the frame. */
  readonly values: Float64Array;
}

/** `names` has a column name for each slot. Slots of one name are added up. */
export function contributionsFrame(
  frame: DataFrame,
  { baseValue, values }: SlotContributions,
  names: readonly string[],
): DataFrame {
  const rows = frame.count();
  const totals = new Map<string, Float64Array>();
  for (const [slot, name] of names.entries()) {
    const part = values.subarray(slot * rows, (slot + 1) * rows);
    totals.set(name, totals.get(name)?.map((sum, row) => sum + part[row]) ?? part);
  }
  const base = typeof baseValue === 'number' ? new Float64Array(rows).fill(baseValue) : baseValue;
  return frame.derive(
    [['baseValue', base] as const, ...totals].map(([name, column]): Entry => [name, numberColumn(column)]),
  );
}
