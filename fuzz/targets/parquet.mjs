// The pages of a Parquet file. The footer, which hyparquet reads, is left whole.
import { DataFrame, readParquet, Vectors, writeParquet } from '../../dist/index.js';
import { mutateBytes } from '../mutate.mjs';

const rows = Array.from({ length: 40 }, (_, i) => ({
  number: i % 7 ? i / 3 : null,
  text: i % 5 ? 'abc'.repeat(i % 4) : null,
  vector: Vectors.sparse(9, [i % 9], [i]),
}));

async function seedOf(compression) {
  const parts = [];
  const sink = new WritableStream({ write: (part) => void parts.push(Buffer.from(part)) });
  await writeParquet(DataFrame.fromRows(rows), sink, { compression });
  const file = Buffer.concat(parts);
  const footerAt = file.length - 8 - file.readUint32LE(file.length - 8);
  return { pages: file.subarray(0, footerAt), footer: file.subarray(footerAt) };
}

export const seeds = () => Promise.all(['none', 'snappy', 'gzip'].map(seedOf));

/** The pages keep their length, so that the footer still points at them. */
export function mutate({ pages, footer }, random) {
  return { pages: Buffer.concat([mutateBytes(pages, random)], pages.length), footer };
}

export async function run({ pages, footer }) {
  (await readParquet(Buffer.concat([pages, footer]))).toRows();
}
