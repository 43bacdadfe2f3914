// Where the examples find their stand-in tables, and leave what they make.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** @param {string} name */
export const vegaData = (name) => fileURLToPath(new URL(`../node_modules/vega-datasets/data/${name}`, import.meta.url));

/** @param {string} name */
export function outPath(name) {
  mkdirSync('out', { recursive: true });
  return join('out', name);
}

/**
 * @param {string} name
 * @param {import('arrowfit/plot').Picture} picture
 */
export function savePicture(name, picture) {
  writeFileSync(outPath(`${name}.svg`), String(picture));
  console.log(`Drew ${outPath(`${name}.svg`)}`);
}
