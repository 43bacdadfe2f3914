// Model files whose checksum is right and whose contents are not.
import { call, runSync } from '../../dist/backend/task.js';
import { loadModel } from '../../dist/index.js';
import { decodeModelFile, encodeModelFile } from '../../dist/stage/model-file.js';
import { mutateValue } from '../mutate.mjs';
import { fitEverything, table, useModel } from '../workload.mjs';

const CHECKSUM_BYTES = 8;

/** `flips` are bytes to overwrite once the record is encoded, each at a share of the file's length. */
export async function seeds() {
  return (await fitEverything()).map((model) => ({ record: decodeModelFile(model.toBytes()), flips: [] }));
}

const isLearned = (path) => path.lastIndexOf('state') > 0 && !path.includes('params');

export function mutate({ record, flips }, random) {
  if (!random.oneIn(10)) return { record: mutateValue(record, random, isLearned), flips };
  return { record, flips: [...flips, [random.below(1e6) / 1e6, random.below(256)]] };
}

export async function run({ record, flips }) {
  const file = encodeModelFile(record);
  const body = file.subarray(0, -CHECKSUM_BYTES);
  for (const [share, byte] of flips) body[Math.floor(share * body.length)] = byte;
  file.set(runSync(call('data.checksum', body)), body.length);
  return useModel(await loadModel(file), table);
}
