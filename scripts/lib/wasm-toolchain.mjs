import { existsSync, readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { inRoot, outputOf, run } from './shell.mjs';

const TARGET = 'wasm32-unknown-unknown';

/** @param {NodeJS.ProcessEnv} env */
function hasTarget(env) {
  const folder = outputOf('rustc', ['--print', 'target-libdir', '--target', TARGET], env);
  return folder !== null && existsSync(folder);
}

/**
 * @param {string} crate
 * @param {string} command
 * @param {string} [version]
 */
function installTool(crate, command, version) {
  const found = outputOf(command, ['--version']);
  if (found !== null && (!version || found.endsWith(` ${version}`))) return;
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
  installTool('wasm-pack', 'wasm-pack');
  const locked = /name = "wasm-bindgen"\r?\nversion = "(.+)"/.exec(readFileSync(inRoot('Cargo.lock'), 'utf8'));
  installTool('wasm-bindgen-cli', 'wasm-bindgen', locked?.[1]);

  const debian = { PATH: ['/usr/bin', process.env.PATH].join(delimiter) };
  const ready = [{}, debian].find(hasTarget);
  if (ready) return ready;
  console.error(`Adding the ${TARGET} target with rustup`);
  if (outputOf('rustup', ['target', 'add', TARGET]) !== null) return {};
  run('bash', [inRoot('scripts', 'debian-wasm-target.sh')]);
  return debian;
}
