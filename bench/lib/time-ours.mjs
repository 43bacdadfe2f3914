// Times our side of one job. Usage: time-ours.mjs REQUEST_JSON RESULT_FILE
import { writeFileSync } from 'node:fs';
import { backend, DataFrame } from 'arrowfit';
import benny from 'benny';
import { jobsOf } from './job.mjs';
import { readTable } from './tables.mjs';

/** @type {{ area: string, name: string, share: number, budget: number }} */
const { area, name, share, budget } = JSON.parse(process.argv[2]);
const job = (await jobsOf(area)).find((each) => each.name === name);
if (!job) throw new Error(`bench/jobs/${area}.mjs has no job named ${name}.`);

let tableBytes = 0;
const work = await job.prepare({
  get train() {
    const { table, bytes } = readTable(`${job.table}`, share);
    tableBytes = bytes;
    return DataFrame.fromArrow(table);
  },
  get test() {
    return DataFrame.fromArrow(readTable(`${job.table}-test`).table);
  },
});

const { simd } = backend();
const bytesBefore = process.memoryUsage.rss();
/** @type {number | undefined} */
let peakBytes;
/** @type {unknown} */
let result;
let isTiming = false;

async function runOnce() {
  // benny calls a case once before timing it, only to learn whether it is async.
  if (!isTiming) return;
  // As on the peers' side, the last result is let go first.
  result = undefined;
  result = await work.run();
  peakBytes ??= 1024 * process.resourceUsage().maxRSS - bytesBefore;
}

const options = { minSamples: 1, minTime: 1e-6, maxTime: budget, onStart: () => (isTiming = true) };
const { results } = await benny.suite(
  name,
  benny.add(name, async () => runOnce, options),
);

/** @type {import('./results.mjs').OurTiming} */
const timing = {
  seconds: results[0].details.min / (work.calls ?? 1),
  runs: results[0].samples,
  quality: (await work.quality?.(/** @type {never} */ (result))) ?? null,
  peakBytes: peakBytes ?? 0,
  tableBytes,
  simd,
};
writeFileSync(process.argv[3], JSON.stringify(timing));
