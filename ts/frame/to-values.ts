// Reads a column as JavaScript values.
import { DataType, type Vector } from 'apache-arrow';
import { call, runSync } from '../backend/task.js';
import { type Block, type FrameColumn, ScalarColumn, type VectorColumn } from './column.js';
import { DenseVector, type FeatureVector, SparseVector } from './vectors.js';
import { matrixView } from './views.js';
import { denseBlock, sparseBlock, validityWhere } from './wrap.js';

/** A cell of a row. */
export type Value = number | bigint | string | boolean | Date | FeatureVector | Uint8Array | unknown[] | object | null;

/** A vector column as one dense or sparse block. */
export function materialise(name: string, column: VectorColumn): Block {
  const { blocks, length, size, nullableBlocks } = column;
  if (blocks.length === 1 && (blocks[0].kind === 'dense' || blocks[0].kind === 'sparse')) return blocks[0];
  const isValid = (row: number) => nullableBlocks.every((block) => block.values.isValid(row));
  const validity = nullableBlocks.length > 0 ? validityWhere(length, isValid) : null;
  const view = matrixView(name, column);
  return column.isSparse
    ? sparseBlock(runSync(call('data.toSparse', view)), size, validity)
    : denseBlock(runSync(call('data.toDense', view)), length, size, validity);
}

function vectorValues({ kind, width, values }: Block): Value[] {
  return values.data.flatMap((data) =>
    Array.from({ length: data.length }, (_, row) => {
      if (!data.getValid(row)) return null;
      if (kind === 'dense') return new DenseVector(data.children[0].values.slice(row * width, (row + 1) * width));
      const [, , indices, stored] = data.children;
      const [start, end] = [indices.valueOffsets[row], indices.valueOffsets[row + 1]];
      return new SparseVector(
        width,
        indices.children[0].values.slice(start, end),
        stored.children[0].values.slice(start, end),
      );
    }),
  );
}

function scalarValues(vector: Vector, type: string): Value[] {
  const values: Value[] = Array.from(vector, (value) => value ?? null);
  if (type === 'date' || type === 'timestamp') {
    return values.map((time) => (time === null ? null : new Date(Math.floor(Number(time)))));
  }
  if (type === 'long' && values.every((value) => Number.isSafeInteger(Number(value)))) {
    return values.map((value) => (value === null ? null : Number(value)));
  }
  if (DataType.isList(vector.type) || DataType.isStruct(vector.type)) {
    return values.map((value) => (value as { toJSON(): object } | null)?.toJSON() ?? null);
  }
  return values;
}

export function columnValues(name: string, column: FrameColumn): Value[] {
  return column instanceof ScalarColumn
    ? scalarValues(column.values, column.type)
    : vectorValues(materialise(name, column));
}
