// Builds a frame's columns from what users pass to its constructors.
import type { Vector } from 'apache-arrow';
import type { TypedArray } from '../backend/types.js';
import { typedArrayName } from '../backend/wire.js';
import { quote } from '../wording.js';
import { checkArgument, isRecord } from './arguments.js';
import { columnFromArrow } from './arrow.js';
import type { FrameColumn } from './column.js';
import type { Entry } from './data-frame.js';
import { columnFromValues } from './from-values.js';
import { numberColumn } from './wrap.js';

function columnOf(name: string, values: unknown): FrameColumn {
  if (Array.isArray(values)) return columnFromValues(name, values);
  const arrayName = typedArrayName(values);
  if (arrayName !== undefined && arrayName !== 'DataView') {
    const array = values as TypedArray;
    if (arrayName === 'Float16Array') return numberColumn(Float32Array.from(values as ArrayLike<number>));
    const isClamped = arrayName === 'Uint8ClampedArray';
    return numberColumn(isClamped ? new Uint8Array(array.buffer, array.byteOffset, array.length) : array);
  }
  const vector = values as Partial<Vector> | null | undefined;
  const isVector = Array.isArray(vector?.data) && typeof vector.type?.typeId === 'number';
  const expects = 'an array, a typed array or an Arrow Vector';
  checkArgument(isVector, 'DataFrame.fromColumns', `column ${quote(name)}`, expects, values);
  return columnFromArrow(values as Vector, name);
}

/** @internal */
export function entriesOfColumns(columns: unknown): Entry[] {
  const expects = `an object with an array for each column${Array.isArray(columns) ? ' (for a list of rows, use fromRows)' : ''}`;
  checkArgument(isRecord(columns), 'DataFrame.fromColumns', 'the argument', expects, columns);
  return Object.entries(columns).map(([name, values]) => [name, columnOf(name, values)]);
}

/** @internal Columns come in the order that their keys first appear. */
export function entriesOfRows(rows: readonly unknown[]): Entry[] {
  checkArgument(Array.isArray(rows), 'DataFrame.fromRows', 'the argument', 'an array of objects', rows);
  const cells = new Map<string, unknown[]>();
  for (let index = 0; index < rows.length; index++) {
    const row: unknown = rows[index];
    if (
      typeof row !== 'object' ||
      row === null ||
      Array.isArray(row) ||
      row instanceof Map ||
      ArrayBuffer.isView(row)
    ) {
      checkArgument(false, 'DataFrame.fromRows', `row ${index}`, 'an object with a key for each column', row);
    }
    for (const name of Object.keys(row)) {
      let column = cells.get(name);
      if (!column) {
        column = new Array(rows.length).fill(null);
        cells.set(name, column);
      }
      column[index] = (row as Record<string, unknown>)[name];
    }
  }
  return Array.from(cells, ([name, values]) => [name, columnFromValues(name, values)]);
}
