// Wraps buffers as Arrow columns without copying. apache-arrow's own builders call `new Function`,
// which edge runtimes forbid, so everything goes through `makeData`.
import {
  type Data,
  type DataType,
  Field,
  FixedSizeList,
  Float32,
  Float64,
  Int8,
  Int16,
  Int32,
  Int64,
  List,
  makeData,
  Struct,
  Uint8,
  Uint16,
  Uint32,
  Uint64,
  Utf8,
  Vector,
} from 'apache-arrow';
import type { SparseOutput } from '../backend/generated.js';
import type { TypedArray } from '../backend/types.js';
import { typedArrayName } from '../backend/wire.js';
import { type Attribute, type Block, ScalarColumn, VectorColumn } from './column.js';

type Validity = Uint8Array | null | undefined;

const TYPES_OF_ARRAYS = new Map<string | undefined, new () => DataType>([
  ['Uint8Array', Uint8],
  ['Int8Array', Int8],
  ['Uint16Array', Uint16],
  ['Int16Array', Int16],
  ['Uint32Array', Uint32],
  ['Int32Array', Int32],
  ['BigUint64Array', Uint64],
  ['BigInt64Array', Int64],
  ['Float32Array', Float32],
  ['Float64Array', Float64],
]);

export interface Buffers {
  data?: TypedArray;
  valueOffsets?: Int32Array;
  child?: Data;
  children?: Data[];
  dictionary?: Vector;
}

/** One chunk of any type. */
export function chunkOf(type: DataType, length: number, buffers: Buffers, validity?: Validity): Data {
  const nulls = validity ? { nullBitmap: validity, nullCount: -1 } : { nullCount: 0 };
  return makeData({ type, length, ...buffers, ...nulls });
}

/** `type` defaults to the array's own; give it for dates and timestamps. */
export function numberVector(values: TypedArray, validity?: Validity, type?: DataType): Vector {
  const OwnType = TYPES_OF_ARRAYS.get(typedArrayName(values)) ?? Uint8;
  return new Vector([chunkOf(type ?? new OwnType(), values.length, { data: values }, validity)]);
}

export function numberColumn(values: TypedArray, validity?: Validity, attribute?: Attribute): ScalarColumn {
  return new ScalarColumn(numberVector(values, validity), attribute);
}

interface TextBuffers {
  offsets: Int32Array;
  bytes: Uint8Array;
  validity: Validity;
}

export function textVector({ offsets, bytes, validity }: TextBuffers): Vector {
  return new Vector([chunkOf(new Utf8(), offsets.length - 1, { valueOffsets: offsets, data: bytes }, validity)]);
}

export function denseBlock(values: Float64Array, length: number, width: number, validity?: Validity): Block {
  const type = new FixedSizeList(width, new Field('item', new Float64(), true));
  const child = numberVector(values).data[0];
  return { kind: 'dense', width, values: new Vector([chunkOf(type, length, { child }, validity)]) };
}

export function sparseBlock({ offsets, indices, values }: SparseOutput, width: number, validity?: Validity): Block {
  const length = offsets.length - 1;
  const list = (items: TypedArray) => {
    const child = numberVector(items).data[0];
    return chunkOf(new List(new Field('item', child.type, true)), length, { valueOffsets: offsets, child });
  };
  const children = [
    numberVector(new Int8Array(length)).data[0],
    numberVector(new Int32Array(length).fill(width)).data[0],
    list(indices),
    list(values),
  ];
  const fields = ['type', 'size', 'indices', 'values'].map((name, i) => new Field(name, children[i].type, i > 0));
  return { kind: 'sparse', width, values: new Vector([chunkOf(new Struct(fields), length, { children }, validity)]) };
}

/** A vector column of one block. */
export function blockColumn(block: Block, describe?: () => readonly Attribute[]): VectorColumn {
  return new VectorColumn([block], block.values.length, describe);
}

/** A bitmap with a bit set for each row that passes, or null if all do. */
export function validityWhere(length: number, isValid: (row: number) => boolean): Uint8Array | null {
  let bits: Uint8Array | null = null;
  for (let row = 0; row < length; row++) {
    if (isValid(row)) continue;
    bits ??= new Uint8Array((length + 7) >> 3).fill(0xff);
    bits[row >> 3] &= ~(1 << (row & 7));
  }
  return bits;
}
