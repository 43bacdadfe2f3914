import * as arrow from 'apache-arrow';
import { callFunction, col, DataFrame, expr, lit, when } from 'arrowfit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseExpression } from '../../dist/frame/sql/parse.js';
import { expressionSql } from '../../dist/frame/sql/print.js';
import { expectError } from '../support/index.js';

const frame = DataFrame.fromColumns({
  i: Int32Array.of(6, 0, -7),
  x: [1.5, null, Number.NaN],
  s: ['12', 'n/a', null],
  'odd `name`.é': [1, 2, 3],
  v: [[1], null, [3]],
});

const valuesOf = (expression, from = frame) =>
  from
    .withColumn('out', expression)
    .toRows()
    .map((row) => row.out);

test.each([
  ['CASE WHEN i <> 0 THEN 42 / i END', [7, null, -6]],
  ["CASE WHEN s <> 'n/a' THEN CAST(s AS INT) ELSE -1 END", [12, -1, -1]],
  ['i = 0 OR 6 / i > 0', [true, true, false]],
  ['i <> 0 AND 6 / i > 0', [true, false, false]],
  ['coalesce(i, 1 div i)', [6, 0, -7]],
  ['x / i', [0.25, null, Number.NaN]],
  ['try_cast(s AS DOUBLE)', [12, null, null]],
  ['try_add(i, 2147483647)', [null, 2147483647, 2147483640]],
  ['`odd ``name``.é` + I', [7, 2, -4]],
  ['v IS NULL', [false, true, false]],
  ["x IN (1.5, CAST('NaN' AS DOUBLE))", [true, null, true]],
  ["'😀' IN ('\\uFFFD', '😀', 'a')", [true, true, true]],
  ['9007199254740993 + i', [9007199254740999n, 9007199254740993n, 9007199254740986n]],
  ['-2147483648 /* least */ + 0 -- int', [-2147483648, -2147483648, -2147483648]],
  ['NULL', [null, null, null]],
])('%s', (sql, expected) => expect(valuesOf(sql)).toEqual(expected));

test.each([
  ['round(2.675D, 2)', 2.68],
  ['bround(2.665D, 2)', 2.66],
  ['round(-0.4D)', 0],
  ['round(1250, -2)', 1300],
  ['bround(1250, -2)', 1200],
  ['round(1e300, -301)', 0],
  ["concat_ws('-', 'a', NULL, 3)", 'a-3'],
  ["lpad('é', 4, 'xy') || rpad('abc', 2)", 'xyxéab'],
  ["left('héllo', 2) || right('héllo', 9) || right('x', 0) || reverse('aé')", 'héhélloéa'],
  ["split_part('a.b.c', '.', -1) || split_part('a', '.', 2) || repeat('z', 2)", 'czz'],
  ["instr('héllo', 'l')", 3],
  ["'aXbXc' LIKE '%X_'", true],
  ["string(add_months(DATE '2024-01-31', 1))", '2024-02-29'],
  ["string(trunc(DATE '2021-01-01', 'week'))", '2020-12-28'],
  ["string(trunc(make_date(2021, 8, 9), 'QUARTER'))", '2021-07-01'],
  ["weekofyear(DATE '2021-01-03')", 53],
  ["string(TIMESTAMP '1969-12-31T23:59:59.1234567+01:30')", '1969-12-31 22:29:59.123456'],
  ['extract(SECOND FROM timestamp_millis(-1500))', 58.5],
  ['unix_millis(timestamp_seconds(1.5)) + unix_date(DATE "1970-01-03")', 1502],
  ['nvl2(NULL, 1, 2)', 2],
])('%s is %s', (sql, expected) => expect(valuesOf(sql, frame.limit(1))).toEqual([expected]));

test.each([
  ['6 / i', 'INVALID_VALUE', 'row 1: 6.0 cannot be divided by 0.0. Use try_divide'],
  ['CASE WHEN 6 / i > 0 THEN 1 END', 'INVALID_VALUE', 'row 1'],
  ['6 / i IS NULL', 'INVALID_VALUE', 'row 1'],
  ['x > 0 AND 6 / i > 0', 'INVALID_VALUE', 'row 1'],
  ['try_cast(6 / i AS INT)', 'INVALID_VALUE', 'divided'],
  ['double(s)', 'INVALID_VALUE', 'row 1: "n/a" cannot be cast to double'],
  ['int(x)', 'INVALID_VALUE', 'row 2: NaN'],
  ['i * 1000000000', 'INVALID_VALUE', 'row 0: 6 * 1000000000 overflows the type integer'],
  ['sqr(x)', 'INVALID_EXPRESSION', 'Did you mean "sqrt"'],
  ['avg(x)', 'INVALID_EXPRESSION', 'many rows'],
  ['pow(x)', 'INVALID_EXPRESSION', 'takes 2 arguments, not 1'],
  ['i > 0 && x > 0', 'INVALID_EXPRESSION', 'AND or OR'],
  ['odd name', 'INVALID_EXPRESSION', 'backquotes'],
  ["s = 'open", 'INVALID_EXPRESSION', 'closing'],
  ['constructor(i)', 'INVALID_EXPRESSION', 'no function'],
  ["double(DATE '2020-01-01')", 'INVALID_EXPRESSION', 'unix_date'],
  ['v + 1', 'COLUMN_TYPE', 'vector'],
  ['ss', 'MISSING_COLUMN', '"ss"'],
  ["repeat(repeat('abc', 100000), 100000)", 'LIMIT_EXCEEDED', 'text'],
])('%s fails', (sql, code, part) => expectError(() => frame.withColumn('out', sql), code, part));

describe('limits', () => {
  test.each([
    ['brackets', `${'('.repeat(1e5)}i${')'.repeat(1e5)}`],
    ['calls', `${'abs('.repeat(1e5)}i${')'.repeat(1e5)}`],
    ['signs', `${'- '.repeat(1e5)}i`],
    ['a chain', Array(1e5).fill('i').join('+')],
    ['a list', `i IN (${Array(2e5).fill(1)})`],
  ])('refuse too many %s', (_, sql) => expectError(() => frame.filter(sql), 'LIMIT_EXCEEDED'));

  test('refuse a built expression that doubles at each step', async () => {
    const doubled = (column, times) => (times === 0 ? column : doubled(column.plus(column), times - 1));
    await expectError(() => doubled(col('i'), 40), 'LIMIT_EXCEEDED');
  });

  test('leave room for a sum of 499 terms and a list of 50,000', () => {
    expect(valuesOf(Array(499).fill('i').join(' + '))).toEqual([2994, 0, -3493]);
    expect(valuesOf(`${'abs('.repeat(498)}i${')'.repeat(498)}`)).toEqual([6, 0, 7]);
    expect(valuesOf(col('i').isin(Array.from({ length: 5e4 }, (_, n) => 2 * n)))).toEqual([true, true, false]);
  });
});

test('long, chunked and dictionary columns give what JavaScript does, and errors name the first row', async () => {
  const id = Array.from({ length: 40_003 }, (_, row) => row);
  const chunked = (values, type) =>
    arrow.vectorFromArray(values.slice(0, 17_001), type).concat(arrow.vectorFromArray(values.slice(17_001), type));
  const [n, word] = [id.map((row) => (row % 11 ? row : null)), id.map((row) => (row % 13 ? `w${row % 5}` : null))];
  const big = DataFrame.fromColumns({
    n: chunked(n, new arrow.Int32()).slice(3),
    word: chunked(word, new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32())).slice(3),
  });
  const expected = (of) => id.slice(3).map((row) => (n[row] === null || word[row] === null ? null : of(row)));
  expect(valuesOf('word || n', big)).toEqual(expected((row) => word[row] + row));
  expect(valuesOf('n % 3 = length(word)', big)).toEqual(expected((row) => row % 3 === 2));
  expect(big.filter("word = 'w1' AND n > 0").count()).toBe(expected((row) => row % 5 === 1).filter(Boolean).length);
  await expectError(() => big.filter('1 / (n % 19000) > 0'), 'INVALID_VALUE', 'row 18997:');
});

test('every unit of date and time is read alike', () => {
  const time = new Date('1969-07-20T20:17:40Z');
  const types = [arrow.TimestampSecond, arrow.TimestampMillisecond, arrow.TimestampMicrosecond, arrow.DateMillisecond];
  const columns = types.map((Type, at) => [`t${at}`, arrow.vectorFromArray([time], new Type())]);
  const texts = DataFrame.fromColumns(Object.fromEntries(columns)).select(
    columns.map(([name]) => col(name).cast('string')),
  );
  expect(Object.values(texts.toRows()[0])).toEqual([...Array(3).fill('1969-07-20 20:17:40'), '1969-07-20']);
});

describe('builders', () => {
  test.each([
    [col('i').plus(1).multiply(2).minus(col('i')).divide(4).mod(2), '((i + 1) * 2 - i) / 4 % 2'],
    [col('i').gt(0).or(col('x').isNull()).and(col('s').like('1%').not()), "(i > 0 OR x IS NULL) AND NOT s LIKE '1%'"],
    [when('i > 0', 'up').when(col('i').lt(0), 'down').otherwise('i'), "if(i > 0, 'up', if(i < 0, 'down', 'i'))"],
    [col('i').between(0, 6).eqNullSafe(col('x').isNaN()), '(i BETWEEN 0 AND 6) <=> isnan(x)'],
    [callFunction('POW', col('s').tryCast('int').negate(), 2), 'pow(-try_cast(s AS INT), 2)'],
    [col('i').isin([]), 'false'],
    [lit(new Date(1500)), 'timestamp_millis(1500)'],
  ])('%s', (column, sql) => expect(valuesOf(column)).toEqual(valuesOf(sql)));

  test('name their columns as Spark does', () => {
    const selected = frame.select(col('i').cast('double'), [col('x').plus(1), expr('ln(x) y')], lit('a').alias('b'));
    expect(selected.columns).toEqual(['i', '(x + 1)', 'y', 'b']);
    expect(frame.selectExpr('* EXCEPT (v, s)', 'i + 1 AS i', '1 one').columns).toEqual([
      'i',
      'x',
      'odd `name`.é',
      'one',
    ]);
  });

  test.each([
    [() => col('i') + 1, 'INVALID_EXPRESSION'],
    [() => col('i').otherwise(1), 'INVALID_EXPRESSION'],
    [() => col('i').plus(undefined), 'INVALID_ARGUMENT'],
    [() => callFunction('ln(x); --', 1), 'INVALID_ARGUMENT'],
    [() => frame.filter((row) => row.i > 0), 'INVALID_ARGUMENT'],
    [() => frame.filter('i'), 'INVALID_EXPRESSION'],
    [() => frame.select('i', 'i'), 'DUPLICATE_COLUMN'],
  ])('refuse %s', (action, code) => expectError(action, code));
});

describe('any text', () => {
  const awkward = fc.string({ unit: fc.constantFrom(...'\'"`\\$%_ \n\0;-/*aué😀') });

  test('stays a name or a string when it is printed for Spark', () => {
    const property = fc.property(awkward, awkward, fc.double(), (name, text, number) => {
      const { node } = col(name).equalTo(text);
      expect(parseExpression(expressionSql(node))).toEqual(node);
      expect(valuesOf(expressionSql(lit(number).node))[0]).toBe(number);
    });
    fc.assert(property, { seed: 1 });
  });

  test('gives a column or an error of ours', () => {
    const leaf = fc.constantFrom(
      ...[
        'i',
        'x',
        's',
        'v',
        'NULL',
        'true',
        '0',
        '-1',
        '2147483647',
        '1e308',
        '1F',
        '-9223372036854775808',
        "''",
        "'é%'",
        "DATE '2020-02-29'",
        'timestamp(i)',
      ],
    );
    const names = `round bround pmod div substring lpad right repeat replace split_part concat_ws like greatest coalesce nanvl if
      nullif floor abs year hour weekofyear add_months make_date date_add datediff last_day date tinyint string timestamp isnull`;
    const { tree } = fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 2 },
        leaf,
        fc
          .tuple(tie('tree'), fc.constantFrom(...'+ - * / % = < <=> AND OR || IN IS ('.split(' ')), tie('tree'))
          .map(([a, op, b]) => `(${a} ${op} (${b}))`),
        fc
          .tuple(fc.constantFrom(...names.split(/\s+/)), fc.array(tie('tree'), { minLength: 1, maxLength: 3 }))
          .map(([name, args]) => `${name}(${args})`),
      ),
    }));
    const property = fc.property(tree, (sql) => {
      try {
        expect(frame.withColumn('out', sql).count()).toBe(3);
      } catch (error) {
        expect(error.code, error.message).toMatch(/INVALID_|COLUMN_TYPE|LIMIT/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 3000) });
  });
});
