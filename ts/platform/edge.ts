// Edge runtimes have no workers, and cannot compile bytes: the module is imported, already compiled.
import type { Backend, InitOptions, Platform } from '../backend/types.js';
import { wasmBackend } from '../backend/wasm-backend.js';
import { ArrowfitError } from '../errors.js';

export function edgePlatform(imported: unknown): Platform {
  let loaded: Backend | undefined;

  function load({ wasm }: InitOptions): Backend {
    const module = wasm ?? imported;
    if (module instanceof WebAssembly.Module) return wasmBackend({ module });
    const remedy = 'Have the bundler import .wasm files as compiled modules, or give one to init({ wasm }).';
    throw new ArrowfitError('BACKEND_UNAVAILABLE', `this runtime needs a compiled WebAssembly.Module. ${remedy}`);
  }

  return {
    backend() {
      loaded ??= load({});
      return loaded;
    },
    async init(options) {
      loaded ??= load(options);
    },
    environment: () => undefined,
  };
}
