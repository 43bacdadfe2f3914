// Turns a built checkout into the packages to publish. Usage: stage-release.mjs FOLDER_OF_ADDONS
// Each addon goes into its own package under npm/, and arrowfit depends on them all, optionally.
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from './lib/shell.mjs';

/** @param {string} path */
const readManifest = (path) => JSON.parse(readFileSync(inRoot(path, 'package.json'), 'utf8'));

const [addons = '.'] = process.argv.slice(2);
const main = readManifest('.');
const platforms = readdirSync(inRoot('npm')).map((name) => ({
  ...readManifest(join('npm', name)),
  folder: inRoot('npm', name),
}));

const problems = [
  ...platforms.filter((each) => !existsSync(join(addons, each.main))).map((each) => `${addons} lacks ${each.main}.`),
  ...platforms.filter(({ version }) => version !== main.version).map(({ name }) => `${name} is not ${main.version}.`),
  ...(existsSync(inRoot('dist', 'wasm', 'arrowfit.wasm')) ? [] : ['dist/ has no WASM module. Run "npm run build".']),
];
if (problems.length > 0) {
  console.error(problems.join('\n'));
  process.exit(1);
}

for (const { folder, main: addon } of platforms) {
  copyFileSync(join(addons, addon), join(folder, addon));
  copyFileSync(inRoot('LICENSE'), join(folder, 'LICENSE'));
}
rmSync(inRoot('dist', 'native'), { recursive: true, force: true });
main.optionalDependencies = Object.fromEntries(platforms.map(({ name, version }) => [name, version]));
// These would build the addon into dist/ again.
main.scripts = undefined;
writeFileSync(inRoot('package.json'), `${JSON.stringify(main, null, 2)}\n`);
