// Browsers, and any other runtime that fetches its WASM.
import type { Backend, InitOptions, Platform } from '../backend/types.js';
import { wasmBackend } from '../backend/wasm-backend.js';
import { ArrowfitError } from '../errors.js';
import { spawn } from './web-spawn.js';

let loaded: Backend | undefined;
let loading: Promise<void> | undefined;

async function compile(wasm: NonNullable<InitOptions['wasm']>): Promise<WebAssembly.Module> {
  if (wasm instanceof WebAssembly.Module) return wasm;
  if (typeof wasm !== 'string' && !(wasm instanceof URL)) return WebAssembly.compile(wasm);
  const response = await fetch(wasm);
  if (!response.ok) throw new Error(`${response.url} answered ${response.status}`);
  // Compiling while downloading needs a media type that not every server sends.
  if (response.headers.get('content-type') === 'application/wasm') return WebAssembly.compileStreaming(response);
  return WebAssembly.compile(await response.arrayBuffer());
}

async function load({ wasm }: InitOptions): Promise<void> {
  try {
    // Vite and webpack know an asset by this exact form, and emit its file.
    const module = await compile(wasm ?? new URL('../wasm/arrowfit.wasm', import.meta.url));
    const workers = typeof Worker === 'function' ? { spawn, cores: navigator.hardwareConcurrency ?? 1 } : undefined;
    loaded = wasmBackend({ module }, workers);
  } catch (cause) {
    const remedy = /unsafe-eval|content.security|CSP/i.test(`${cause}`)
      ? "Allow 'wasm-unsafe-eval' under script-src in the Content-Security-Policy."
      : 'Serve the file "arrowfit/arrowfit.wasm", and give its URL to init({ wasm }).';
    throw new ArrowfitError('BACKEND_UNAVAILABLE', `the WASM module did not load: ${cause}. ${remedy}`, { cause });
  }
}

export const platform: Platform = {
  backend() {
    if (loaded) return loaded;
    throw new ArrowfitError('NOT_INITIALIZED', 'the WASM module is not loaded yet. Call "await init()" first.');
  },
  async init(options) {
    // A load that is under way may be looking in the wrong place, which `options` puts right.
    while (loading) await (options.wasm ? loading.catch(() => {}) : loading);
    if (loaded) return;
    loading = load(options).finally(() => {
      loading = undefined;
    });
    await loading;
  },
  environment: () => undefined,
};
