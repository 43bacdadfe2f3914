// The tarball in Node, Deno and Bun, bundled or not.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { platformName } from '../../../scripts/lib/native.mjs';
import { inRoot } from '../../../scripts/lib/shell.mjs';
import { reportOf, scratchFolder, useConsumer } from '../support/consumer.js';
import { binaryIn, copyTool, exec, requireTool, toolPath, userEnvironment } from '../support/tools.js';
import { expectReport } from './expect-report.js';

const project = useConsumer();
const elsewhere = scratchFolder();
const installed = (...parts) => join(project, 'node_modules', 'arrowfit', ...parts);
const manifest = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const node = (args, env, folder = project) => reportOf(folder, process.execPath, args, env);
const ADDON = `arrowfit.${platformName()}.node`;

/** Takes a file out of the installed package until the test ends. */
function move(from, to = join(elsewhere, 'set-aside')) {
  renameSync(from, to);
  onTestFinished(() => renameSync(to, from));
}

describe('Node', () => {
  test('fits by import, and ends by itself', async () => expectReport(await node(['by-import.js']), 'native'));

  test('fits by require, which gives the same classes', async () => {
    const report = await node(['by-require.cjs']);
    expectReport(report, 'native');
    expect(report).toMatchObject({ isOneCopy: true, others: [true, true] });
  });

  test('the command runs', async () => {
    const { stdout } = await exec(project, join('node_modules', '.bin', 'arrowfit'), ['--help']);
    expect(stdout).toMatch(/fit/);
  });

  test('importing loads none of the heavy dependencies', async () => {
    const heavy = ['@grpc', '@observablehq', 'protobufjs', 'linkedom', 'hyparquet', 'hyparquet-writer'];
    const present = readdirSync(join(project, 'node_modules')).filter((name) => heavy.includes(name));
    for (const name of present) move(join(project, 'node_modules', name), join(elsewhere, name));
    expectReport(await node(['by-import.js']), 'native');
  });

  test('falls back to WASM without an addon, and says why', async () => {
    move(installed('dist', 'native', ADDON));
    const report = await node(['by-import.js']);
    expectReport(report, 'wasm');
    expect(report.backend.reason).toContain(`there is no ${ADDON}`);
  });

  test('falls back to WASM when the addon is for another system', async () => {
    move(installed('dist', 'native', ADDON));
    writeFileSync(installed('dist', 'native', ADDON), 'not a library '.repeat(100));
    const report = await node(['by-import.js']);
    expectReport(report, 'wasm');
    expect(report.backend.reason).toMatch(/did not load: .*arrowfit\..*\.node/);
  });

  test('with neither, the error names both', async () => {
    move(installed('dist', 'native', ADDON));
    move(installed('dist', 'wasm', 'arrowfit.wasm'), join(elsewhere, 'module'));
    await expect(node(['by-import.js'])).rejects.toThrow(/there is no arrowfit\..*\.node.*there is no arrowfit\.wasm/);
  });

  test("finds the addon in its platform's own package, as a release has it", async () => {
    const folder = join(project, 'node_modules', `arrowfit-${platformName()}`);
    cpSync(inRoot('npm', platformName()), folder, { recursive: true });
    move(installed('dist', 'native', ADDON), join(folder, ADDON));
    expectReport(await node(['by-import.js']), 'native');
  });

  test('works with the oldest apache-arrow that the range allows', async () => {
    const oldest = JSON.parse(readFileSync(toolPath('oldest-arrow', 'package.json'), 'utf8')).version;
    expect(manifest.peerDependencies['apache-arrow']).toMatch(`>=${oldest.split('.')[0]} `);
    const folder = join(elsewhere, 'oldest');
    mkdirSync(folder);
    for (const file of ['by-import.js', 'scenario.js']) cpSync(join(project, file), join(folder, file));
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    await exec(folder, 'npm', ['install', `apache-arrow@${oldest}`, join(project, 'arrowfit.tgz')]);
    expectReport(await node(['by-import.js'], {}, folder), 'native');
  });
});

describe.each(['native', 'wasm'])('on the %s backend', (kind) => {
  const env = kind === 'wasm' ? { ARROWFIT_BACKEND: kind } : {};

  test('Deno fits', async () => {
    const args = ['run', '--allow-read', '--allow-env', ...(kind === 'native' ? ['--allow-ffi'] : []), 'by-import.js'];
    expectReport(await reportOf(project, binaryIn('@deno', 'deno'), args, { DENO_DIR: join(elsewhere, 'deno') }), kind);
  });

  test('Bun fits', async () => {
    expectReport(await reportOf(project, binaryIn('@oven', 'bin/bun'), ['--no-install', 'by-import.js'], env), kind);
  });
});

describe.each([
  ['cjs', 'cjs'],
  ['esm', 'mjs'],
])('an esbuild bundle in %s', (format, extension) => {
  async function bundle(folder) {
    const outfile = join(folder, `bundle.${extension}`);
    const options = { entryPoints: ['by-import.js'], absWorkingDir: project, bundle: true, minify: true, outfile };
    const { warnings } = await requireTool('esbuild').build({ ...options, platform: 'node', format });
    expect(warnings).toEqual([]);
    return outfile;
  }

  test('finds the addon with no configuration', async () => {
    expectReport(await node([await bundle(join(project, 'out', 'deep'))], {}, elsewhere), 'native');
  });

  test.each(['native', 'wasm'])('runs without node_modules, given the %s file beside it', async (kind) => {
    const folder = join(elsewhere, `${format}-${kind}`);
    const file = kind === 'native' ? ADDON : 'arrowfit.wasm';
    const program = await bundle(folder);
    cpSync(installed('dist', kind, file), join(folder, file));
    expectReport(await node([program], {}, folder), kind);
  });
});

describe('the package', () => {
  test('passes publint', async () => {
    const { stdout } = await exec(project, toolPath('.bin', 'publint'), ['run', 'arrowfit.tgz', '--strict']);
    expect(stdout).toContain('All good');
  });

  test('passes arethetypeswrong', async () => {
    const args = [
      'arrowfit.tgz',
      '--no-definitely-typed',
      '--exclude-entrypoints',
      'arrowfit.wasm',
      'arrowfit-scoring.wasm',
    ];
    expect((await exec(project, toolPath('.bin', 'attw'), args)).stdout).toContain('No problems found');
  });

  test.each([
    ['typed.ts', 'nodenext', 'nodenext'],
    ['typed.cts', 'node16', 'node16'],
    ['typed.ts', 'esnext', 'bundler'],
  ])('has whole declarations: %s under %s and %s', async (file, module, moduleResolution) => {
    cpSync(inRoot('test', 'integration', 'package', 'apps', 'typed.ts'), join(project, file));
    const compilerOptions = { module, moduleResolution, target: 'es2022', strict: true, noEmit: true, types: ['node'] };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: [file] }));
    expect((await exec(project, inRoot('node_modules', '.bin', 'tsc'), [])).stdout).toBe('');
  });
});

// Last, since it adds to the project's node_modules.
test('a Next.js route fits with no configuration, on Node and on the edge', async () => {
  for (const name of ['next', 'react', 'react-dom']) copyTool(name, project);
  const [app, next] = [join(project, 'next'), join(project, 'node_modules', 'next', 'dist', 'bin', 'next')];
  await exec(app, process.execPath, [next, 'build']);

  const args = [next, 'start', '--hostname', '127.0.0.1', '--port', '0'];
  const server = spawn(process.execPath, args, {
    cwd: app,
    env: userEnvironment(),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(async () => void (server.kill() && (await once(server, 'exit'))));
  const url = await new Promise((resolve, reject) => {
    let printed = '';
    server.stdout.on('data', (text) => {
      printed += text;
      if (printed.includes('Ready')) resolve(/http:\/\/127\.0\.0\.1:\d+/.exec(printed)[0]);
    });
    server.on('exit', () => reject(new Error(printed)));
  });
  const post = async (route, models) =>
    (await fetch(`${url}/${route}`, { method: 'POST', body: JSON.stringify(models) })).json();

  const onNode = await post('node', {});
  expectReport(onNode, 'native');
  const onEdge = await post('edge', onNode.models);
  expectReport(onEdge, 'wasm');
  expect(onEdge.foreignPredictions).toEqual(onNode.predictions);
});
