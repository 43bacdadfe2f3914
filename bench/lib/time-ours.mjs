// Times our side of one job. Usage: time-ours.mjs REQUEST_JSON RESULT_FILE
import { writeFileSync } from 'node:fs';
import { backend, DataFrame } from 'arrowfit';
import benny from 'benny';
import { jobsOf } from './job.mjs';
import { readTable } from './tables.mjs';

/** @type {{ area: string, name: string, share: number, repeats: Record<string, number> }} */
const { area, name, share, repeats } = JSON.parse(process.argv[2]);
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
const start = performance.now();
/** @type {unknown} */
let result = await work.run();
const first = (performance.now() - start) / 1000;
const peakBytes = 1024 * process.resourceUsage().maxRSS - bytesBefore;

async function repeated() {
  let isTiming = false;
  const runOnce = async () => {
    // benny calls a case once before timing it, only to learn whether it is async.
    if (!isTiming) return;
    // As on the peers' side, the last result is let go first.
    result = undefined;
    result = await work.run();
  };
  const limits = { minSamples: repeats.leastRuns, minTime: 1e-6, maxTime: repeats.seconds };
  const options = { ...limits, onStart: () => (isTiming = true) };
  const { results } = await benny.suite(
    name,
    benny.add(name, async () => runOnce, options),
  );
  return results[0];
}

const later = first <= repeats.longest ? await repeated() : undefined;

/** @type {import('./results.mjs').OurTiming} */
const timing = {
  seconds: Math.min(first, later?.details.min ?? first) / (work.calls ?? 1),
  runs: 1 + (later?.samples ?? 0),
  quality: (await work.quality?.(/** @type {never} */ (result))) ?? null,
  peakBytes,
  tableBytes,
  simd,
};
writeFileSync(process.argv[3], JSON.stringify(timing));
