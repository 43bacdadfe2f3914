// Describes a model's state, so that `loadModel` can refuse a file that has a valid checksum and the wrong contents.
import { typedArrayName } from '../backend/wire.js';

export type Shape<T = unknown> = (value: unknown) => value is T;

type Shaped<S> = S extends Shape<infer T> ? T : never;

const typed =
  <T>(name: string) =>
  (value: unknown): value is T =>
    typedArrayName(value) === name;

export const shape = {
  number: (value: unknown): value is number => typeof value === 'number',
  count: (value: unknown): value is number => typeof value === 'number' && value >>> 0 === value,
  string: (value: unknown): value is string => typeof value === 'string',
  boolean: (value: unknown): value is boolean => typeof value === 'boolean',
  doubles: typed<Float64Array>('Float64Array'),
  indices: typed<Uint32Array>('Uint32Array'),

  /** Null or absent, or else `inner`. */
  optional:
    <T>(inner: Shape<T>) =>
    (value: unknown): value is T | null | undefined =>
      value === null || value === undefined || inner(value),

  list:
    <T>(item: Shape<T>) =>
    (value: unknown): value is T[] =>
      Array.isArray(value) && value.every(item),

  /** `agrees` checks the fields against each other, once each has its own shape. */
  record:
    <F extends Record<string, Shape>>(fields: F, agrees?: (value: { [K in keyof F]: Shaped<F[K]> }) => boolean) =>
    (value: unknown): value is { [K in keyof F]: Shaped<F[K]> } =>
      typeof value === 'object' &&
      value !== null &&
      Object.entries(fields).every(([key, field]) => field((value as Record<string, unknown>)[key])) &&
      (agrees?.(value as never) ?? true),
};

/** The fields that every regression model has. */
export const featureFields = { numFeatures: shape.count, featureNames: shape.optional(shape.list(shape.string)) };
