// Runs the native tests on an addon built with AddressSanitizer, at each SIMD level that the processor has.
// It needs Linux x64 and GCC's libasan.
// Usage: check-unsafe.mjs [vitest filters]. Build first. It puts the addon that was there back when it ends.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { platformName } from './lib/native.mjs';
import { inRoot, outputOf, run } from './lib/shell.mjs';

const TARGET = 'x86_64-unknown-linux-gnu';
/** The suites that reach the `unsafe` code, and set no cap on memory: the sanitiser takes much of its own. */
const SUITES = ['conformance', 'explain', 'io', 'linear', 'oracle', 'runtime/faults', 'scoring', 'trees'];

const folder = inRoot('target', 'sanitised');
run(
  'cargo',
  ['build', '--package', 'arrowfit-node', '--profile', 'tuning', '--target', TARGET, '--target-dir', folder],
  {
    RUSTC_BOOTSTRAP: '1',
    RUSTFLAGS: '-Zsanitizer=address -Zexternal-clangrt',
  },
);

const addon = inRoot('dist', 'native', `arrowfit.${platformName()}.node`);
/** @param {Uint8Array} library */
function install(library) {
  rmSync(addon);
  writeFileSync(addon, library);
}
const usual = readFileSync(addon);
process.on('exit', () => install(usual));
install(readFileSync(`${folder}/${TARGET}/tuning/libarrowfit_node.so`));

const filters = process.argv.length > 2 ? process.argv.slice(2) : SUITES.map((suite) => `test/${suite}`);
const cpuFlags = readFileSync('/proc/cpuinfo', 'utf8');
for (const ARROWFIT_SIMD of [...['avx512', 'avx2'].filter((level) => cpuFlags.includes(level)), 'scalar']) {
  console.log(`With ARROWFIT_SIMD=${ARROWFIT_SIMD}`);
  // Preloaded into Node, the runtime also guards the ends of the arrays that the addon reads in place.
  run('vitest', ['run', '--project', 'native', ...filters], {
    ARROWFIT_SIMD,
    LD_PRELOAD: outputOf('gcc', ['-print-file-name=libasan.so']) ?? 'libasan.so',
    ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1:handle_segv=0',
  });
}
