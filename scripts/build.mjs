// Builds into dist/. Usage: build.mjs [--release | --tuning] [native] [wasm] [ts]; with no part named, all three.
import { buildAddon } from './lib/native.mjs';
import { installPackages, run } from './lib/shell.mjs';
import { buildWasm } from './lib/wasm.mjs';

const args = process.argv.slice(2);
const profile = args.includes('--release') ? 'release' : args.includes('--tuning') ? 'tuning' : 'dev';
const named = args.filter((arg) => !arg.startsWith('--'));
const parts = named.length > 0 ? named : ['native', 'wasm', 'ts'];

installPackages();
if (parts.includes('native')) buildAddon(profile);
if (parts.includes('wasm')) buildWasm(profile);
if (parts.includes('ts')) run('tsc', []);
