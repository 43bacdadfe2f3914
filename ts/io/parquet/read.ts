// The files of a Parquet table, read whole or a row group at a time.
import { init } from '../../backend/runtime.js';
import { ArrowfitError } from '../../errors.js';
import { DataFrame } from '../../frame/data-frame.js';
import { quote } from '../../wording.js';
import type { ReadOptions, ScanOptions } from '../options.js';
import {
  chosenColumns,
  concatFrames,
  inBatches,
  type Pass,
  partitionColumns,
  progressOver,
  withPartition,
} from '../parts.js';
import { inFile, nameOfSource, openSource, type Source, sized } from '../source.js';
import { Fetcher } from './fetcher.js';
import { ParquetFile } from './file.js';

/** One file is fetched while another is decoded. */
const AT_ONCE = 3;

async function mapFew<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  let next = 0;
  const worker = async () => {
    try {
      for (let index = next++; index < items.length; index = next++) results[index] = await work(items[index]);
    } finally {
      next = items.length;
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
  return results;
}

async function openTable(source: Source, { columns }: ReadOptions, { columns: hint, signal }: Pass, isScan: boolean) {
  await init();
  const inputs = await openSource(source, signal, isScan);
  const files = await mapFew(inputs, async (input) => ParquetFile.open(await sized(input, signal), signal));
  const partitions = partitionColumns(inputs, files[0].names);
  const everyName = new Set([...files.flatMap((file) => file.names), ...partitions.keys()]);
  const names = chosenColumns([...everyName], columns, hint);
  const stored = names.filter((name) => !partitions.has(name));
  for (const { file, names: present } of files) {
    const known = new Set(present);
    const absent = stored.find((name) => !known.has(name));
    if (absent === undefined) continue;
    const message = `this part lacks the column ${quote(absent)}, which others have. Name those that all have in the columns option.`;
    throw inFile(file, new ArrowfitError('PARSE_ERROR', message));
  }
  const fetcher = new Fetcher(signal);
  const frameOf = async (file: ParquetFile, groups: ParquetFile['groups']) => {
    const warnings: string[] = [];
    const entries = file.entriesOf(await file.read(groups, stored, fetcher), stored, warnings);
    const rows = groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
    return withPartition(
      DataFrame.of(entries, rows, { source: nameOfSource(source), warnings }),
      file.file,
      partitions,
      names,
    );
  };
  return { files, frameOf };
}

export async function readWhole(source: Source, options: ReadOptions): Promise<DataFrame> {
  const { files, frameOf } = await openTable(source, options, { signal: options.signal }, false);
  return concatFrames(await mapFew(files, (file) => frameOf(file, file.groups)), nameOfSource(source));
}

export async function* readGroups(source: Source, options: ScanOptions, pass: Pass): AsyncGenerator<DataFrame> {
  const { files, frameOf } = await openTable(source, options, pass, true);
  const tell = progressOver(
    files.map(({ file }) => file),
    pass.report,
  );
  if (files.every(({ groups }) => groups.length === 0)) yield await frameOf(files[0], []);
  for (const [index, file] of files.entries()) {
    for (const [done, group] of file.groups.entries()) {
      const report = (fraction: number) => tell(index, (done + fraction) / file.groups.length);
      yield* inBatches(await frameOf(file, [group]), options.batchBytes, report);
    }
  }
}
