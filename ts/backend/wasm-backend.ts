import { throwIfCancelled } from '../errors.js';
import type { Backend, Control, EncodedReply, EncodedRequest } from './types.js';
import { WasmCore } from './wasm-core.js';
import type { WorkerSetup } from './wasm-worker.js';
import { checkAttached } from './wire.js';
import { type SpawnWorker, WorkerPool } from './worker-pool.js';

export interface Workers {
  readonly spawn: SpawnWorker;
  readonly cores: number;
}

/** Where there are no workers, a call notices its signal when it starts and whenever it reports progress. */
async function callHere(core: WasmCore, request: EncodedRequest, { signal, report }: Control): Promise<EncodedReply> {
  if (signal) await new Promise((resolve) => setTimeout(resolve));
  throwIfCancelled(signal);
  request.buffers.forEach(checkAttached);
  return core.call(request, (fraction) => {
    report?.(fraction);
    throwIfCancelled(signal);
  });
}

export function wasmBackend(setup: WorkerSetup, workers?: Workers): Backend {
  const core = new WasmCore(setup.module, setup.simdCeiling);
  const pool = workers && new WorkerPool(setup, workers.spawn, workers.cores);
  return {
    kind: 'wasm',
    simd: core.simd,
    defaultThreads: 1,
    call: (request) => core.call(request),
    callAsync: (request, _threads, control) => (pool ? pool.call(request, control) : callHere(core, request, control)),
  };
}
