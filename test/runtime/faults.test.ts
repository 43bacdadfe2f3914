// Each program runs in a process of its own, where a crash or a hang shows as a failure to end with status 0.
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { backend } from 'arrowfit';
import { describe, expect, test } from 'vitest';
import { expectError } from '../support/index.js';
import { boosted, line, linear, startEndlessFit } from './programs/work.mjs';

async function outputOf(program, { args = [], flags = [], env = {} } = {}) {
  const path = fileURLToPath(new URL(`./programs/${program}.mjs`, import.meta.url));
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [...flags, path, ...args], {
    env: { ...process.env, ...env },
    timeout: 170_000,
  });
  // Under scripts/check-unsafe.mjs, each allocation that is refused is also reported.
  expect(stderr.replace(/^.*AddressSanitizer failed to allocate.*\n/gm, '')).toBe('');
  return JSON.parse(stdout);
}

describe('an array that is meddled with during a fit', () => {
  const flags = ['--expose-gc', ...('transfer' in ArrayBuffer.prototype ? [] : ['--harmony-rab-gsab-transfer'])];

  test.each(['clone', 'post', 'transfer', 'shrink', 'memory.grow'])(
    'by %s gives the right model, or says so',
    async (how) => {
      for (const outcome of await outputOf('meddle', { args: [how], flags })) {
        expect(outcome).toMatch(/^right$|^INVALID_VALUE: .*transfer or resize/);
      }
    },
  );

  test('by growing gives the right model', async () => {
    expect(await outputOf('meddle', { args: ['grow'], flags })).toEqual(Array(6).fill('right'));
  });

  test('by overwriting gives a model or an ordinary error', async () => {
    for (const outcome of await outputOf('meddle', { args: ['overwrite'], flags })) {
      expect(outcome).toMatch(/^right$|^another model$|^INVALID_VALUE: /);
    }
  });
});

test('a request that claims more rows, slots or groups than any memory holds does not end the process', async () => {
  expect(await outputOf('claims')).toBeGreaterThan(1000);
});

test('a frame whose array has been transferred says so', async () => {
  const model = await linear().fit(line(10).frame);
  const { x, frame } = line(10);
  structuredClone(x.buffer, { transfer: [x.buffer] });
  await expectError(() => model.transform(frame), 'INVALID_VALUE', /transfer or resize/);
});

test('worker threads fit side by side, and can be terminated in the middle of a fit', async () => {
  // With this, glibc unmaps a freed array, so that a late read of it is a crash.
  const env = { MALLOC_MMAP_THRESHOLD_: '65536' };
  expect(await outputOf('threads', { env })).toEqual([21, 'ended', 21, 21, 'ended', 21]);
});

test.each(['idle', 'holding', 'cancelled', 'mid-fit'])('the process can end: %s', async (how) => {
  expect(await outputOf('exit', { args: [how] })).toBe('done');
});

test('fifty fits at once give what they give alone', async () => {
  const { frame } = line(40_000);
  const estimators = Array.from({ length: 50 }, (_, i) => (i % 2 ? linear({ regParam: i }) : boosted(1 + (i % 7))));
  const predict = async (estimator) => (await estimator.fit(frame)).predictRow({ x: 10 });
  const together = await Promise.all(estimators.map(predict));
  for (const [i, estimator] of estimators.entries()) expect(together[i]).toBe(await predict(estimator));
  expect(new Set(together).size).toBeGreaterThan(25);
});

test('fifty fits leave file I/O free, and all can be cancelled, running or waiting', async () => {
  const { frame } = line(40_000);
  const stops = Array.from({ length: 50 }, () => new AbortController());
  const fits = await Promise.all(stops.map(({ signal }) => startEndlessFit(frame, signal)));
  expect(await readFile(new URL(import.meta.url), 'utf8')).toContain('file I/O');
  for (const stop of stops.reverse()) stop.abort();
  expect(await Promise.all(fits.map(({ outcome }) => outcome))).toEqual(Array(50).fill('CANCELLED'));
  expect((await linear().fit(frame)).predictRow({ x: 10 })).toBeCloseTo(21, 9);
});

test('a short call does not wait for a long fit', async () => {
  const [{ frame }, stop] = [line(40_000), new AbortController()];
  const { outcome } = await startEndlessFit(frame, stop.signal);
  expect((await linear().fit(frame)).predictRow({ x: 10 })).toBeCloseTo(21, 9);
  stop.abort();
  expect(await outcome).toBe('CANCELLED');
});

test.runIf(backend().kind === 'wasm')(
  'running out of WASM memory is a clear error, and models go on working',
  async () => {
    const failure = expect.stringMatching(/^OUT_OF_MEMORY: .*Use fewer rows/);
    const outcomes = await outputOf('cramped', { flags: ['--wasm-max-mem-pages=512'] });
    expect(outcomes).toEqual([21, failure, failure, failure, failure, 21, 21]);
  },
);
