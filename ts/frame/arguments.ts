// Checks what users pass to a frame's verbs.
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';

/** Fails unless `isValid`. `expects` completes "must be …". */
export function checkArgument(
  isValid: boolean,
  verb: string,
  name: string,
  expects: string,
  value: unknown,
): asserts isValid {
  if (!isValid)
    throw new ArrowfitError('INVALID_ARGUMENT', `${verb}: ${name} must be ${expects}, not ${quote(value)}.`);
}

export function checkName(verb: string, name: unknown): asserts name is string {
  checkArgument(typeof name === 'string', verb, "a column's name", 'a string', name);
}

export function checkCount(verb: string, name: string, count: unknown): asserts count is number {
  const isCount = count === Infinity || (Number.isInteger(count) && (count as number) >= 0);
  checkArgument(isCount, verb, name, 'a whole number that is at least 0', count);
}

/** Names given one by one, or as a list. */
export function namesFrom(verb: string, names: unknown): string[] {
  return [names].flat(2).map((name) => {
    checkName(verb, name);
    return name;
  });
}

/** An object that is only a bag of keys: not an array, Map, Promise, frame or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Also true of a Date from another realm. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';
}
