// Edge runtimes have no workers, and cannot compile bytes: the module is imported, already compiled.
import type { Backend, InitOptions, Platform } from '../backend/types.js';
import { wasmBackend } from '../backend/wasm-backend.js';
import { ArrowfitError } from '../errors.js';

/** The edge sandbox of Next.js hands over a module from another realm, which wasm-bindgen would take for bytes. */
function adopted(value: unknown): unknown {
  const isModule = Object.prototype.toString.call(value) === '[object WebAssembly.Module]';
  const isForeign = isModule && !(value instanceof WebAssembly.Module);
  return isForeign ? Object.setPrototypeOf(value, WebAssembly.Module.prototype) : value;
}

export function edgePlatform(imported: unknown): Platform {
  let loaded: Backend | undefined;

  function load({ wasm }: InitOptions): Backend {
    const module = wasm ?? adopted(imported);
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
