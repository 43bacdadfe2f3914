// Spark's ANSI rules for which types meet, and in what.
import type { ExprType } from '../../backend/generated.js';
import { ArrowfitError } from '../../errors.js';
import { quote, suggest } from '../../wording.js';
import { isIntegerType, isNumericType } from '../column.js';
import type { SqlType } from './tree.js';

/** Numeric types come narrowest first. */
export const SQL_NAMES: Readonly<Record<ExprType, string>> = {
  byte: 'tinyint',
  short: 'smallint',
  integer: 'int',
  long: 'bigint',
  float: 'float',
  double: 'double',
  boolean: 'boolean',
  string: 'string',
  date: 'date',
  timestamp: 'timestamp',
};

const TYPES = Object.keys(SQL_NAMES) as ExprType[];

/** Either of a type's names, in any case. */
export function typeNamed(name: string): ExprType {
  const plain = name.trim().toLowerCase().replace('real', 'float');
  const type = TYPES.find((each) => each === plain || SQL_NAMES[each] === plain);
  if (type) return type;
  const remedy = /^(dec|numeric)/.test(plain) ? 'Use double.' : suggest(name, Object.values(SQL_NAMES), 'types');
  throw new ArrowfitError('INVALID_EXPRESSION', `there is no type ${quote(name)} to cast to. ${remedy}`);
}

const isTime = (type: SqlType): boolean => type === 'date' || type === 'timestamp';

/** The type in which two values are compared or combined, if there is one. */
export function widerType(a: SqlType, b: SqlType): SqlType | undefined {
  if (a === b || b === 'void') return a;
  if (a === 'void') return b;
  if (a === 'string' || b === 'string') {
    const other = a === 'string' ? b : a;
    return isIntegerType(other) ? 'long' : other === 'float' ? 'double' : other;
  }
  if (isTime(a) && isTime(b)) return 'timestamp';
  if (!isNumericType(a) || !isNumericType(b)) return undefined;
  const wider = TYPES.indexOf(a) > TYPES.indexOf(b) ? a : b;
  // A float cannot hold every integer.
  return wider === 'float' ? 'double' : wider;
}

/** Whether a function that takes `to` accepts `from`. */
export function convertsUnasked(from: SqlType, to: ExprType): boolean {
  return from === 'string' || to === 'string' || widerType(from, to) !== undefined;
}

/** Whether CAST allows it. */
export function converts(from: SqlType, to: ExprType): boolean {
  const [a, b] = [from, to].map((type) => isNumericType(type));
  return convertsUnasked(from, to) || (a !== b && from !== 'date' && to !== 'date');
}
