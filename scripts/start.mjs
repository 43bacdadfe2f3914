// Builds the addon and the TypeScript, then runs `arrowfit fit`: on the given table, or else on a sample one.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { inRoot, run } from './lib/shell.mjs';

const args = process.argv.slice(2);
/** @param {string} flag */
const lacks = (flag) => !args.some((arg) => arg === flag || arg.startsWith(`${flag}=`));

run(process.execPath, ['scripts/build.mjs', '--release', 'native', 'ts']);

const namesData = args.length > 0 && (!args[0].startsWith('--') || !lacks('--label'));
if (!namesData) args.push(inRoot('node_modules', 'vega-datasets', 'data', 'cars.json'), '--label', 'Miles_per_Gallon');
if (lacks('--report')) {
  const report = inRoot('out', 'report.html');
  mkdirSync(inRoot('out'), { recursive: true });
  // Passing --overwrite instead would also let the user's own --out replace a file.
  rmSync(report, { force: true });
  args.push('--report', report);
}

// npm runs scripts in the project's root, and the user's paths start from where they typed the command.
const cwd = process.env.INIT_CWD ?? process.cwd();
const { status } = spawnSync(process.execPath, [inRoot('dist', 'node', 'cli.js'), 'fit', ...args], {
  cwd,
  stdio: 'inherit',
});
process.exit(status ?? 1);
