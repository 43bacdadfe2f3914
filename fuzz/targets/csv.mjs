import { gzipSync } from 'node:zlib';
import { readCsv, StringIndexer, scanCsv } from '../../dist/index.js';
import { mutateBytes } from '../mutate.mjs';

const FILES = [
  'a,b,c\n1,2.5,x\n2,NA,"y, ""z"""\n3,-1e3,"two\nlines"\n',
  'a;b;c\r\n1,5;31.12.2020;true\r\n1.234,5;01.01.2021;false\r\n',
  '# note\na\tb\n9223372036854775807\t2020-02-29 23:59:59.123+01:00\n-1\t1970-01-01T00:00:00Z\n',
  '  1  2.0  3\n 4  5.5  6\n',
  '\ufeffsep=|\na|a|\n"\\""|é|😀\n',
  'Title\n\na,b\n$1,5%\n12/31/99,1/2/2020\nTotal\n',
];
const WORDS = [
  ',',
  ';',
  '\t',
  ' ',
  '"',
  '""',
  '\\',
  '\n',
  '\r',
  '\r\n',
  '\0',
  '\ufeff',
  '.',
  '-',
  'e',
  'NaN',
  'NA',
  'T',
  ':',
  '/',
  '2020-13-01',
  'é',
];
const OPTIONS = {
  header: [true, false],
  sep: [',', ';', ' ', '\t', '"'],
  schema: ['a INT, b DOUBLE, c STRING', 'a LONG, b TIMESTAMP', 'a FLOAT, b DATE, c BOOLEAN', 'a BYTE'],
  inferSchema: [false],
  nullValue: ['', '1', ['x', 'NA']],
  encoding: ['utf-16le', 'utf-16be', 'windows-1251', 'shift_jis'],
  quote: ['', "'"],
  escape: ['\\', '"'],
  comment: ['#', 'a'],
  decimal: [',', '.'],
  dateFormat: ['dd/MM/yyyy', 'MM/dd/yy'],
  skipRows: [1, 3, 1e9],
  skipFooter: [1, 1e9],
  skipBlankRows: [false],
  padRows: [true],
  trim: [false],
};

export const seeds = () =>
  [...FILES.map((text) => Buffer.from(text)), Buffer.from(`\ufeff${FILES[0]}`, 'utf16le'), gzipSync(FILES[0])].map(
    (bytes) => ({ bytes, options: {}, batchBytes: 0 }),
  );

export function mutate(input, random) {
  if (random.oneIn(12)) return { ...input, batchBytes: random.pick([0, 1, 7, 64]) };
  if (!random.oneIn(5)) return { ...input, bytes: mutateBytes(input.bytes, random, WORDS) };
  const [name, values] = random.pick(Object.entries(OPTIONS));
  return { ...input, options: { ...input.options, [name]: random.pick(values) } };
}

export async function run({ bytes, options, batchBytes }) {
  const frame = await readCsv(bytes, options);
  frame.limit(20).toRows();
  if (batchBytes > 0 && bytes.length < 2000 && frame.columns.length > 0) {
    const indexer = new StringIndexer({ inputCol: frame.columns[0] });
    await indexer.fit(scanCsv(bytes, { ...options, batchBytes }));
  }
  return [...new Set(frame.schema.map(({ type }) => type))].join();
}
