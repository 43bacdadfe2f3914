import { inspect } from 'node:util';
import * as arrow from 'apache-arrow';
import { DataFrame, Vectors } from 'arrowfit';
import { describe, expect, test, vi } from 'vitest';
import { expectClose, expectError } from '../support/index.js';

const types = (frame) => frame.schema.map(({ type }) => type);
const lines = (...all) => all.join('\n');

describe('constructors', () => {
  test('give back values of every type', () => {
    const full = {
      x: -0,
      long: 2n ** 62n,
      text: '\ufeffé😀',
      flag: false,
      time: new Date(-1),
      dense: Vectors.dense([1, 2]),
      sparse: Vectors.sparse(5, [3], [2]),
      none: null,
      ['__proto__']: 'own',
    };
    const frame = DataFrame.fromRows([full, {}]);
    expect(types(frame).join()).toBe('double,long,string,boolean,timestamp,vector,vector,void,string');
    const [first, second] = frame.toRows();
    expect(Object.entries(first)).toEqual(Object.entries(full));
    expect(Object.values(second)).toEqual(Array(9).fill(null));
  });

  test('share typed arrays of every kind', () => {
    const frame = DataFrame.fromColumns({ a: Uint8ClampedArray.of(200), b: Buffer.from([7]), c: BigInt64Array.of(5n) });
    expect(frame.toRows()).toEqual([{ a: 200, b: 7, c: 5 }]);
  });

  test('unwrap nested Arrow values', () => {
    const nested = [{ list: [[1], [2, 3]], name: 'a' }];
    expect(DataFrame.fromColumns({ nested: arrow.vectorFromArray(nested) }).toRows()).toEqual([{ nested: nested[0] }]);
  });

  test.each([
    [() => DataFrame.fromColumns([{ a: 1 }]), 'INVALID_ARGUMENT', 'fromRows'],
    [() => DataFrame.fromColumns(new Map()), 'INVALID_ARGUMENT', 'a Map'],
    [() => DataFrame.fromColumns({ a: 1 }), 'INVALID_ARGUMENT', 'column "a"'],
    [() => DataFrame.fromColumns({ a: new DataView(new ArrayBuffer(8)) }), 'INVALID_ARGUMENT', 'a DataView'],
    [() => DataFrame.fromColumns({ a: [new DataView(new ArrayBuffer(8))] }), 'INVALID_VALUE', 'row 0'],
    [() => DataFrame.fromColumns({ a: [1], b: [1, 2] }), 'SIZE_MISMATCH', '"b"'],
    [() => DataFrame.fromRows({ a: [1] }), 'INVALID_ARGUMENT', 'array'],
    [() => DataFrame.fromRows([{ a: 1 }, null]), 'INVALID_ARGUMENT', 'row 1'],
    [() => DataFrame.fromRows([[1, 2]]), 'INVALID_ARGUMENT', 'row 0'],
    [() => DataFrame.fromRows([{ a: 1 }, { a: '2' }]), 'INVALID_VALUE', 'row 1'],
  ])('refuse %s', (action, code, part) => expectError(action, code, part));
});

test.each([
  ['no columns', () => DataFrame.fromRows([])],
  ['no values', () => DataFrame.fromColumns({ a: [], b: new Float64Array() })],
  ['no rows left', () => DataFrame.fromRows([{ s: 'a', v: [1], w: Vectors.sparse(2, [], []) }]).filter('false')],
])('every verb works with %s', (_, make) => {
  const [frame] = make().withColumn('y', "'a' || 1").filter('true').dropna().fillna(0).sample(0.5).randomSplit([1, 1]);
  expect([frame.toRows(), frame.toArrow().numRows]).toEqual([[], 0]);
  expect(frame.showString()).toContain('y|');
  expect(frame.describe('y').column('y').toArray()).toEqual(['0', null, null, null, null]);
});

test('drop, rename and replace keep the order of columns', () => {
  const frame = DataFrame.fromRows([{ a: 1, b: 2, c: 3, d: 4 }]);
  const changed = frame.drop('b', ['absent']).withColumnRenamed('c', 'e').withColumn('a', 'e + d');
  expect(Object.entries(changed.toRows()[0]).flat()).toEqual(['a', 7, 'e', 3, 'd', 4]);
});

describe('fillna', () => {
  const frame = DataFrame.fromColumns({
    x: [Number.NaN, null, 1],
    n: arrow.vectorFromArray([null, 2, 3], new arrow.Int16()),
    s: ['a', null, ''],
    p: [null, true, false],
  });

  test('fills the columns of the type of the value, and keeps their types', () => {
    const filled = frame.fillna(0).fillna('?').fillna(true);
    expect(types(filled)).toEqual(types(frame));
    expect(filled.toRows().map(Object.values).join(' ')).toBe('0,0,a,true 0,2,?,true 1,3,,false');
  });

  test('widens integers that cannot hold the value', () => {
    expect([2.5, 1e6].map((n) => frame.fillna({ n }).toRows()[0].n)).toEqual([2.5, 1e6]);
  });

  test('touches only the subset', () => {
    expect(frame.fillna(9, { subset: 'n' }).toRows()[0]).toMatchObject({ x: Number.NaN, n: 9 });
  });

  test('refuses a value that cannot fill a named column', async () => {
    await expectError(() => frame.fillna({ s: 0 }), 'COLUMN_TYPE', '"s"');
    await expectError(() => frame.fillna(null), 'INVALID_ARGUMENT');
  });
});

describe('describe', () => {
  test('summarises numbers and text', () => {
    const frame = DataFrame.fromColumns({ x: [1, 3, null, 2], s: ['b', '4', 'B', null], p: [true, true, true, true] });
    expect(frame.describe().toRows().map(Object.values)).toEqual([
      ['count', '3', '3'],
      ['mean', '2.0', '4.0'],
      ['stddev', '1.0', null],
      ['min', '1.0', '4'],
      ['max', '3.0', 'b'],
    ]);
  });

  test('keeps its digits far from zero, and its extremes exact', () => {
    const count = 50_000;
    const x = Float64Array.from({ length: count }, (_, row) => 1e12 + row);
    const long = BigInt64Array.from({ length: count }, (_, row) => 2n ** 62n + BigInt((row + 5) % 9));
    const [, mean, stddev, min, max] = DataFrame.fromColumns({ x, long }).describe().toRows();
    expectClose(
      [Number(mean.x), Number(stddev.x)],
      [1e12 + (count - 1) / 2, Math.sqrt((count * (count + 1)) / 12)],
      1e-9,
    );
    expect([min.long, max.long]).toEqual([2n ** 62n, 2n ** 62n + 8n].map(String));
  });
});

describe('show', () => {
  const frame = DataFrame.fromColumns({
    x: [1, 1e7, null],
    text: ['東京', '\x1b[31mred\n', 'a'.repeat(21)],
    v: [Vectors.sparse(3, [1], [2]), null, Vectors.sparse(3, [], [])],
  });

  test("has Spark's layout, and escapes control characters", () => {
    expect(frame.showString()).toBe(
      lines(
        '+-----+--------------------+-------------+',
        '|    x|                text|            v|',
        '+-----+--------------------+-------------+',
        '|  1.0|                東京|(3,[1],[2.0])|',
        '|1.0E7|     \\u001b[31mred\\n|         NULL|',
        '| NULL|aaaaaaaaaaaaaaaaa...|    (3,[],[])|',
        '+-----+--------------------+-------------+',
        '',
      ),
    );
    expect(frame.select('text').showString(1, { truncate: false })).toBe(
      lines('+----+', '|text|', '+----+', '|東京|', '+----+', 'only showing top 1 row'),
    );
  });

  test('keeps both ends of 91 columns within the width', () => {
    const wide = DataFrame.fromColumns(
      Object.fromEntries(Array.from({ length: 91 }, (_, at) => [`_c${at}`, [at / 7]])),
    );
    const text = wide.showString(5, { width: 100 });
    expect(text).toMatch(/_c0\|.*\|\.\.\.\|.*_c90\|\n.*of 91 columns/s);
    expect(Math.max(...text.split('\n').map((line) => line.length))).toBeLessThanOrEqual(100);
    expect(wide.showString(1, { vertical: true }).match(/_c\d+ +\|/g)).toHaveLength(91);
  });

  test('prints, as do printSchema and console.log', () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    frame.show({ truncate: 5 });
    frame.select('x').printSchema();
    expect(log.mock.calls).toEqual([
      [frame.showString(20, { truncate: 5 })],
      ['root\n |-- x: double (nullable = true)\n'],
    ]);
    log.mockRestore();
    expect(inspect(frame)).toMatch(/^DataFrame of 3 rows \[x: double, text: string, v: vector\]\n\+-/);
  });
});
