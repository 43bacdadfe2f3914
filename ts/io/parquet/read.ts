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
import { Fetcher, ParquetFile } from './file.js';

/** One file or row group is fetched while another is decoded. */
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
  const frameOf = (file: ParquetFile, groups: Parameters<ParquetFile['entriesOf']>[0], rows: number) => {
    const warnings: string[] = [];
    const frame = DataFrame.of(file.entriesOf(groups, stored, warnings), rows, {
      source: nameOfSource(source),
      warnings,
    });
    return withPartition(frame, file.file, partitions, names);
  };
  return { files, stored, frameOf };
}

export async function readWhole(source: Source, options: ReadOptions): Promise<DataFrame> {
  const { signal } = options;
  const { files, stored, frameOf } = await openTable(source, options, { signal }, false);
  const fetcher = new Fetcher(signal);
  const groupsOf = (file: ParquetFile) => (file.groups.length > 0 ? file.groups : [undefined]);
  const units = files.flatMap((file) => groupsOf(file).map((group) => ({ file, group })));
  const chunks = await mapFew(units, ({ file, group }) => file.readGroup(group, stored, fetcher));
  const rowsIn = (file: ParquetFile) => file.groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  return concatFrames(
    files.map((file) => frameOf(file, chunks.splice(0, groupsOf(file).length), rowsIn(file))),
    nameOfSource(source),
  );
}

export async function* readGroups(source: Source, options: ScanOptions, pass: Pass): AsyncGenerator<DataFrame> {
  const { files, stored, frameOf } = await openTable(source, options, pass, true);
  const fetcher = new Fetcher(pass.signal);
  const tell = progressOver(
    files.map(({ file }) => file),
    pass.report,
  );
  if (files.every(({ groups }) => groups.length === 0))
    yield frameOf(files[0], [await files[0].readGroup(undefined, stored, fetcher)], 0);
  for (const [index, file] of files.entries()) {
    for (const [done, group] of file.groups.entries()) {
      const frame = frameOf(file, [await file.readGroup(group, stored, fetcher)], Number(group.num_rows));
      yield* inBatches(frame, options.batchBytes, (fraction) => tell(index, (done + fraction) / file.groups.length));
    }
  }
}
