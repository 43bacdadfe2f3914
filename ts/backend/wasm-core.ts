import { ArrowfitError } from '../errors.js';
import type { EncodedReply, EncodedRequest, RowFunction } from './types.js';
import { decodeReply } from './wire.js';

interface CompiledRow {
  apply(input: Float64Array, output: Float64Array): Uint8Array<ArrayBuffer> | undefined;
}

interface Call {
  reserve(bytes: number): number;
  run(name: string, request: Uint8Array): boolean;
  outputs(): Uint32Array;
  compiled(): CompiledRow | undefined;
  free(): void;
}

interface Glue {
  initSync(options: { module: WebAssembly.Module }): { memory: WebAssembly.Memory };
  simdLevel(ceiling?: string): string | undefined;
  Call: new () => Call;
}

/** What `wasm/glue.js` exports. */
export type CreateGlue = (host: { progress(fraction: number): void; panicked(message: string): void }) => Glue;

function outOfMemory(): ArrowfitError {
  const remedy = 'Use fewer rows or columns, fit from a scan, or use Node with the native addon.';
  return new ArrowfitError('OUT_OF_MEMORY', `WASM ran out of memory, of which it has at most 4 GB. ${remedy}`);
}

/** The WASM module on this thread. A trap spoils its instance, so the next call gets a new one. */
export class WasmCore {
  readonly simd: string | undefined;
  #instance: { glue: Glue; memory: WebAssembly.Memory } | undefined;
  #report: ((fraction: number) => void) | undefined;
  #panic: string | undefined;

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly createGlue: CreateGlue,
    private readonly simdCeiling?: string,
  ) {
    this.simd = this.#current().glue.simdLevel(simdCeiling);
  }

  #current(): { glue: Glue; memory: WebAssembly.Memory } {
    if (!this.#instance) {
      const glue = this.createGlue({
        progress: (fraction) => this.#report?.(fraction),
        panicked: (message) => {
          this.#panic = message;
        },
      });
      this.#instance = { glue, memory: glue.initSync({ module: this.module }).memory };
      glue.simdLevel(this.simdCeiling);
    }
    return this.#instance;
  }

  #trapped(cause: unknown): ArrowfitError {
    const panic = this.#panic;
    this.#instance = this.#panic = undefined;
    if (cause instanceof ArrowfitError) return cause;
    // A failed allocation is the one abort that does not pass through the panic hook.
    const isAbort = cause instanceof WebAssembly.RuntimeError && /unreachable/i.test(cause.message);
    if (panic === undefined ? isAbort : /capacity overflow/.test(panic)) return outOfMemory();
    const message = `internal error: ${panic ?? cause}. Please report this as a bug in arrowfit.`;
    return new ArrowfitError('INTERNAL', message, { cause });
  }

  call(request: EncodedRequest, report?: (fraction: number) => void): EncodedReply {
    const { glue, memory } = this.#current();
    this.#report = report;
    try {
      const call = new glue.Call();
      for (const buffer of request.buffers) {
        const address = buffer.length < 2 ** 31 ? call.reserve(buffer.length) >>> 0 : 0;
        if (address === 0) throw outOfMemory();
        if (buffer.length > 0) new Uint8Array(memory.buffer, address, buffer.length).set(buffer);
      }
      const failed = call.run(request.name, request.message);
      const places = call.outputs();
      const [message, ...buffers] = Array.from({ length: places.length / 2 }, (_, i) =>
        memory.buffer.slice(places[2 * i], places[2 * i] + places[2 * i + 1]),
      );
      const compiled = call.compiled();
      call.free();
      return { message, buffers, failed, compiled: compiled && this.#rowFunction(compiled) };
    } catch (error) {
      throw this.#trapped(error);
    } finally {
      this.#report = undefined;
    }
  }

  #rowFunction(compiled: CompiledRow): RowFunction {
    return {
      apply: (input, output) => {
        let failure: Uint8Array<ArrayBuffer> | undefined;
        try {
          failure = compiled.apply(input, output);
        } catch (error) {
          throw this.#trapped(error);
        }
        if (failure) decodeReply({ message: failure.buffer, buffers: [], failed: true });
      },
    };
  }
}
