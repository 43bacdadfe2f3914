import { readFileSync } from 'node:fs';
import { GeneralizedLinearRegression, LinearRegression } from 'arrowfit';
import { expect, test } from 'vitest';
import { expectClose, needSharedData, sharedData } from '../support/index.js';
import { assembled, estimates, named, range } from './support.js';

const power = (x, degree) => range(degree).reduce((product) => product * x, 1);
const powers = (xs, degree) => Array.from({ length: degree }, (_, j) => xs.map((x) => power(x, j + 1)));

test.for(['Norris', 'Longley', 'Wampler1', 'NoInt1'])('NIST %s has 9 correct digits', async (name, context) => {
  needSharedData(context);
  const lines = readFileSync(sharedData(`nist/${name}.dat`), 'utf8').split('\n');
  const words = (line) => line.trim().split(/\s+/);
  const certified = lines.filter((line) => /^\s+B\d+\s+[-\d]/.test(line)).map((line) => words(line).map(Number));
  const rows = lines
    .slice(60)
    .filter((line) => line.trim())
    .map((line) => words(line).map(Number));
  const [label, ...xs] = rows[0].map((_, j) => range(rows.length, (i) => rows[i][j]));
  const fitIntercept = name !== 'NoInt1';
  const frame = assembled(named(name === 'Wampler1' ? powers(xs[0], 5) : xs), { label });
  const model = await new LinearRegression({ fitIntercept }).fit(frame);

  if (fitIntercept) certified.push(certified.shift());
  expectClose(
    estimates(model).slice(0, certified.length),
    certified.map((row) => row[1]),
    1e-9,
  );
  expectClose(
    model.summary.coefficientStandardErrors,
    certified.map((row) => row[2]),
    1e-9,
    name === 'Wampler1' ? 1e-8 : 0,
  );
  expect(model.warnings).toEqual([]);
});

/** Whole numbers throughout, so the data is exact. The noise is a difference of order degree + 1, which no such polynomial can fit. */
function polynomial(degree, noise, repeats) {
  const choose = (n, k) => (k > n ? 0 : k === 0 ? 1 : (choose(n, k - 1) * (n - k + 1)) / k);
  const coefficients = [...range(degree + 1, (j) => (j % 2 ? -1 : 1) * (1 + (j % 3)))];
  const xs = range(21 * repeats, (i) => i % 21);
  const exact = (x) => coefficients.reduceRight((sum, coefficient) => sum * x + coefficient);
  const label = range(21, (x) => exact(x) + noise * (-1) ** x * choose(degree + 1, x));
  const frame = assembled(named(powers(xs, degree)), { label: xs.map((x) => label[x]) });
  return { frame, expected: [...coefficients.slice(1), coefficients[0]] };
}

test.for([
  [0, 1],
  [1000, 1],
  [1000, 2000],
])('a degree-10 polynomial with noise %d, repeated %d times, has 9 digits', async ([noise, repeats]) => {
  const { frame, expected } = polynomial(10, noise, repeats);
  for (const estimator of [new LinearRegression(), new GeneralizedLinearRegression()]) {
    const model = await estimator.fit(frame);
    expectClose(estimates(model), expected, 1e-9);
    expect(model.warnings).toEqual([]);
  }
});

test('a large table with two nearly equal columns is refined to 9 digits', async () => {
  const rows = 60_000;
  const columns = Array.from({ length: 60 }, (_, j) =>
    range(rows, (i) => Math.round(2 ** 14 * Math.sin(i * (j + 1) + j))),
  );
  columns[59] = columns[0].map((x, i) => x + (i % 3));
  const label = range(rows, (i) => columns.reduce((sum, column, j) => sum + (j + 1) * column[i], 7));
  const model = await new LinearRegression().fit(assembled(named(columns), { label }));
  expectClose(estimates(model), [...range(60, (j) => j + 1), 7], 1e-9);
});
