// Gathers rows into new columns.
import { type Data, DataType, Vector } from 'apache-arrow';
import type { Task } from '../backend/task.js';
import type { TypedArray } from '../backend/types.js';
import { ArrowfitError } from '../errors.js';
import { isValidAt, storageOf, typeName, withStorage } from './column.js';
import type { DataFrame } from './data-frame.js';
import { chunkOf, validityWhere } from './wrap.js';

function takeChunk(data: Data, rows: Uint32Array): Data {
  const { type, stride } = data;
  const { length } = rows;
  if (DataType.isNull(type)) return chunkOf(type, length, {});
  const validity = data.nullCount > 0 ? validityWhere(length, (i) => isValidAt(data, rows[i])) : null;
  const spread = (width: number) =>
    Uint32Array.from({ length: length * width }, (_, i) => rows[Math.floor(i / width)] * width + (i % width));
  const gather = (from: TypedArray, places: Uint32Array) => {
    const to = new (from.constructor as new (length: number) => TypedArray)(places.length);
    for (let i = 0; i < places.length; i++) to[i] = from[places[i]];
    return to;
  };
  if (DataType.isBool(type)) {
    const isSet = (i: number) =>
      ((data.values[(data.offset + rows[i]) >> 3] >> ((data.offset + rows[i]) & 7)) & 1) === 1;
    return chunkOf(
      type,
      length,
      { data: validityWhere(length, isSet) ?? new Uint8Array((length + 7) >> 3).fill(0xff) },
      validity,
    );
  }
  if (DataType.isStruct(type))
    return chunkOf(type, length, { children: data.children.map((child) => takeChunk(child, rows)) }, validity);
  if (DataType.isFixedSizeList(type))
    return chunkOf(type, length, { child: takeChunk(data.children[0], spread(stride)) }, validity);
  if (data.valueOffsets instanceof Int32Array) {
    const from = data.valueOffsets;
    const valueOffsets = new Int32Array(length + 1);
    for (let i = 0; i < length; i++) valueOffsets[i + 1] = valueOffsets[i] + from[rows[i] + 1] - from[rows[i]];
    const items = new Uint32Array(valueOffsets[length]);
    for (let i = 0, at = 0; i < length; i++)
      for (let item = from[rows[i]]; item < from[rows[i] + 1]; ) items[at++] = item++;
    const buffers =
      data.children.length > 0 ? { child: takeChunk(data.children[0], items) } : { data: gather(data.values, items) };
    return chunkOf(type, length, { valueOffsets, ...buffers }, validity);
  }
  if (!data.values || data.valueOffsets) {
    throw new ArrowfitError(
      'COLUMN_TYPE',
      `rows cannot be picked from a column of type ${typeName(type)}. Drop it first.`,
    );
  }
  return chunkOf(
    type,
    length,
    { data: gather(data.values, stride === 1 ? rows : spread(stride)), dictionary: data.dictionary },
    validity,
  );
}

function takeVector(vector: Vector, rows: Uint32Array): Vector {
  let [first, next] = [0, 0];
  const chunks = vector.data.map((data) => {
    const from = next;
    while (next < rows.length && rows[next] < first + data.length) next++;
    const local = rows.slice(from, next).map((row) => row - first);
    first += data.length;
    return takeChunk(data, local);
  });
  return new Vector(chunks);
}

/** The frame's `rows`, which ascend and may repeat. Storage that several columns share is gathered once. */
export function* takeRows(frame: DataFrame, rows: Uint32Array): Task<DataFrame> {
  const taken = new Map<Vector, Vector>();
  const take = (vector: Vector) =>
    taken.get(vector) ?? (taken.set(vector, takeVector(vector, rows)).get(vector) as Vector);
  const columns = frame.entries.map(
    ([name, column]) => [name, withStorage(column, rows.length, storageOf(column).map(take))] as const,
  );
  return frame.derive(columns, rows.length);
}
