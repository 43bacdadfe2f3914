import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';

export class DenseVector {
  /** @internal */
  constructor(readonly values: Float64Array) {}

  get size(): number {
    return this.values.length;
  }

  toArray(): number[] {
    return Array.from(this.values);
  }
}

export class SparseVector {
  /** @internal */
  constructor(
    readonly size: number,
    readonly indices: Int32Array,
    readonly values: Float64Array,
  ) {}

  toArray(): number[] {
    return Array.from(denseValues(this));
  }
}

export type FeatureVector = DenseVector | SparseVector;

/** A plain or typed array is accepted wherever a vector is. */
export type VectorLike = FeatureVector | ArrayLike<number>;

const isArray = (value: unknown): boolean => Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);

export function isVectorLike(value: unknown): value is VectorLike {
  return value instanceof DenseVector || value instanceof SparseVector || isArray(value);
}

function numbers(what: string, values: ArrayLike<number>): Float64Array {
  if (!isArray(values)) {
    throw new ArrowfitError('INVALID_ARGUMENT', `${what} must be an array of numbers, not ${quote(values)}.`);
  }
  const copy = new Float64Array(values.length);
  for (let i = 0; i < copy.length; i++) {
    if (typeof values[i] !== 'number') {
      throw new ArrowfitError('INVALID_VALUE', `${what} must be numbers, but item ${i} is ${quote(values[i])}.`);
    }
    copy[i] = values[i];
  }
  return copy;
}

/** All of a vector's values. The result may be the vector's own storage. */
export function denseValues(vector: VectorLike): Float64Array {
  if (vector instanceof Float64Array) return vector;
  if (vector instanceof DenseVector) return vector.values;
  if (!(vector instanceof SparseVector)) return numbers("a vector's values", vector);
  const values = new Float64Array(vector.size);
  vector.indices.forEach((index, i) => {
    values[index] = vector.values[i];
  });
  return values;
}

export const Vectors = {
  dense(values: ArrayLike<number>): DenseVector {
    return new DenseVector(numbers('Vectors.dense: the values', values));
  },

  /** `indices` count from 0, and must ascend. */
  sparse(size: number, indices: ArrayLike<number>, values: ArrayLike<number>): SparseVector {
    const refuse = (problem: string) => new ArrowfitError('INVALID_ARGUMENT', `Vectors.sparse: ${problem}.`);
    if (!Number.isInteger(size) || size < 0 || size >= 2 ** 31) {
      throw refuse(`the size must be a whole number from 0 to 2^31 - 1, not ${quote(size)}`);
    }
    const places = numbers('Vectors.sparse: the indices', indices);
    const stored = numbers('Vectors.sparse: the values', values);
    if (places.length !== stored.length) throw refuse(`there are ${places.length} indices for ${stored.length} values`);
    const bad = places.findIndex(
      (index, i) => !Number.isInteger(index) || index <= (places[i - 1] ?? -1) || index >= size,
    );
    if (bad >= 0) throw refuse(`indices must be whole, ascending and below ${size}, but item ${bad} is ${places[bad]}`);
    return new SparseVector(size, Int32Array.from(places), stored);
  },
};
