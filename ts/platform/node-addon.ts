import { createRequire } from 'node:module';
import { markAsUntransferable } from 'node:worker_threads';
import type { Backend, EncodedReply } from '../backend/types.js';
import { decodeReply } from '../backend/wire.js';

interface AddonReply extends Omit<EncodedReply, 'compiled'> {
  compiled?: { apply(input: Float64Array, output: Float64Array): EncodedReply | null };
}

interface Addon {
  simdLevel(ceiling?: string): string;
  availableThreads(): number;
  call(name: string, message: Uint8Array, buffers: readonly Uint8Array[], threads: number): AddonReply;
  BackgroundCall: new (
    threads: number,
  ) => {
    start(name: string, message: Uint8Array, buffers: readonly Uint8Array[]): Promise<EncodedReply>;
    progress(): number;
    cancel(): void;
  };
}

const PROGRESS_INTERVAL_MS = 25;

/** Rust reads these bytes while JavaScript runs on, so they must be neither moved nor shrunk. */
function pinned(bytes: Uint8Array): Uint8Array {
  if ('resizable' in bytes.buffer && bytes.buffer.resizable) return bytes.slice();
  markAsUntransferable(bytes.buffer);
  return bytes;
}

export function nativeBackend(simdCeiling: string | undefined): Backend {
  const addon: Addon = createRequire(import.meta.url)(`../native/arrowfit.${process.platform}-${process.arch}.node`);
  return {
    kind: 'native',
    simd: addon.simdLevel(simdCeiling),
    defaultThreads: addon.availableThreads(),

    call({ name, message, buffers }, threads) {
      const { compiled, ...reply } = addon.call(name, message, buffers, threads);
      if (!compiled) return reply;
      const apply = (input: Float64Array, output: Float64Array) => {
        const failure = compiled.apply(input, output);
        if (failure) decodeReply(failure);
      };
      return { ...reply, compiled: { apply } };
    },

    async callAsync({ name, message, buffers }, threads, { signal, report }) {
      const call = new addon.BackgroundCall(threads);
      const cancel = () => call.cancel();
      signal?.addEventListener('abort', cancel);
      const poll = report && setInterval(() => report(call.progress()), PROGRESS_INTERVAL_MS);
      try {
        return await call.start(name, message, buffers.map(pinned));
      } finally {
        clearInterval(poll);
        signal?.removeEventListener('abort', cancel);
      }
    },
  };
}
