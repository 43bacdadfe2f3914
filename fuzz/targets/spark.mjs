// The metadata of folders that Spark saved, changed in a temporary copy.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadSparkModel } from '../../dist/spark/index.js';
import { mutateText, mutateValue } from '../mutate.mjs';
import { table, useModel } from '../workload.mjs';

const SAVED = fileURLToPath(new URL('../../test/oracle/fixtures/saved', import.meta.url));
const WORDS = [...'{}[]":,\\', 'null', '"NaN"', '"-Inf"', '../', '"class":', '"paramMap":'];

const copy = mkdtempSync(join(tmpdir(), 'arrowfit-fuzz-'));
cpSync(SAVED, copy, { recursive: true });

export const close = () => rmSync(copy, { recursive: true, force: true });

// The columns that the saved models read, so that a model that loads also gets as far as scoring.
const frame = table.withColumn('y', 'label').withColumn('size', 'city').withColumn('features', 'dense');

export function seeds() {
  const files = readdirSync(SAVED, { recursive: true }).filter((file) => /metadata.part-[^/\\]*txt$/.test(file));
  return files.sort().map((file) => ({ file, text: readFileSync(join(SAVED, file), 'utf8') }));
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function mutate({ file, text }, random) {
  const value = random.oneIn(5) || text.length > 10_000 ? undefined : parsed(text);
  return { file, text: value ? JSON.stringify(mutateValue(value, random)) : mutateText(text, random, WORDS) };
}

/** Loads the stage whose metadata this is, with whatever lies inside it. */
export async function run({ file, text }) {
  writeFileSync(join(copy, file), text);
  try {
    return useModel(await loadSparkModel(join(copy, ...file.split(sep).slice(0, -2))), frame);
  } finally {
    cpSync(join(SAVED, file), join(copy, file));
  }
}
