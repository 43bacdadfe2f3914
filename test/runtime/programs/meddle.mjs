// Changes, transfers or resizes a typed array at various moments of a fit, and prints each outcome.
import { setTimeout } from 'node:timers/promises';
import { boosted, line, linear } from './work.mjs';

const ROWS = 100_000;
const resizable = (bytes) => new ArrayBuffer(bytes, { maxByteLength: 2 * bytes });
let memory;
function inWasmMemory(bytes) {
  memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / 2 ** 16) });
  return memory.buffer;
}
const MEDDLING = {
  'memory.grow': { make: inWasmMemory, act: () => memory.grow(1) },
  overwrite: { act: (x) => new Uint8Array(x.buffer).fill(0xff) },
  clone: { act: (x) => structuredClone(x.buffer, { transfer: [x.buffer] }) },
  post: { act: (x) => new MessageChannel().port1.postMessage(null, [x.buffer]) },
  transfer: { act: (x) => x.buffer.transfer(0) },
  shrink: { make: resizable, act: (x) => x.buffer.resize(0) },
  grow: { make: resizable, act: (x) => x.buffer.resize(16 * ROWS) },
};

const { make, act } = MEDDLING[process.argv[2]];
const outcomes = [];
for (const estimator of [linear(), boosted(10)]) {
  const alone = (await estimator.fit(line(ROWS).frame)).predictRow({ x: 10 });
  for (const delay of [undefined, 0, 8]) {
    const { x, frame } = line(ROWS, make);
    const fit = estimator.fit(frame).then(
      (model) => (model.predictRow({ x: 10 }) === alone ? 'right' : 'another model'),
      (error) => `${error.code}: ${error.message}`,
    );
    if (delay !== undefined) await setTimeout(delay);
    try {
      act(x);
    } catch (error) {
      const isRefusal = error.name === 'DataCloneError' || /not detachable/.test(error.message);
      if (!isRefusal && error.code !== 'INVALID_ARGUMENT') throw error;
    }
    // Memory that was moved away is freed now, while the fit may still be reading.
    globalThis.gc();
    outcomes.push(await fit);
  }
}
console.log(JSON.stringify(outcomes));
