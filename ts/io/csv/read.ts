import type { BatchSource } from '../../frame/batch-source.js';
import type { FrameColumn } from '../../frame/column.js';
import { DataFrame, type Entry } from '../../frame/data-frame.js';
import { BATCH_BYTES, checkRules, READ_RULES, SCAN_RULES, type ScanOptions } from '../options.js';
import { chosenColumns, concatColumns, eitherSignal, FileScan } from '../parts.js';
import { checkRereadable, nameOfSource, openSource, type Source } from '../source.js';
import { CSV_RULES, type CsvFormat, type CsvOptions, checkSeparator } from './options.js';
import { CsvTable, type ParsedBlock } from './table.js';

/** Each block of columns that the core hands over can set off a garbage collection, so blocks are large. */
const BLOCK_BYTES = 64 << 20;

/** Reads CSV on all threads. The frame's `detected` tells how the file was understood. */
export async function readCsv(
  source: Source,
  options: CsvOptions = {},
): Promise<DataFrame & { readonly detected: CsvFormat }> {
  checkRules('readCsv', options, { ...CSV_RULES, ...READ_RULES });
  checkSeparator('readCsv', options.sep, options.quote);
  const { signal } = options;
  const table = await CsvTable.open(await openSource(source, signal), options, BLOCK_BYTES);
  const names = chosenColumns(table.names, options.columns);
  const columns = new Map<string, FrameColumn>();
  let rows = 0;
  // Types are guessed from the first rows. The few columns that a later cell proves wrong are read again.
  table.plan(names);
  for (let wanted = names; ; ) {
    const blocks: ParsedBlock[] = [];
    for await (const block of table.parse(wanted, { signal })) blocks.push(block);
    rows = blocks.reduce((sum, block) => sum + block.rows, 0);
    for (const name of wanted) {
      const parts = blocks.flatMap((block) => block.columns.get(name) ?? []);
      if (parts.length === blocks.length) columns.set(name, concatColumns(name, parts));
    }
    wanted = wanted.filter((name) => !columns.has(name));
    if (wanted.length === 0) break;
    await table.settle(wanted, { signal });
  }
  const entries = names.map((name): Entry => [name, columns.get(name) as FrameColumn]);
  const frame = DataFrame.of(entries, rows, { source: nameOfSource(source), warnings: table.warningsFor(names) });
  return Object.defineProperty(frame, 'detected', { value: Object.freeze(table.format) }) as typeof frame & {
    detected: CsvFormat;
  };
}

/** CSV of any size, for `fit` and `transformStream`. Without a schema, the first use takes one more pass to find the types. */
export function scanCsv(source: Source, options: CsvOptions & ScanOptions = {}): BatchSource {
  checkRules('scanCsv', options, { ...CSV_RULES, ...SCAN_RULES });
  checkSeparator('scanCsv', options.sep, options.quote);
  checkRereadable('scanCsv', source);
  const name = nameOfSource(source);
  let known: CsvTable | undefined;
  return new FileScan(name, async function* ({ columns: hint, signal: own, report }) {
    const signal = eitherSignal(options.signal, own);
    if (!known) {
      const opened = await CsvTable.open(
        await openSource(source, signal, true),
        { ...options, signal },
        options.batchBytes ?? BATCH_BYTES,
      );
      opened.plan(opened.names);
      known ??= opened;
    }
    const table = known;
    const names = chosenColumns(table.names, options.columns, hint);
    const unsettled = names.filter((column) => table.isUnsettled(column));
    const share = unsettled.length > 0 ? 0.4 : 0;
    await table.settle(unsettled, { signal, report: (fraction) => report?.(share * fraction) });
    const pass = { signal, report: (fraction: number) => report?.(share + (1 - share) * fraction) };
    for await (const { rows, columns } of table.parse(names, pass)) {
      const entries = names.map((column): Entry => [column, columns.get(column) as FrameColumn]);
      yield DataFrame.of(entries, rows, { source: name, warnings: table.warningsFor(names) });
    }
  });
}
