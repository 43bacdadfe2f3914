import type { SpawnWorker } from '../backend/worker-pool.js';

/** Vite and webpack know a worker by this exact form, and emit its file. */
const fromFile = () => new Worker(new URL('./web-worker.js', import.meta.url), { type: 'module' });

let blobUrl: string | undefined;

function started(worker: Worker): Promise<Worker> {
  return new Promise((resolve, reject) => {
    worker.onmessage = () => resolve(worker);
    worker.onerror = (event) => {
      event.preventDefault();
      worker.terminate();
      reject(event);
    };
  });
}

/** The file is out of reach if the bundler did not emit it, or if the library came from another origin. */
async function start(): Promise<Worker> {
  if (blobUrl === undefined) {
    try {
      return await started(fromFile());
    } catch {
      const { source } = await import('../wasm/web-worker-source.js');
      blobUrl ??= URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
    }
  }
  try {
    return await started(new Worker(blobUrl));
  } catch (error) {
    // The file may have failed only for the moment.
    blobUrl = undefined;
    throw error;
  }
}

export const spawn: SpawnWorker = (hear) => {
  const fail = (why: string) => hear({ error: { code: 'BACKEND_UNAVAILABLE', message: `the WASM worker ${why}.` } });
  const worker = start().then(
    (running) => {
      running.onmessage = ({ data }) => hear(data);
      running.onerror = ({ message }) => fail(`failed: ${message}`);
      return running;
    },
    () => fail("did not start. Allow 'self', or else blob:, under worker-src in the Content-Security-Policy"),
  );
  return {
    post: (call, transfer) =>
      void worker.then((running) => running?.postMessage(call, transfer)).catch((error) => fail(`failed: ${error}`)),
    terminate: () => void worker.then((running) => running?.terminate()),
  };
};
