// Pieces of the feature stages' quick path for one row.
import { runSync, type Task } from '../backend/task.js';
import type { RowFunction } from '../backend/types.js';
import type { Attribute } from '../frame/column.js';
import { DenseVector, denseValues, SparseVector } from '../frame/vectors.js';
import type { RowCell, RowScope, RowStep } from '../stage/row-scope.js';
import type { ColumnPair } from './columns.js';

/** One column's output for one value, or undefined to give up on the row. */
export type Convert = (value: unknown) => unknown;

const attributes = new WeakMap<RowCell, Attribute>();

/** `scope.output`, noting the column's attribute for later steps. A vector counts as nominal if any slot may be. */
export function describedOutput(scope: RowScope, name: string, attribute: Attribute = {}): RowCell {
  const cell = scope.output(name);
  attributes.set(cell, attribute);
  return cell;
}

/** A record's own columns have an empty attribute. Undefined if the step that writes the column did not say. */
export function attributeIn(scope: RowScope, name: string): Attribute | undefined {
  const cell = scope.cell(name);
  return cell ? attributes.get(cell) : {};
}

/** The step of a stage that converts each input column on its own. */
export function columnwiseStep(
  scope: RowScope,
  pairs: readonly ColumnPair[],
  converts: readonly Convert[],
  described: readonly Attribute[] = [],
): RowStep {
  const readers = pairs.map(([input]) => scope.reader(input));
  const cells = pairs.map(([, output], i) => describedOutput(scope, output, described[i]));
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

/** A function of the core, and the size of its output. */
export type Compile = (inputSize: number) => [Task<RowFunction>, outputSize: number] | undefined;

/** Converts vectors in the core. `compile` runs for the first vector, and again whenever the size changes. */
export function compiledConvert(compile: Compile): Convert {
  let size = -1;
  let compiled: RowFunction | undefined;
  let output = new Float64Array();
  return (value) => {
    const input = plainVector(value);
    if (!input) return undefined;
    try {
      if (input.length !== size) {
        [size, compiled] = [input.length, undefined];
        const plan = compile(size);
        if (plan) [compiled, output] = [runSync(plan[0]), new Float64Array(plan[1])];
      }
      compiled?.apply(input, output);
      return compiled && output;
    } catch {
      // `transform` meets the same fault, and words it.
      return undefined;
    }
  };
}
