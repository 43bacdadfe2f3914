// Runs each side of a job in a fresh process.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { inRoot, root } from '../../scripts/lib/shell.mjs';
import { threadsOf } from './job.mjs';
import { readJson } from './results.mjs';
import { inCache } from './tables.mjs';

/** @typedef {import('./job.mjs').Job & { area: string }} Job */
/** @typedef {import('./results.mjs').PeerTiming} PeerTiming */

/**
 * A first run can be slow for the system's reasons, so each side then repeats its work for `seconds`, and at least
 * `leastRuns` times. The best time counts. Only a first run of more than `longest` seconds stands alone.
 */
const REPEATS = { seconds: 2, leastRuns: 2, longest: 8 };
/** For a job that compares only quality. */
const NO_REPEATS = { ...REPEATS, longest: 0 };

/** @param {Job} job */
const repeatsOf = (job) => (job.mustReach ? REPEATS : NO_REPEATS);

/**
 * @param {string} command
 * @param {string} script
 * @param {object} request
 * @param {NodeJS.ProcessEnv} variables
 */
function resultOf(command, script, request, variables) {
  const file = inCache(`result-${process.pid}.json`);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('OPENBLAS_'));
  const args = [inRoot('bench', 'lib', script), JSON.stringify(request), file];
  const env = { ...Object.fromEntries(inherited), ...variables };
  const { status, signal } = spawnSync(command, args, { cwd: root, env, stdio: ['ignore', 'ignore', 'inherit'] });
  if (status !== 0) throw new Error(`${script} ended with ${signal ?? `status ${status}`}.`);
  const result = JSON.parse(readFileSync(file, 'utf8'));
  rmSync(file);
  return result;
}

/**
 * @param {Job} job
 * @param {{ share?: number, threads?: number, simd?: string }} [changes]
 * @returns {import('./results.mjs').OurTiming}
 */
export function timeOurs(job, { share = 1, threads = threadsOf(job), simd } = {}) {
  const variables = {
    ARROWFIT_BACKEND: job.backend ?? 'native',
    ARROWFIT_THREADS: `${threads}`,
    ...(simd && { ARROWFIT_SIMD: simd }),
  };
  return resultOf(
    process.execPath,
    'time-ours.mjs',
    { area: job.area, name: job.name, share, repeats: repeatsOf(job) },
    variables,
  );
}

/** @param {Job} job */
const settingsOf = (job) => JSON.stringify([job.peers, job.options, threadsOf(job)]);

/**
 * The peers' times from their last run with this job's settings.
 * @param {Job} job
 * @returns {PeerTiming[]}
 */
export function rememberedPeers(job) {
  const kept = readJson(inCache('peers', `${job.name}.json`));
  return kept?.settings === settingsOf(job) ? kept.peers : [];
}

/**
 * @param {Job} job
 * @param {string} python
 * @param {string} only Time the peers that have this in their names, and remember the others.
 * @returns {PeerTiming[]}
 */
export function timePeers(job, python, only) {
  const threads = `${threadsOf(job)}`;
  const request = { area: job.area, function: job.peers, options: job.options ?? {}, only, repeats: repeatsOf(job) };
  const variables = { OMP_NUM_THREADS: threads, MKL_NUM_THREADS: threads, POLARS_MAX_THREADS: threads };
  /** @type {PeerTiming[]} */
  const timed = resultOf(python, 'time_peers.py', request, variables);
  const others = only ? rememberedPeers(job).filter((old) => timed.every(({ name }) => name !== old.name)) : [];
  const peers = [...others, ...timed];
  mkdirSync(inCache('peers'), { recursive: true });
  writeFileSync(inCache('peers', `${job.name}.json`), JSON.stringify({ settings: settingsOf(job), peers }));
  return peers;
}
