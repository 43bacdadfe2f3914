// The worker's side of running WASM calls off the event loop. `worker-pool.ts` is the other side.
import { ArrowfitError, type ErrorCode } from '../errors.js';
import type { EncodedReply, EncodedRequest } from './types.js';
import { WasmCore } from './wasm-core.js';

export interface WorkerCall {
  readonly module: WebAssembly.Module;
  readonly simdCeiling?: string;
  readonly request: EncodedRequest;
}

export type WorkerMessage =
  { progress: number } | { reply: EncodedReply } | { error: { code: ErrorCode; message: string } };

const PROGRESS_INTERVAL_MS = 25;

/** The worker's listener for calls. */
export function serve(post: (message: WorkerMessage, transfer: ArrayBuffer[]) => void): (call: WorkerCall) => void {
  let core: WasmCore | undefined;
  return ({ module, simdCeiling, request }) => {
    let reported = Date.now();
    try {
      if (!core?.has(request.name)) core = new WasmCore(module, simdCeiling);
      const reply = core.call(request, (progress) => {
        if (Date.now() - reported < PROGRESS_INTERVAL_MS) return;
        reported = Date.now();
        post({ progress }, []);
      });
      post({ reply }, [reply.message, ...reply.buffers]);
    } catch (error) {
      const { code, message } =
        error instanceof ArrowfitError ? error : { code: 'INTERNAL' as const, message: `${error}` };
      post({ error: { code, message } }, []);
    }
  };
}
