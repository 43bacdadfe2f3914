import { readLibsvm } from '../../dist/index.js';
import { mutateBytes } from '../mutate.mjs';

const FILES = ['1 1:0.5 3:-2e3\n0 2:1\n', '# note\n-1.5 qid:3 1:1 10:2 # more\r\n+2\n', '3\t0:1\t2147483646:1'];
const WORDS = [' ', ':', '\n', '\r', '#', 'qid:', '-', '+', 'e', '.', ',', 'nan', 'inf', '\0', '\ufeff'];

export const seeds = () => FILES.map((text) => ({ bytes: Buffer.from(text), options: {} }));

export function mutate(input, random) {
  if (!random.oneIn(8)) return { ...input, bytes: mutateBytes(input.bytes, random, WORDS) };
  return {
    ...input,
    options: { zeroBased: random.oneIn(2), numFeatures: random.pick([undefined, 1, 3, 2 ** 31 - 1]) },
  };
}

export async function run({ bytes, options }) {
  (await readLibsvm(bytes, options)).limit(20).toRows();
}
