import { existsSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { inRoot, outputOf, run } from './shell.mjs';

const TARGET = 'wasm32-unknown-unknown';

/** @param {NodeJS.ProcessEnv} env */
function hasTarget(env) {
  const folder = outputOf('rustc', ['--print', 'target-libdir', '--target', TARGET], env);
  return folder !== null && existsSync(folder);
}

/** @typedef {{ crate: string, command: string, version?: string }} Tool */

/** @returns {Tool[]} */
function missingTools() {
  const locked = /name = "wasm-bindgen"\r?\nversion = "(.+)"/.exec(readFileSync(inRoot('Cargo.lock'), 'utf8'));
  return [
    { crate: 'wasm-pack', command: 'wasm-pack' },
    { crate: 'wasm-bindgen-cli', command: 'wasm-bindgen', version: locked?.[1] },
  ].filter(({ command, version }) => {
    const found = outputOf(command, ['--version']);
    return found === null || (version !== undefined && !found.endsWith(` ${version}`));
  });
}

/** Debian's Rust, where `scripts/debian-wasm-target.sh` puts the target. */
const DEBIAN = { PATH: ['/usr/bin', process.env.PATH].join(delimiter) };

/** Whether WASM can be built without installing anything. */
export const hasWasmToolchain = () => missingTools().length === 0 && [{}, DEBIAN].some(hasTarget);

/** @param {Tool} tool */
function installTool({ crate, command, version }) {
  console.error(`Installing ${crate} with cargo`);
  // An unoptimised tool builds in a third of the time, and is quick enough for one small module.
  run('cargo', ['install', crate, '--debug', '--bin', command, ...(version ? ['--version', version] : [])], {
    CARGO_PROFILE_DEV_DEBUG: 'false',
  });
}

/**
 * Installs what a WASM build needs, saying so.
 * @returns {NodeJS.ProcessEnv} The variables under which cargo can target WASM.
 */
export function wasmEnvironment() {
  missingTools().forEach(installTool);
  const ready = [{}, DEBIAN].find(hasTarget);
  if (ready) return ready;
  console.error(`Adding the ${TARGET} target with rustup`);
  if (outputOf('rustup', ['target', 'add', TARGET]) !== null) return {};
  run('bash', [inRoot('scripts', 'debian-wasm-target.sh')]);
  return DEBIAN;
}
