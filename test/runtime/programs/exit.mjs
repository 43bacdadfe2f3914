// Ends in the way that its argument names. The library must neither crash the process nor keep it alive.
import { boosted, line, linear, startEndlessFit } from './work.mjs';

const { frame } = line(100_000);
if (process.argv[2] === 'idle') await linear().fit(frame, { onProgress() {} });
else if (process.argv[2] === 'holding') {
  // The addon made these predictions, and has read them again.
  globalThis.kept = (await boosted(2).fit(frame)).transform(frame).select('x', 'prediction');
  await linear({ labelCol: 'prediction', predictionCol: 'again' }).fit(globalThis.kept);
} else {
  const stop = new AbortController();
  await startEndlessFit(frame, stop.signal);
  if (process.argv[2] === 'cancelled') stop.abort();
}
console.log('"done"');
if (process.argv[2] === 'mid-fit') process.exit(0);
