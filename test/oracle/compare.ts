import { DataFrame } from 'arrowfit';
import { expect } from 'vitest';

const RELATIVE = 1e-6;
/** What should be zero comes out as rounding error. Spark also computes small p-values as 1 minus something. */
const ABSOLUTE = 1e-12;
const NUMBER = /-?\d+(?:\.\d+)?(?:E-?\d+)?/g;

/** Numbers, strings and arrays. A frame stands for its first column. */
export function plain(value) {
  if (value instanceof DataFrame) return value.toRows().map((row) => plain(row[value.columns[0]]));
  if (value instanceof Date) return value.toISOString();
  if (typeof value?.toArray === 'function') return plain(value.toArray());
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value, plain);
  return typeof value === 'bigint' ? Number(value) : value;
}

function* differences(actual, expected, where, relative = RELATIVE) {
  if (Array.isArray(actual) && Array.isArray(expected) && actual.length === expected.length) {
    for (const [i, item] of expected.entries()) yield* differences(actual[i], item, `${where}[${i}]`, relative);
  } else if (typeof actual === 'number' && Number.isFinite(expected)) {
    if (!(Math.abs(actual - expected) <= relative * Math.abs(expected) + ABSOLUTE)) {
      yield `${where} is ${actual}, Spark has ${expected}`;
    }
  } else if (!Object.is(actual, expected)) {
    const shown = (value) => (Array.isArray(value) ? `${value.length} items: ${value.slice(0, 12)}` : value);
    yield `${where} is ${shown(actual)}, Spark has ${shown(expected)}`;
  }
}

/** Within the promised 1e-6. Every mismatch of a test is reported, not just the first. */
export function expectSame(actual, expected, what, relative = RELATIVE) {
  expect.soft([...differences(plain(actual), plain(expected), what, relative)].slice(0, 3)).toEqual([]);
}

/** The same text below the first line, which holds the uid, with its numbers compared as numbers. */
export function expectSameTrees(actual, expected, what) {
  const [ours, theirs] = [actual.split('\n').slice(1), expected.split('\n')];
  const differs = (line, i) =>
    line.replace(NUMBER, '#') !== ours[i]?.replace(NUMBER, '#') ||
    !differences(ours[i].match(NUMBER)?.map(Number), line.match(NUMBER)?.map(Number), '').next().done;
  const bad = theirs.findIndex(differs);
  if (bad >= 0) expect.soft(ours[bad], `${what}, line ${bad + 1}`).toBe(theirs[bad]);
  else expect.soft(ours.length, `lines of ${what}`).toBe(theirs.length);
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** Our generator is not Spark's, so a random fit promises only a mean error within 2% of Spark's. */
export function expectSameMeanError(errors, expected) {
  const ratio = mean(errors) / mean(expected);
  expect(Math.abs(ratio - 1), `our mean RMSE is ${ratio} times Spark's`).toBeLessThan(0.02);
}
