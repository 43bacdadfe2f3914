import {
  AsyncByteQueue,
  type AsyncRecordBatchFileReader,
  RecordBatch,
  RecordBatchFileWriter,
  RecordBatchReader,
  RecordBatchStreamWriter,
  type Schema,
  Table,
} from 'apache-arrow';
import { init } from '../backend/runtime.js';
import { ArrowfitError } from '../errors.js';
import { fromTable, toTable } from '../frame/arrow.js';
import { checkIpcEnd, found, ipcFailure, isIpcFile, registerCodecs } from '../frame/arrow-ipc.js';
import { BatchSource } from '../frame/batch-source.js';
import { type FrameColumn, ScalarColumn, type VectorColumn } from '../frame/column.js';
import { DataFrame, type Entry, type FrameLike } from '../frame/data-frame.js';
import { blockColumn } from '../frame/wrap.js';
import { listOf } from '../wording.js';
import { chunksOf, collect, concat, startsWith } from './bytes.js';
import { checkRules, READ_RULES, type ReadOptions, rule, SCAN_RULES, type ScanOptions } from './options.js';
import {
  asBlock,
  chosenColumns,
  concatFrames,
  eitherSignal,
  FileScan,
  inBatches,
  type Pass,
  partitionColumns,
  progressOver,
  slicesOf,
  withOneSchema,
  withPartition,
} from './parts.js';
import { type Destination, pathOf, WRITE_RULES, type WriteOptions, type WriteResult, writeWith } from './sink.js';
import {
  checkRereadable,
  type InputFile,
  inFile,
  nameOfSource,
  openSource,
  type SizedFile,
  type Source,
  wholeFile,
} from './source.js';
import { withoutDictionary } from './spark-layout.js';
import { checkSignature, GZIP_MAGIC, openUnpacked } from './unpack.js';

export interface ArrowWriteOptions extends WriteOptions {
  /** The default is `file`, which is also Feather's format, or `stream` for a path that ends in `.arrows`. */
  format?: 'file' | 'stream';
}

const SLICE_VALUES = 1 << 22;

type Stored = Parameters<typeof fromTable>[0];

/** apache-arrow seeks only in what looks like one of Node's file handles. */
function handleOf(file: SizedFile, signal?: AbortSignal) {
  return {
    fd: 0,
    stat: async () => ({ size: file.size }),
    close: async () => {},
    async read(buffer: Uint8Array, offset: number, length: number, position: number) {
      const bytes = await file.read(position, Math.min(file.size, position + length), signal);
      if (bytes.length < length) throw new Error('a batch lies outside the file');
      buffer.set(bytes, offset);
      return { buffer, bytesRead: length };
    },
  };
}

/** Each record batch as a table, with how much of the file has been read. There is at least one. */
async function* tablesOf(file: InputFile, signal?: AbortSignal): AsyncGenerator<[Stored, number]> {
  const opened = await openUnpacked(file, signal);
  try {
    checkSignature(opened.head, 'Arrow');
    const isFile = isIpcFile(opened.head);
    const canSeek = isFile && file.size !== undefined && !opened.isGzip;
    if (canSeek) checkIpcEnd(await file.read(Math.max(0, file.size - 6), file.size, signal));
    registerCodecs();
    const input = canSeek ? handleOf(file as SizedFile, signal) : chunksOf(opened);
    const reader = await (await RecordBatchReader.from(input as AsyncIterable<Uint8Array>)).open({
      autoDestroy: false,
    });
    let count = 0;
    if (isFile) {
      const seeker = reader as unknown as AsyncRecordBatchFileReader;
      const total = seeker.numRecordBatches;
      while (count < total) yield [new Table(found(await seeker.readRecordBatch(count++))), count / total];
    } else {
      for await (const batch of reader) {
        count++;
        yield [new Table(batch), opened.fraction()];
      }
    }
    if (count === 0) yield [new Table(reader.schema), 1];
  } catch (cause) {
    throw ipcFailure(cause);
  } finally {
    await opened.close();
  }
}

async function* wholeTable(file: InputFile, signal?: AbortSignal): AsyncGenerator<[Stored, number]> {
  const bytes = await wholeFile(file, signal);
  const unpacked = startsWith(bytes, GZIP_MAGIC) ? await collect(chunksOf(await openUnpacked(file, signal))) : bytes;
  checkSignature(unpacked, 'Arrow');
  yield [unpacked, 1];
}

async function* framesOf(source: Source, options: ScanOptions, pass: Pass, isScan: boolean): AsyncGenerator<DataFrame> {
  await init();
  const files = await openSource(source, pass.signal, isScan);
  const tell = progressOver(files, pass.report);
  let plan: { names: string[]; partitions: ReturnType<typeof partitionColumns>; width: number } | undefined;
  const pick = (present: string[]) => {
    const partitions = plan?.partitions ?? partitionColumns(files, present);
    plan ??= {
      names: chosenColumns([...present, ...partitions.keys()], options.columns, pass.columns),
      partitions,
      width: present.length,
    };
    const stored = plan.names.filter((name) => !partitions.has(name));
    if (stored.every((name) => present.includes(name)) && (options.columns || present.length === plan.width))
      return stored;
    throw new ArrowfitError(
      'PARSE_ERROR',
      `its columns (${listOf(present)}) are not those of the first file. Read the files separately.`,
    );
  };
  for (const [index, file] of files.entries()) {
    try {
      for await (const [table, fraction] of (isScan ? tablesOf : wholeTable)(file, pass.signal)) {
        const { entries, length, warnings } = fromTable(table, pick);
        const { partitions, names } = plan as NonNullable<typeof plan>;
        const frame = withPartition(
          DataFrame.of(entries, length, { source: nameOfSource(source), warnings }),
          file,
          partitions,
          names,
        );
        yield* isScan ? inBatches(frame, options.batchBytes) : [frame];
        tell(index, fraction);
      }
    } catch (error) {
      throw inFile(file, error);
    }
  }
}

/** Reads Arrow IPC: a file, a Feather 2 file or a stream, plain or packed with LZ4 or zstd. */
export async function readArrow(source: Source, options: ReadOptions = {}): Promise<DataFrame> {
  checkRules('readArrow', options, READ_RULES);
  const frames: DataFrame[] = [];
  for await (const frame of framesOf(source, options, { signal: options.signal }, false)) frames.push(frame);
  return concatFrames(frames, nameOfSource(source));
}

/** Arrow IPC of any size, for `fit` and `transformStream`. It holds one record batch at a time. */
export function scanArrow(source: Source, options: ScanOptions = {}): BatchSource {
  checkRules('scanArrow', options, SCAN_RULES);
  checkRereadable('scanArrow', source);
  return new FileScan(nameOfSource(source), (pass) =>
    withOneSchema(framesOf(source, options, { ...pass, signal: eitherSignal(options.signal, pass.signal) }, true)),
  );
}

/** A file has one layout for a vector column, and one dictionary for a column of codes. */
function storable(name: string, column: FrameColumn, first: FrameColumn, isScan: boolean): FrameColumn {
  if (!(column instanceof ScalarColumn)) {
    const { slots } = first as VectorColumn;
    return blockColumn(asBlock(name, column, (first as VectorColumn).isSparse), slots && (() => slots));
  }
  const { data } = (first as ScalarColumn).values;
  const hasOneDictionary =
    !isScan && data.every(({ dictionary }) => dictionary === data[0].dictionary && dictionary?.data.length === 1);
  return !hasOneDictionary ? new ScalarColumn(withoutDictionary(column.values), column.attribute) : column;
}

/** Writes a frame, or a scan of any size, as Arrow IPC. */
export async function writeArrow(
  data: FrameLike | BatchSource,
  destination: Destination,
  options: ArrowWriteOptions = {},
): Promise<WriteResult> {
  checkRules('writeArrow', options, { ...WRITE_RULES, format: rule.oneOf('file', 'stream') });
  const format = options.format ?? (/\.arrows$/i.test(pathOf(destination)) ? 'stream' : 'file');
  return writeWith(data, destination, options, async function* (batches) {
    const writer = format === 'file' ? new RecordBatchFileWriter() : new RecordBatchStreamWriter();
    const written: Uint8Array[] = [];
    const sink = new AsyncByteQueue();
    sink.write = (bytes) => void written.push(bytes as Uint8Array);
    writer.reset(sink);
    let first: DataFrame | undefined;
    let schema: Schema | undefined;
    for await (const batch of batches) {
      // apache-arrow would write no name, and read that back as "null".
      if (batch.has(''))
        throw new ArrowfitError('INVALID_ARGUMENT', 'writeArrow: a column has an empty name. Rename it.');
      first ??= batch;
      const like = first;
      for (const slice of slicesOf(batch, SLICE_VALUES)) {
        const entries = slice.entries.map(
          ([name, column]): Entry => [
            name,
            storable(name, column, like.columnNamed(name), data instanceof BatchSource),
          ],
        );
        for (const records of toTable(entries, slice.count()).batches) {
          // Given a batch of another schema, the writer would end the file without a word.
          schema ??= records.schema;
          writer.write(new RecordBatch(schema, records.data));
        }
        yield concat(written.splice(0));
      }
    }
    writer.finish();
    yield concat(written);
  });
}
