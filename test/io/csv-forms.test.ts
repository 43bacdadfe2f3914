// Each way of saving one table gives what the clean file gives.
import { gzipSync } from 'node:zlib';
import { readCsv, scanCsv } from 'arrowfit';
import { expect, test } from 'vitest';
import { batchesOf, contentOf, text } from './support.js';

const TABLE = [
  ['id', 'town', 'price', 'visits', 'day', 'sold'],
  ['1', 'São Bernardo', '1234.5', '1200', '2024-01-02', 'true'],
  ['2', 'Zoë €', '-0.25', '', '2024-03-25', 'false'],
  ['3', '', '99999.125', '45000', '2023-12-31', 'true'],
  ['4', 'Ely', '7', '3', '2022-07-04', 'false'],
];
const EXPECTED = {
  schema: ['integer', 'string', 'double', 'integer', 'date', 'boolean'].map((type, i) => ({ name: TABLE[0][i], type })),
  rows: [
    [1, 'São Bernardo', 1234.5, 1200, new Date('2024-01-02'), true],
    [2, 'Zoë €', -0.25, null, new Date('2024-03-25'), false],
    [3, null, 99999.125, 45000, new Date('2023-12-31'), true],
    [4, 'Ely', 7, 3, new Date('2022-07-04'), false],
  ],
};

const csv = ({ sep = ',', end = '\n', cell = (value, _column, _row) => value } = {}) =>
  TABLE.map((cells, row) => cells.map((value, column) => cell(value, column, row)).join(sep) + end).join('');
const inColumns = (columns, change) => (value, column, row) =>
  row > 0 && value && columns.includes(column) ? change(value) : value;
const numbersIn = (locale, wrap = '') =>
  inColumns([2, 3], (value) => wrap + Number(value).toLocaleString(locale) + wrap);
const datesAs = (pattern) => csv({ cell: inColumns([4], (value) => value.replace(/(\d+)-(\d+)-(\d+)/, pattern)) });
const monthName = (month) => 'JanFebMarAprMayJunJulAugSepOctNovDec'.substr(3 * month - 3, 3);
const clean = csv();
const [header, ...body] = clean.split(/(?<=\n)/);
const utf16 = (content) => Buffer.from(content, 'utf16le');

const FORMS: Record<string, [string | Uint8Array, object?]> = {
  clean: [clean, { sep: ',', header: true, encoding: 'utf-8', decimal: '.', skipRows: 0, compression: 'none' }],
  'a byte-order mark': [`\ufeff${clean}`],
  'UTF-16': [utf16(`\ufeff${csv({ sep: '\t', end: '\r\n' })}`), { encoding: 'utf-16le', sep: '\t' }],
  'UTF-16, big-endian': [utf16(`\ufeff${clean}`).swap16(), { encoding: 'utf-16be' }],
  'UTF-16 without a mark': [utf16(clean), { encoding: 'utf-16le' }],
  'a Windows code page': [Buffer.from(clean.replace('€', '\x80'), 'latin1'), { encoding: 'windows-1252' }],
  semicolons: [csv({ sep: ';' }), { sep: ';' }],
  tabs: [csv({ sep: '\t' }), { sep: '\t' }],
  pipes: [csv({ sep: '|' }), { sep: '|' }],
  'runs of spaces': [
    csv({ sep: '', cell: (value) => (value.includes(' ') ? `"${value}"` : value || 'NA').padStart(17) }),
    { sep: ' ' },
  ],
  'decimal commas': [csv({ sep: ';', cell: inColumns([2], (value) => value.replace('.', ',')) }), { decimal: ',' }],
  'quoted decimal commas': [csv({ cell: inColumns([2], (value) => `"${value.replace('.', ',')}"`) }), { decimal: ',' }],
  'commas between thousands': [csv({ cell: numbersIn('en-US', '"') })],
  'points between thousands': [csv({ sep: ';', cell: numbersIn('de-DE') }), { decimal: ',' }],
  'spaces between thousands': [csv({ sep: ';', cell: numbersIn('fr-FR') })],
  'apostrophes between thousands': [csv({ sep: ';', cell: numbersIn('de-CH') })],
  exponents: [csv({ cell: inColumns([2], (value) => Number(value).toExponential().toUpperCase()) })],
  'a typographic minus': [clean.replace('-0.25', '−0.25')],
  CRLF: [csv({ end: '\r\n' })],
  CR: [csv({ end: '\r' })],
  'mixed line ends': [clean.replace('\n', '\r\n')],
  'no last line end': [clean.trimEnd()],
  'blank rows': [`\n${header}\n${body.join('  \n')},,,,,\n\n`],
  'a title': [`Sales, by town\n\n${clean}`, { skipRows: 2 }],
  'a padded title': [`Sales,,,,,\n,,,,,\n${clean}`, { skipRows: 2 }],
  'notes on the export': [`Exported,2024-05-01\nBy,accounts\n\n${clean}`, { skipRows: 3 }],
  'group names above the header': [`Where,,How much,,,\n${clean}`],
  'a sep= line': [`sep=^\r\n${csv({ sep: '^' })}`, { sep: '^', skipRows: 1 }],
  'padded names and values': [csv({ cell: (value) => ` ${value}  ` })],
  'every field quoted': [csv({ cell: (value) => `"${value}"` })],
  'a space before quotes': [csv({ sep: ', ', cell: (value) => `"${value}"` })],
  'a separator ending each line': [csv({ end: ',\n' })],
  ...Object.fromEntries(
    ['NA', 'N/A', 'null', '?', '#N/A'].map((word) => [word, [csv({ cell: (value) => value || word })]]),
  ),
  'booleans in capitals': [csv({ cell: inColumns([5], (value) => value.toUpperCase()) })],
  'the day first': [datesAs('$3/$2/$1')],
  'the month first': [datesAs((_, year, month, day) => `${+month}/${+day}/${year}`)],
  'dates with points': [datesAs('$3.$2.$1')],
  'dates with slashes': [datesAs('$1/$2/$3')],
  'names of months': [datesAs((_, year, month, day) => `${day}-${monthName(month)}-${year}`)],
  'names of months, first': [datesAs((_, year, month, day) => `"${monthName(month)} ${+day}, ${year}"`)],
  gzip: [gzipSync(clean), { compression: 'gzip' }],
};

test.for(Object.entries(FORMS))('%s', async ([, [content, detected]]) => {
  const bytes = typeof content === 'string' ? text(content) : content;
  const frame = await readCsv(bytes);
  expect(contentOf(frame)).toEqual(EXPECTED);
  expect(frame.detected).toMatchObject(detected ?? {});
  const batches = await batchesOf(scanCsv(bytes, { batchBytes: 7 }));
  expect(batches.flatMap((batch) => contentOf(batch).rows)).toEqual(EXPECTED.rows);
});

test('no header', async () => {
  const frame = await readCsv(text(body.join('')));
  expect(frame.columns).toEqual(['_c0', '_c1', '_c2', '_c3', '_c4', '_c5']);
  expect(contentOf(frame).rows).toEqual(EXPECTED.rows);
  expect(frame.detected.header).toBe(false);
});

test('empty and repeated names are numbered as in Spark', async () => {
  const frame = await readCsv(text(`,a,a,__proto__,a1,b\n${body.join('')}`));
  expect(frame.columns).toEqual(['_c0', 'a1_', 'a2', '__proto__', 'a1', 'b']);
  expect(contentOf(frame).rows).toEqual(EXPECTED.rows);
});

test('quoted line breaks, separators and quotes, doubled or after a backslash', async () => {
  const rows = [
    [1, 'two\r\nlines, "quoted"'],
    [2, '5" disk'],
  ];
  expect(contentOf(await readCsv(text('n,note\n1,"two\r\nlines, ""quoted"""\n2,5" disk\n'))).rows).toEqual(rows);
  const escaped = await readCsv(text('n,note\n1,"two\r\nlines, \\"quoted\\""\n2,"5\\" disk"\n'));
  expect(contentOf(escaped).rows).toEqual(rows);
  expect(escaped.detected.escape).toBe('\\');
});

test.for([
  ['name\nAda King\nAlan Turing\n', ['Ada King', 'Alan Turing']],
  ['address\n12 Main\n4 High\n', ['12 Main', '4 High']],
  ['tags\na;b\nc;d\n', ['a;b', 'c;d']],
  ['price\n1,5\n2,25\n3\n', [1.5, 2.25, 3]],
  ['sold at\n2024-01-02 13:45\n', [new Date('2024-01-02T13:45Z')]],
  ['unit price\n1\n2\n', [1, 2]],
])('one column stays one: %j', async ([content, values]) => {
  expect(contentOf(await readCsv(text(content))).rows).toEqual(values.map((value) => [value]));
});
