// Both ends of running WASM calls in a worker. Nothing here needs shared memory: cancelling ends the worker.
import { ArrowfitError, cancellation, type ErrorCode } from '../errors.js';
import { Turns } from './turns.js';
import type { Control, EncodedReply, EncodedRequest } from './types.js';
import type { WasmCore } from './wasm-core.js';

export type WorkerMessage =
  { progress: number } | { reply: EncodedReply } | { error: { code: ErrorCode; message: string } };

export interface WorkerHandle {
  post(request: EncodedRequest, transfer: ArrayBuffer[]): void;
  /** Whether the worker keeps the process alive. */
  hold(busy: boolean): void;
  terminate(): void;
}

export type SpawnWorker = (hear: (message: WorkerMessage) => void) => WorkerHandle;

export class WorkerClient {
  readonly #turns = new Turns(1);
  #worker: WorkerHandle | undefined;
  #hear: ((message: WorkerMessage) => void) | undefined;

  constructor(private readonly spawn: SpawnWorker) {}

  call(request: EncodedRequest, control: Control): Promise<EncodedReply> {
    return this.#turns.take(control.signal, () => this.#send(request, control));
  }

  #start(): WorkerHandle {
    const worker = this.spawn((message) => {
      if (this.#worker === worker) this.#hear?.(message);
    });
    return worker;
  }

  async #send(request: EncodedRequest, { signal, report }: Control): Promise<EncodedReply> {
    this.#worker ??= this.#start();
    const worker = this.#worker;
    let abort = () => {};
    try {
      worker.hold(true);
      return await new Promise<EncodedReply>((resolve, reject) => {
        abort = () => reject(cancellation(signal));
        signal?.addEventListener('abort', abort);
        this.#hear = (message) => {
          if ('progress' in message) report?.(message.progress);
          else if ('reply' in message) resolve(message.reply);
          else reject(new ArrowfitError(message.error.code, message.error.message));
        };
        // Posting a view would clone all of the buffer behind it.
        const buffers = request.buffers.map((buffer) => buffer.slice());
        worker.post(
          { ...request, buffers },
          buffers.map((buffer) => buffer.buffer),
        );
      });
    } catch (error) {
      this.#worker = undefined;
      worker.terminate();
      throw error;
    } finally {
      signal?.removeEventListener('abort', abort);
      this.#hear = undefined;
      worker.hold(false);
    }
  }
}

const PROGRESS_INTERVAL_MS = 25;

/** The worker's side of one call. */
export function answer(
  core: WasmCore,
  request: EncodedRequest,
  post: (message: WorkerMessage, transfer: ArrayBuffer[]) => void,
): void {
  let reported = Date.now();
  try {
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
}
