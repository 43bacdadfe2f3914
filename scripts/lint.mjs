// Every linter, formatter check and the type checker. Build first: types are generated.
import { pythonWith } from './lib/python.mjs';
import { installPackages, run } from './lib/shell.mjs';

installPackages();
run('biome', ['ci', '--error-on-warnings']);
run('tsc', ['--noEmit']);
run('tsc', ['--project', 'tsconfig.scripts.json']);
run('cargo', ['fmt', '--all', '--check']);
run('cargo', ['clippy', '--workspace', '--all-targets', '--', '--deny', 'warnings']);
const python = pythonWith(['ruff']);
run(python, ['-m', 'ruff', 'check']);
run(python, ['-m', 'ruff', 'format', '--check']);
