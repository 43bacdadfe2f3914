// Reads a column as JavaScript values.
import { type Data, DataType, Vector } from 'apache-arrow';
import { call, runSync } from '../backend/task.js';
import { type Block, type FrameColumn, isValidAt, ScalarColumn, typeName, type VectorColumn } from './column.js';
import { DenseVector, type FeatureVector, SparseVector } from './vectors.js';
import { checkAttached, matrixView } from './views.js';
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

// apache-arrow's own decoder drops a byte order mark that begins a cell.
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** A value of any Arrow type, without Arrow's own wrappers. */
function plain(value: unknown, type: DataType): Value {
  if (value === null || value === undefined) return null;
  if (DataType.isDictionary(type)) return plain(value, type.dictionary);
  if (DataType.isDate(type) || DataType.isTimestamp(type)) return new Date(Math.floor(Number(value)));
  if (DataType.isDecimal(type)) return Number(`${value}e${-type.scale}`);
  if (DataType.isStruct(type) || DataType.isMap(type)) {
    const typeAt = (index: number) => (DataType.isMap(type) ? type.valueType : type.children[index].type);
    const entries = Array.from(value as Iterable<[string, unknown]>);
    return Object.fromEntries(entries.map(([key, item], index) => [key, plain(item, typeAt(index))]));
  }
  const isList = type.children?.length === 1 && !DataType.isUnion(type);
  return isList
    ? Array.from(value as Iterable<unknown>, (item) => plain(item, type.children[0].type))
    : (value as Value);
}

function cellReader(data: Data, dictionaries: Map<Vector, Value[]>): (row: number) => Value {
  const { type, values, valueOffsets, dictionary } = data;
  if (DataType.isInt(type) || (DataType.isFloat(type) && type.precision > 0)) return (row) => values[row];
  if (DataType.isUtf8(type)) return (row) => decoder.decode(values.subarray(valueOffsets[row], valueOffsets[row + 1]));
  if (dictionary && DataType.isUtf8(dictionary.type) && dictionary.length <= data.length) {
    const labels = dictionaries.get(dictionary) ?? scalarValues('', dictionary);
    dictionaries.set(dictionary, labels);
    return (row) => labels[values[row]];
  }
  const vector = new Vector([data]);
  return (row) => plain(vector.get(row), type);
}

function scalarValues(name: string, vector: Vector): Value[] {
  const [cells, dictionaries]: [Value[], Map<Vector, Value[]>] = [[], new Map()];
  for (const data of vector.data) {
    if (DataType.isInt(data.type) || DataType.isFloat(data.type)) checkAttached(name, data);
    const read = cellReader(data, dictionaries);
    for (let row = 0; row < data.length; row++) cells.push(isValidAt(data, row) ? read(row) : null);
  }
  const areSafeLongs = typeName(vector.type) === 'long' && cells.every((cell) => Number.isSafeInteger(Number(cell)));
  return areSafeLongs ? cells.map((cell) => (cell === null ? null : Number(cell))) : cells;
}

export function columnValues(name: string, column: FrameColumn): Value[] {
  return column instanceof ScalarColumn ? scalarValues(name, column.values) : vectorValues(materialise(name, column));
}

export function rowsOf(entries: readonly (readonly [string, FrameColumn])[], length: number): Record<string, Value>[] {
  // A copy of this has every key as its own, so assigning to one named `__proto__` sets no prototype.
  const blank = Object.fromEntries(entries.map(([name]) => [name, null]));
  const rows = Array.from({ length }, (): Record<string, Value> => ({ ...blank }));
  for (const [name, column] of entries) {
    const values = columnValues(name, column);
    for (let row = 0; row < length; row++) rows[row][name] = values[row];
  }
  return rows;
}
