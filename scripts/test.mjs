// Builds what ships, then tests it. With `integration`, runs the suites that start servers and other runtimes.
import { run } from './lib/shell.mjs';

const [first, ...rest] = process.argv.slice(2);

run(process.execPath, ['scripts/build.mjs', '--release']);
if (first === 'integration') {
  run('vitest', ['run', '--project', 'integration', ...rest]);
} else {
  run('cargo', ['test', '--package', 'arrowfit-core', '--quiet']);
  run('vitest', ['run', '--project', 'native', '--project', 'wasm', ...process.argv.slice(2)]);
}
