// Builds the playground and serves it on this machine. Usage: playground.mjs [--no-build] [--port PORT]
import { parseArgs } from 'node:util';
import { inRoot, run } from './lib/shell.mjs';

const { values } = parseArgs({
  options: { 'no-build': { type: 'boolean' }, port: { type: 'string', default: '4173' } },
});
if (!values['no-build']) run(process.execPath, [inRoot('scripts', 'build.mjs'), '--release']);

// Imported late, since the build above is what installs it.
const { build, preview } = await import('vite');
/** @type {import('vite').InlineConfig} */
const config = {
  root: inRoot('examples', 'playground'),
  base: './',
  logLevel: 'warn',
  build: { outDir: inRoot('.cache', 'playground'), emptyOutDir: true, chunkSizeWarningLimit: 1000 },
  preview: { host: '127.0.0.1', port: Number(values.port) },
};
await build(config);
const server = await preview(config);
console.log(`The playground is at ${server.resolvedUrls?.local[0]} (Ctrl+C stops it).`);
