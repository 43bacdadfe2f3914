// Uses the library in worker threads alone, ending some in the middle of a fit, and prints their predictions.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const run = async (job) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: job });
    const exit = once(worker, 'exit');
    const [message] = await once(worker, 'message');
    if (job === 'endless') worker.terminate();
    await exit;
    return message;
  };
  await Promise.all(['endless', 'endless'].map(run));
  const results = await Promise.all(['fit', 'endless', 'fit', 'fit', 'endless', 'fit'].map(run));
  console.log(JSON.stringify(results));
} else {
  const { line, linear, startEndlessFit } = await import('./work.mjs');
  const { frame } = line(100_000);
  if (workerData === 'endless') {
    await Promise.all([startEndlessFit(frame), startEndlessFit(frame)]);
    parentPort.postMessage('ended');
  } else parentPort.postMessage(Math.round((await linear().fit(frame)).predictRow({ x: 10 })));
}
