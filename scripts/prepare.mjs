// npm runs this before packing, with --whole, and for an install from a git URL, which must install no toolchain.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { inRoot, root } from './lib/shell.mjs';
import { canBuildWasm } from './lib/wasm.mjs';

const { npm_command: command, INIT_CWD: startedIn = '', _PACOTE_NO_PREPARE_: isGitInstall } = process.env;
const isWhole = process.argv.includes('--whole');
// npm also runs `prepare` after a developer's own install, and after `prepack`. Neither needs a build.
const isOwnCommand = !isGitInstall && resolve(startedIn) === resolve(root) && existsSync(inRoot('.git'));
if (!isWhole && isOwnCommand && ['install', 'ci', 'pack', 'publish'].includes(command ?? '')) process.exit(0);

const withWasm = isWhole || canBuildWasm();
if (!withWasm) console.error('No WASM toolchain is installed: building arrowfit for Node only.');
// Standard output belongs to npm, which prints the tarball's name there.
const build = [inRoot('scripts', 'build.mjs'), '--release', ...(withWasm ? [] : ['native', 'ts'])];
process.exit(spawnSync(process.execPath, build, { stdio: ['ignore', 2, 2] }).status ?? 1);
