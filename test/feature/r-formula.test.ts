import { LinearRegression, Pipeline, RFormula } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, expectError } from '../support/index.js';
import { cells, of, slotNames } from './support.js';

const frame = of({ y: [1, 2, 4, 8], a: [1, 2, 3, 4], b: [0, 1, 0, 2], c: ['u', 'v', 'u', 'u'] });
const fit = (formula, data = frame, params = {}) => new RFormula({ formula, ...params }).fit(data);

test.each([
  ['y ~ (a + b + c)^2 - b:a', 'a b c a:c b:c', true],
  ['y ~ a * b * c - 1', 'a b a:b c a:c b:c a:b:c', false],
  ['y ~ -1 + (. - c)^99999999999', 'a b a:b', false],
  ['~ a:a + 0 + 1', 'a', true],
])('%s expands to %s', async (formula, terms, hasIntercept) => {
  const { resolvedFormula } = await fit(formula);
  expect(resolvedFormula.terms.map((term) => term.join(':')).join(' ')).toBe(terms);
  expect(resolvedFormula.hasIntercept).toBe(hasIntercept);
});

test('takes any column name', async () => {
  const odd = of({ y: [1, 2], 'a `b`': [3, 4], ['__proto__']: ['$&', '😀'], größe: [5, 6] });
  const output = (await fit('y ~ `a ``b``` + __proto__ + größe:__proto__', odd)).transform(odd);
  expect(slotNames(output, 'features')).toEqual(['a `b`', '__proto___$&', 'größe:__proto___$&', 'größe:__proto___😀']);
  expect(output.columns).toEqual([...odd.columns, 'features', 'label']);
});

test('scores without the label, and explains by term', async () => {
  const stages = [new RFormula({ formula: 'y ~ a + c + a:b' }), new LinearRegression()];
  const model = await new Pipeline({ stages }).fit(frame);
  expectClose(cells(model.transform(frame.drop('y')), 'prediction'), [1, 2, 4, 8], 1e-9);
  expectClose(model.predictRow({ a: 4, b: 2, c: 'u' }), 8, 1e-9);
  expect(model.contributions(frame).columns).toEqual(['baseValue', 'a', 'c', 'a:b']);
  await expectError(() => model.predictRow({ a: 4, b: 2, c: 'w' }), 'UNSEEN_CATEGORY', /^RFormulaModel: column "c"/);
});

test('skips a null inside an interaction', async () => {
  const model = await fit('y ~ a:b', frame, { handleInvalid: 'skip' });
  expect(cells(model.transform(of({ a: [2, null], b: [3, 1] })), 'features')).toEqual([[6]]);
});

test('never trains on a column that only shares the name of labelCol', async () => {
  await expectError(() => fit('y ~ a', frame.withColumn('label', 'b')), 'DUPLICATE_COLUMN', '"label"');
});

test('says what is wrong with a formula', async () => {
  await expectError(() => fit('y ~ log(a)'), 'INVALID_EXPRESSION', 'cannot call functions');
  for (const formula of ['', 'y', 'y ~', 'y ~ (a', 'y ~ a^0', 'y ~ 2', 'y ~ `a', 'y ~ a b']) {
    await expectError(() => fit(formula), 'INVALID_EXPRESSION', 'needs');
  }
  await expectError(() => fit('y ~ aa'), 'MISSING_COLUMN', '"aa"');
});

test('refuses a formula that is too deep or expands too far', async () => {
  await expectError(() => fit(`y ~ ${'('.repeat(100_000)}a${')'.repeat(100_000)}`), 'LIMIT_EXCEEDED', '100 deep');
  const names = Array.from({ length: 30 }, (_, i) => `x${i}`);
  await expectError(() => fit(`y ~ ${names.join('*')}`), 'LIMIT_EXCEEDED', 'Cross fewer');
  expect((await fit(`y ~ a${' + a:b'.repeat(50_000)}`)).resolvedFormula.terms).toEqual([['a'], ['a', 'b']]);
});
