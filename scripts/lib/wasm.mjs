import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { inRoot, run } from './shell.mjs';
import { wasmEnvironment } from './wasm-toolchain.mjs';

/**
 * Builds the module and its glue into `dist/wasm`.
 * @param {'dev' | 'tuning' | 'release'} profile
 */
export function buildWasm(profile) {
  const staged = inRoot('target', 'wasm', 'package');
  const options = ['--target', 'no-modules', '--mode', 'no-install', '--no-typescript', '--no-pack', '--no-opt'];
  const mode = profile === 'dev' ? '--dev' : '--release';
  run('wasm-pack', ['build', 'bindings/wasm', mode, ...options, '--out-dir', staged, '--out-name', 'arrowfit'], {
    ...wasmEnvironment(),
    CARGO_TARGET_DIR: inRoot('target', 'wasm'),
  });

  const [built, module] = [`${staged}/arrowfit_bg.wasm`, inRoot('dist', 'wasm', 'arrowfit.wasm')];
  mkdirSync(inRoot('dist', 'wasm'), { recursive: true });
  if (profile === 'release')
    run('wasm-opt', ['-O2', ...FEATURES.map((name) => `--enable-${name}`), built, '-o', module]);
  else copyFileSync(built, module);

  // As a function, the glue can make a fresh instance after a trap has spoiled one.
  const glue = readFileSync(`${staged}/arrowfit.js`, 'utf8');
  writeFileSync(
    inRoot('dist', 'wasm', 'glue.js'),
    `export function createGlue(host) {\n${glue}\nreturn wasm_bindgen;\n}\n`,
  );
}

const FEATURES = ['simd', 'bulk-memory', 'nontrapping-float-to-int', 'sign-ext', 'reference-types', 'multivalue'];
