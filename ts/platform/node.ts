import type { Backend, InitOptions, Platform } from '../backend/types.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import { nativeBackend } from './node-addon.js';
import { nodeWasmBackend } from './node-wasm.js';

let loaded: Backend | undefined;

function choose(options: InitOptions): Backend {
  const wanted = process.env.ARROWFIT_BACKEND || undefined;
  const simd = process.env.ARROWFIT_SIMD || undefined;
  if (wanted !== undefined && wanted !== 'native' && wanted !== 'wasm') {
    throw new ArrowfitError('INVALID_ARGUMENT', `ARROWFIT_BACKEND must be "native" or "wasm", not ${quote(wanted)}.`);
  }
  if (simd !== undefined && !['scalar', 'simd128', 'neon', 'avx2', 'avx512'].includes(simd)) {
    const choices = '"scalar", "simd128", "neon", "avx2" or "avx512"';
    throw new ArrowfitError('INVALID_ARGUMENT', `ARROWFIT_SIMD must be ${choices}, not ${quote(simd)}.`);
  }
  if (wanted === 'wasm') return nodeWasmBackend(options, simd, 'ARROWFIT_BACKEND is "wasm"');
  try {
    return nativeBackend(simd);
  } catch (cause) {
    const [why] = (cause instanceof Error ? cause.message : `${cause}`).split('\n');
    const reason = `the addon for ${process.platform}-${process.arch} did not load: ${why}`;
    if (wanted === 'native')
      throw new ArrowfitError('BACKEND_UNAVAILABLE', `${reason}. Unset ARROWFIT_BACKEND.`, { cause });
    return nodeWasmBackend(options, simd, reason);
  }
}

export const platform: Platform = {
  backend() {
    loaded ??= choose({});
    return loaded;
  },
  async init(options) {
    loaded ??= choose(options);
  },
  environment: (name) => process.env[name],
};
