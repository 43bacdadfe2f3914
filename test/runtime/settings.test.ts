import { readdirSync, readFileSync } from 'node:fs';
import { backend, configure, init } from 'arrowfit';
import { expect, test } from 'vitest';
import { VERSION } from '../../dist/version.js';
import { inRoot } from '../../scripts/lib/shell.mjs';
import { expectError } from '../support/index.js';

const manifestIn = (...folder) => JSON.parse(readFileSync(inRoot(...folder, 'package.json'), 'utf8'));

test('backend names the build that was asked for', () => {
  expect(backend().kind).toBe(process.env.ARROWFIT_BACKEND);
});

test('bad settings are refused', async () => {
  await expectError(() => configure({ threads: 0 }), 'INVALID_ARGUMENT', /threads must be a whole number/);
  await expectError(() => init({ wasm: 3 }), 'INVALID_ARGUMENT', /wasm must be a path, a URL, bytes/);
});

test('the code, the crates and each platform package have one version', () => {
  const crates = /^version = "(.+)"/m.exec(readFileSync(inRoot('Cargo.toml'), 'utf8'))[1];
  const platforms = readdirSync(inRoot('npm')).map((name) => manifestIn('npm', name).version);
  expect(new Set([VERSION, crates, ...platforms])).toEqual(new Set([manifestIn().version]));
});

test('the release workflow builds each platform package', () => {
  const workflow = readFileSync(inRoot('.github', 'workflows', 'release.yml'), 'utf8');
  const built = [...workflow.matchAll(/\{ platform: ([\w-]+)/g)].map(([, name]) => name);
  expect(built.sort()).toEqual(readdirSync(inRoot('npm')).sort());
  expect(manifestIn().napi.targets).toHaveLength(built.length);
});
