// Builds the addon for this machine and fits a line with it. The release workflow runs this on each platform.
import assert from 'node:assert/strict';
import { run } from './lib/shell.mjs';

run(process.execPath, ['scripts/build.mjs', '--release', 'native', 'ts']);
process.env.ARROWFIT_BACKEND = 'native';
const { backend, DataFrame, LinearRegression, Pipeline, VectorAssembler } = await import('arrowfit');

const x = Float64Array.from({ length: 100_000 }, (_, row) => row % 97);
const stages = [new VectorAssembler({ inputCols: ['x'], outputCol: 'features' }), new LinearRegression()];
const model = await new Pipeline({ stages }).fit(DataFrame.fromColumns({ x, label: x.map((value) => 2 * value + 1) }));
assert.ok(Math.abs(model.predictRow({ x: 10 }) - 21) < 1e-9);
console.log(backend());
