// Builds a column from JavaScript values.
import { Bool, Null, TimestampMillisecond, Vector } from 'apache-arrow';
import type { TypedArray } from '../backend/types.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import { isDate } from './arguments.js';
import { type FrameColumn, ScalarColumn } from './column.js';
import { denseValues, isVectorLike, SparseVector, type VectorLike } from './vectors.js';
import { blockColumn, chunkOf, denseBlock, numberVector, sparseBlock, textVector, validityWhere } from './wrap.js';

const isPresent = (value: unknown): boolean => value !== null && value !== undefined;

function kindOf(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  return isDate(value) ? 'date' : isVectorLike(value) ? 'vector' : 'object';
}

function badCell(name: string, row: number, value: unknown, problem: string): ArrowfitError {
  return new ArrowfitError('INVALID_VALUE', `column ${quote(name)}, row ${row} holds ${quote(value)}, ${problem}.`);
}

export function textFromValues(values: readonly (string | null | undefined)[]): Vector {
  const encoder = new TextEncoder();
  const offsets = new Int32Array(values.length + 1);
  const bytes = new Uint8Array(3 * values.reduce((sum, text) => sum + (text?.length ?? 0), 0));
  for (let row = 0; row < values.length; row++) {
    const [text, start] = [values[row] ?? '', offsets[row]];
    let written = 0;
    // For short ASCII, the encoder's call costs more than this loop.
    while (written < text.length && text.charCodeAt(written) < 0x80)
      bytes[start + written] = text.charCodeAt(written++);
    if (written < text.length) written = encoder.encodeInto(text, bytes.subarray(start)).written;
    if (start + written >= 2 ** 31) {
      throw new ArrowfitError('LIMIT_EXCEEDED', 'a column holds at most 2 GB of text. Work in batches.');
    }
    offsets[row + 1] = start + written;
  }
  const validity = validityWhere(values.length, (row) => isPresent(values[row]));
  return textVector({ offsets, bytes: bytes.slice(0, offsets[values.length]), validity });
}

function vectorsFromValues(
  name: string,
  values: readonly (VectorLike | null)[],
  validity: Uint8Array | null,
): FrameColumn {
  const rows = Array.from(values, (vector, row) => {
    try {
      return vector instanceof SparseVector || !vector ? vector : denseValues(vector);
    } catch (error) {
      throw badCell(name, row, vector, `but ${(error as Error).message.slice(0, -1)}`);
    }
  });
  const sizes = rows.map((vector) => (vector instanceof SparseVector ? vector.size : vector?.length));
  const width = sizes.find(isPresent) ?? 0;
  const odd = sizes.findIndex((size) => size !== undefined && size !== width);
  if (odd >= 0) {
    const found = `column ${quote(name)}, row ${odd} is a vector of size ${sizes[odd]}, but earlier ones have size ${width}.`;
    throw new ArrowfitError('SIZE_MISMATCH', `${found} Give them all one size.`);
  }
  if (!rows.some((vector) => vector instanceof SparseVector)) {
    const dense = new Float64Array(rows.length * width);
    for (const [row, vector] of rows.entries()) if (vector) dense.set(vector as Float64Array, row * width);
    return blockColumn(denseBlock(dense, rows.length, width, validity));
  }
  const everySlot = Int32Array.from({ length: rows.some(ArrayBuffer.isView) ? width : 0 }, (_, slot) => slot);
  const stored = rows.map((vector) =>
    vector instanceof Float64Array ? { indices: everySlot, values: vector } : vector,
  );
  const offsets = new Int32Array(rows.length + 1);
  for (const [row, vector] of stored.entries()) offsets[row + 1] = offsets[row] + (vector?.values.length ?? 0);
  const all = {
    offsets,
    indices: new Int32Array(offsets[rows.length]),
    values: new Float64Array(offsets[rows.length]),
  };
  for (const [row, vector] of stored.entries()) {
    all.indices.set(vector?.indices ?? [], offsets[row]);
    all.values.set(vector?.values ?? [], offsets[row]);
  }
  return blockColumn(sparseBlock(all, width, validity));
}

/** Numbers become doubles, bigints longs and Dates timestamps. `undefined` counts as null. */
export function columnFromValues(name: string, values: readonly unknown[]): FrameColumn {
  const { length } = values;
  const first = values.findIndex(isPresent);
  if (first < 0) return new ScalarColumn(new Vector([chunkOf(new Null(), length, {})]));
  const kind = kindOf(values[first]);
  const noun = kind === 'object' ? 'an object' : `a ${kind}`;
  const validity = validityWhere(length, (row) => {
    const value = values[row];
    if (!isPresent(value)) return false;
    if (kindOf(value) === kind) return true;
    throw badCell(name, row, value, `but row ${first} holds ${noun}. Give a column one type, and null for a gap`);
  });
  const filled = <A extends TypedArray>(array: A, convert: (value: never, row: number) => A[number]): A => {
    for (let row = 0; row < length; row++) if (isPresent(values[row])) array[row] = convert(values[row] as never, row);
    return array;
  };
  switch (kind) {
    case 'number':
      return new ScalarColumn(
        numberVector(
          filled(new Float64Array(length), (value) => value),
          validity,
        ),
      );
    case 'bigint': {
      const longs = filled(new BigInt64Array(length), (value: bigint, row) => {
        if (BigInt.asIntN(64, value) === value) return value;
        throw badCell(name, row, value, 'which needs more than 64 bits. Convert it to a number or a string');
      });
      return new ScalarColumn(numberVector(longs, validity));
    }
    case 'date': {
      const times = filled(new BigInt64Array(length), (value: Date, row) => {
        if (!Number.isNaN(value.getTime())) return BigInt(value.getTime());
        throw badCell(name, row, value, 'which is invalid. Use null for a missing date');
      });
      return new ScalarColumn(numberVector(times, validity, new TimestampMillisecond('UTC')));
    }
    case 'boolean': {
      const data = validityWhere(length, (row) => values[row] === true) ?? new Uint8Array((length + 7) >> 3).fill(0xff);
      return new ScalarColumn(new Vector([chunkOf(new Bool(), length, { data }, validity)]));
    }
    case 'string':
      return new ScalarColumn(textFromValues(values as (string | null)[]));
    case 'vector':
      return vectorsFromValues(name, values as (VectorLike | null)[], validity);
    default:
      throw badCell(
        name,
        first,
        values[first],
        'which no column can hold. Use a number, string, boolean, Date or vector',
      );
  }
}
