// Spark Connect's types and literals.
import { bool, type Codec, double, empty, float, int32, int64, later, message, string } from './protobuf.js';

const SIMPLE_TYPES = {
  void: [1, empty],
  binary: [2, empty],
  boolean: [3, empty],
  byte: [4, empty],
  short: [5, empty],
  integer: [6, empty],
  long: [7, empty],
  float: [8, empty],
  double: [9, empty],
  decimal: [10, empty],
  string: [11, empty],
  char: [12, empty],
  varchar: [13, empty],
  date: [14, empty],
  timestamp: [15, empty],
  timestamp_ntz: [16, empty],
  map: [22, empty],
} as const;

export interface RemoteField {
  name?: string;
  type?: DataType;
  /** JSON. */
  metadata?: string;
}

export type DataType = { [Name in keyof typeof SIMPLE_TYPES]?: object } & {
  array?: { element?: DataType };
  struct?: { fields?: RemoteField[] };
  udt?: { jvmClass?: string };
};

const innerType: Codec<DataType> = later(() => DataType);

export const DataType: Codec<DataType> = message({
  ...SIMPLE_TYPES,
  array: [20, message({ element: [1, innerType] })],
  struct: [21, message({ fields: [1, [message({ name: [1, string], type: [2, innerType], metadata: [4, string] })]] })],
  udt: [23, message({ jvmClass: [2, string] })],
});

/** The name that a local frame's schema would give. */
export function typeNameOf(type: DataType = {}): string {
  if (type.udt?.jvmClass?.endsWith('.VectorUDT')) return 'vector';
  return type.array ? `array<${typeNameOf(type.array.element)}>` : (Object.keys(type)[0] ?? 'unknown');
}

export interface Literal {
  boolean?: boolean;
  byte?: number;
  integer?: number;
  long?: number;
  float?: number;
  double?: number;
  string?: string;
  array?: { elementType?: DataType; elements?: Literal[] };
  struct?: { elements?: Literal[] };
  packed?: { ints?: { values?: number[] }; doubles?: { values?: number[] }; strings?: { values?: string[] } };
}

const innerLiteral: Codec<Literal> = later(() => Literal);

export const Literal: Codec<Literal> = message({
  boolean: [3, bool],
  byte: [4, int32],
  integer: [6, int32],
  long: [7, int64],
  float: [10, float],
  double: [11, double],
  string: [13, string],
  array: [22, message({ elementType: [1, DataType], elements: [2, [innerLiteral]] })],
  struct: [24, message({ elements: [2, [innerLiteral]] })],
  packed: [
    25,
    message({
      ints: [2, message({ values: [1, [int32]] })],
      doubles: [5, message({ values: [1, [double]] })],
      strings: [6, message({ values: [1, [string]] })],
    }),
  ],
});

const VECTOR_FIELDS = ['type', 'size', 'indices', 'values'];
const MATRIX_FIELDS = ['type', 'numRows', 'numCols', 'colPtrs', 'rowIndices', 'values', 'isTransposed'];

/** A vector or matrix comes out as the record that a saved model holds for it. */
export function literalValue({ array, struct, packed, ...scalar }: Literal = {}): unknown {
  if (array) return (array.elements ?? []).map(literalValue);
  if (packed) return Object.values(packed)[0]?.values ?? [];
  if (!struct) return Object.values(scalar)[0] ?? null;
  const { elements = [] } = struct;
  const names = elements.length === VECTOR_FIELDS.length ? VECTOR_FIELDS : MATRIX_FIELDS;
  return Object.fromEntries(names.map((name, i) => [name, literalValue(elements[i])]));
}

/** `type` is a Spark type's name, with `[]` for each level of list. */
export function literalOf(type: string, value: unknown): Literal {
  if (!type.endsWith('[]')) return { [type]: value };
  const item = type.slice(0, -2);
  const typeOf = (name: string): DataType =>
    name.endsWith('[]') ? { array: { element: typeOf(name.slice(0, -2)) } } : { [name]: {} };
  return { array: { elementType: typeOf(item), elements: (value as unknown[]).map((each) => literalOf(item, each)) } };
}
