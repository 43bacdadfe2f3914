// Pieces of the feature stages' quick path for one row.
import { DenseVector, denseValues, SparseVector } from '../frame/vectors.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import type { ColumnPair } from './columns.js';

/** One column's output for one value, or undefined to give up on the row. */
export type Convert = (value: unknown) => unknown;

/** The step of a stage that converts each input column on its own. */
export function columnwiseStep(scope: RowScope, pairs: readonly ColumnPair[], converts: readonly Convert[]): RowStep {
  const readers = pairs.map(([input]) => scope.reader(input));
  const cells = pairs.map(([, output]) => scope.output(output));
  return (record) => {
    for (let i = 0; i < cells.length; i++) {
      const value = converts[i](readers[i](record));
      if (value === undefined) return false;
      cells[i].value = value;
    }
    return true;
  };
}

/** All the slots of an ordinary vector. The result may be the vector's own storage. */
export function plainVector(value: unknown): Float64Array | undefined {
  if (value instanceof Float64Array) return value;
  if (value instanceof DenseVector || value instanceof SparseVector) return denseValues(value);
  if (!Array.isArray(value)) return undefined;
  const slots = new Float64Array(value.length);
  for (let i = 0; i < slots.length; i++) {
    if (typeof value[i] !== 'number') return undefined;
    slots[i] = value[i];
  }
  return slots;
}
