import { readCsv, readParquet } from 'arrowfit';
import { inRoot } from '../../scripts/lib/shell.mjs';
import { inCache } from '../lib/tables.mjs';

/** @param {string} name */
const sumOf = (name) => (/** @type {import('arrowfit').DataFrame} */ frame) =>
  Array.from(frame.column(name), Number).reduce((sum, value) => sum + Math.abs(value), 0);

const check = { measure: 'sum of one column', tolerance: 1e-9, equal: true };
/** At most 1.5 times as long as pyarrow. */
const PARQUET = { peers: 'read_parquet', mustReach: 0.67, aim: 1, check };

/** @type {import('../lib/job.mjs').Job[]} */
export const jobs = [
  {
    name: 'read-csv',
    title: 'readCsv; wide',
    table: 'wide.csv',
    peers: 'read_csv',
    mustReach: 0.8,
    aim: 1.5,
    check,
    prepare: () => ({ run: () => readCsv(inCache('wide.csv')), quality: sumOf('label') }),
  },
  {
    ...PARQUET,
    name: 'read-parquet-flights',
    title: 'readParquet, zstd; flights',
    options: { path: 'node_modules/vega-datasets/data/flights-3m.parquet', summed: 'delay' },
    prepare: () => ({
      run: () => readParquet(inRoot('node_modules/vega-datasets/data/flights-3m.parquet')),
      quality: sumOf('delay'),
    }),
  },
  {
    ...PARQUET,
    name: 'read-parquet-wide',
    title: 'readParquet, Snappy; wide',
    table: 'wide.parquet',
    options: { path: '.cache/bench/wide.parquet', summed: 'label' },
    prepare: () => ({ run: () => readParquet(inCache('wide.parquet')), quality: sumOf('label') }),
  },
];
