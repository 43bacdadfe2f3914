import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Backend, InitOptions } from '../backend/types.js';
import { type CreateGlue, WasmCore } from '../backend/wasm-core.js';
import { WorkerClient } from '../backend/wasm-worker.js';
import { ArrowfitError } from '../errors.js';

export function createCore(module: WebAssembly.Module, simdCeiling: string | undefined): WasmCore {
  const { createGlue }: { createGlue: CreateGlue } = createRequire(import.meta.url)('../wasm/glue.js');
  return new WasmCore(module, createGlue, simdCeiling);
}

function compile({ wasm = new URL('../wasm/arrowfit.wasm', import.meta.url) }: InitOptions): WebAssembly.Module {
  if (wasm instanceof WebAssembly.Module) return wasm;
  return new WebAssembly.Module(typeof wasm === 'string' || wasm instanceof URL ? readFileSync(wasm) : wasm);
}

export function wasmBackend(options: InitOptions, simdCeiling: string | undefined, reason: string): Backend {
  let module: WebAssembly.Module;
  let core: WasmCore;
  try {
    module = compile(options);
    core = createCore(module, simdCeiling);
  } catch (cause) {
    const message = `${reason}, and the WASM module did not load: ${cause}. Reinstall arrowfit, or run "npm run build".`;
    throw new ArrowfitError('BACKEND_UNAVAILABLE', message, { cause });
  }
  const client = new WorkerClient((hear) => {
    const worker = new Worker(new URL('./node-worker.js', import.meta.url), {
      workerData: { module, simdCeiling },
      execArgv: [],
    });
    worker.on('message', hear);
    worker.on('error', (error) => hear({ error: { code: 'INTERNAL', message: `the WASM worker failed: ${error}` } }));
    return {
      post: (request, transfer) => worker.postMessage(request, transfer),
      hold: (busy) => (busy ? worker.ref() : worker.unref()),
      terminate: () => void worker.terminate(),
    };
  });
  return {
    kind: 'wasm',
    simd: core.simd ?? 'scalar',
    defaultThreads: 1,
    reason,
    call: (request) => core.call(request),
    callAsync: (request, _threads, control) => client.call(request, control),
  };
}
