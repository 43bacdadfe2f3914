// `scripts/lib/wasm.mjs` writes the module that this file describes.

export interface CompiledRow {
  /** Returns nothing, or the encoded error. */
  apply(input: Float64Array, output: Float64Array): Uint8Array<ArrayBuffer> | undefined;
}

export interface Call {
  reserve(bytes: number): number;
  run(name: string, request: Uint8Array): boolean;
  outputs(): Uint32Array;
  compiled(): CompiledRow | undefined;
  free(): void;
}

export interface Glue {
  initSync(options: { module: WebAssembly.Module }): { memory: WebAssembly.Memory };
  simdLevel(ceiling?: string): string | undefined;
  has(operation: string): boolean;
  Call: new () => Call;
}

/** wasm-bindgen's bindings, afresh for each instance. */
export function createGlue(host: { progress(fraction: number): void; panicked(message: string): void }): Glue;
