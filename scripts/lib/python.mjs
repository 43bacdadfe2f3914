import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot, run } from './shell.mjs';

/**
 * A Python interpreter that has `packages`, installed from PyPI into `.cache/python` on first use.
 * ARROWFIT_PYTHON names an interpreter to use as it is.
 * @param {string[]} packages pip requirements.
 * @returns {string} The interpreter's path.
 */
export function pythonWith(packages) {
  if (process.env.ARROWFIT_PYTHON) return process.env.ARROWFIT_PYTHON;
  const folder = inRoot('.cache', 'python');
  const windows = process.platform === 'win32';
  const python = join(folder, windows ? 'Scripts/python.exe' : 'bin/python');
  if (!existsSync(python)) run(windows ? 'python' : 'python3', ['-m', 'venv', folder]);
  const list = join(folder, 'installed.txt');
  const installed = existsSync(list) ? readFileSync(list, 'utf8').split('\n') : [];
  const missing = packages.filter((name) => !installed.includes(name));
  if (missing.length > 0) {
    console.error(`Installing ${missing.join(', ')} from PyPI into .cache/python`);
    run(python, ['-m', 'pip', 'install', '--quiet', ...missing]);
    writeFileSync(list, [...installed, ...missing].join('\n'));
  }
  return python;
}
