// Puts the batches and files of one table together.
import { Vector } from 'apache-arrow';
import { call, runSync } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import { BatchSource } from '../frame/batch-source.js';
import { type Block, type FrameColumn, ScalarColumn, storageOf, VectorColumn } from '../frame/column.js';
import { DataFrame, type Entry, missingColumn, type Provenance } from '../frame/data-frame.js';
import { textFromValues } from '../frame/from-values.js';
import { materialise } from '../frame/to-values.js';
import { matrixView } from '../frame/views.js';
import {
  blockColumn,
  chunkOf,
  denseBlock,
  numberColumn,
  sparseBlock,
  textVector,
  validityWhere,
} from '../frame/wrap.js';
import { quote } from '../wording.js';
import { BATCH_BYTES } from './options.js';
import type { InputFile } from './source.js';

export type Pass = Parameters<BatchSource['read']>[0];

export class FileScan extends BatchSource {
  constructor(
    readonly source: string | undefined,
    readonly read: (pass: Pass) => AsyncIterable<DataFrame>,
  ) {
    super();
  }
}

export function eitherSignal(...signals: (AbortSignal | undefined)[]): AbortSignal | undefined {
  const given = signals.filter((signal) => signal !== undefined);
  return given.length > 1 ? AbortSignal.any(given) : given[0];
}

/** The columns to read. A hint that names an absent column is ignored, so that the stage's error lists them all. */
export function chosenColumns(all: readonly string[], asked = all, hint?: readonly string[]): string[] {
  const known = new Set(all);
  const absent = asked.find((name) => !known.has(name));
  if (absent !== undefined) throw missingColumn(absent, all);
  const hinted = new Set(hint);
  const needed = asked.filter((name) => hinted.has(name));
  return needed.length > 0 && needed.length === hinted.size ? needed : [...asked];
}

/** Turns the progress in one file into that in all. */
export function progressOver(
  files: readonly InputFile[],
  report: Pass['report'],
): (file: number, fraction: number) => void {
  const starts = [0];
  for (const { size } of files) starts.push(starts[starts.length - 1] + (size || 1));
  return (file, fraction) =>
    report?.((starts[file] + fraction * (starts[file + 1] - starts[file])) / starts[files.length]);
}

/** The columns that `name=value` folders stand for, each as a maker of one file's rows. */
export function partitionColumns(
  files: readonly InputFile[],
  stored: readonly string[],
): Map<string, (file: InputFile, rows: number) => FrameColumn> {
  const names = new Set(files.flatMap(({ partition }) => partition.map(([name]) => name)));
  const makerOf = (name: string) => {
    const valueIn = (file: InputFile) => file.partition.findLast(([key]) => key === name)?.[1] ?? null;
    const all = (pattern: RegExp) => files.every((file) => pattern.test(valueIn(file) ?? '0'));
    const Numbers = all(/^-?(0|[1-9]\d{0,8})$/)
      ? Int32Array
      : all(/^-?(0|[1-9]\d{0,14})(\.\d+)?$/)
        ? Float64Array
        : null;
    return (file: InputFile, rows: number) => {
      const value = valueIn(file);
      const validity = value === null ? new Uint8Array((rows + 7) >> 3) : null;
      if (Numbers) return numberColumn(new Numbers(rows).fill(Number(value)), validity);
      const text = textFromValues([value]).data[0].values;
      const bytes = new Uint8Array(rows * text.length);
      const offsets = new Int32Array(rows + 1);
      for (let row = 0; row < rows; row++) {
        bytes.set(text, offsets[row]);
        offsets[row + 1] = offsets[row] + text.length;
      }
      return new ScalarColumn(textVector({ offsets, bytes, validity }));
    };
  };
  return new Map([...names].filter((name) => !stored.includes(name)).map((name) => [name, makerOf(name)]));
}

export function withPartition(
  frame: DataFrame,
  file: InputFile,
  partitions: ReturnType<typeof partitionColumns>,
  names: readonly string[],
): DataFrame {
  return frame.derive(
    names.map((name) => [name, partitions.get(name)?.(file, frame.count()) ?? frame.columnNamed(name)]),
  );
}

const describe = (column: FrameColumn) =>
  column instanceof VectorColumn ? `vector of size ${column.size}` : `${column.type} (${column.values.type})`;

const isAllNull = (column: FrameColumn) => column.type === 'void' || storageOf(column)[0]?.nullCount === column.length;

function partsDiffer(name: string, first: FrameColumn, other: FrameColumn): ArrowfitError {
  const found = `column ${quote(name)} is a ${describe(first)} in one part of the data, and a ${describe(other)} in another.`;
  return new ArrowfitError(
    'COLUMN_TYPE',
    `${found} Read the parts separately, or leave it out with the columns option.`,
  );
}

/** A column of nulls with the type of `like`. */
export function nullsLike(like: FrameColumn, rows: number): FrameColumn | undefined {
  const none = new Uint8Array((rows + 7) >> 3);
  const offsets = new Int32Array(rows + 1);
  if (like instanceof VectorColumn) {
    return blockColumn(
      sparseBlock({ offsets, indices: new Int32Array(), values: new Float64Array() }, like.size, none),
    );
  }
  const { type } = like.values;
  if (type.children?.length) return undefined;
  const buffers = { data: new Uint8Array(8 * rows), valueOffsets: offsets, dictionary: like.values.data[0].dictionary };
  return new ScalarColumn(new Vector([chunkOf(type, rows, buffers, none)]), like.attribute);
}

/** A vector column as one block of the kind asked for. */
export function asBlock(name: string, column: VectorColumn, isSparse: boolean): Block {
  const block = materialise(name, column);
  if (column.isSparse === isSparse) return block;
  const { length, size } = column;
  const view = matrixView(name, blockColumn(block));
  const validity = validityWhere(length, (row) => block.values.isValid(row));
  if (isSparse) return sparseBlock(runSync(call('data.toSparse', view)), size, validity);
  return denseBlock(runSync(call('data.toDense', view)), length, size, validity);
}

/** The part in the type of `first`. Only nulls can change their type. */
function conformed(name: string, first: FrameColumn, part: FrameColumn): FrameColumn {
  if (describe(first) === describe(part)) return part;
  const nulls = isAllNull(part) && nullsLike(first, part.length);
  if (nulls) return nulls;
  throw partsDiffer(name, first, part);
}

/** Nothing is copied, unless dense and sparse vectors mix. */
export function concatColumns(name: string, all: readonly FrameColumn[]): FrameColumn {
  const first = all.find((part) => !isAllNull(part)) ?? all[0];
  const parts = all.filter((part) => part === first || part.length > 0).map((part) => conformed(name, first, part));
  if (parts.length === 1) return first;
  if (first instanceof ScalarColumn) {
    return new ScalarColumn(new Vector(parts.flatMap((part) => (part as ScalarColumn).values.data)), first.attribute);
  }
  const isSparse = (parts as VectorColumn[]).some((part) => part.isSparse);
  const blocks = (parts as VectorColumn[]).map((part) => asBlock(name, part, isSparse));
  const { slots } = first;
  return blockColumn(
    { ...blocks[0], values: new Vector(blocks.flatMap(({ values }) => values.data)) },
    slots && (() => slots),
  );
}

/** One or more batches that have the same columns. */
export function concatFrames(batches: readonly DataFrame[], source: Provenance['source']): DataFrame {
  const columnOf = (name: string): Entry => [
    name,
    concatColumns(
      name,
      batches.map((batch) => batch.columnNamed(name)),
    ),
  ];
  const rows = batches.reduce((sum, batch) => sum + batch.count(), 0);
  const warnings = [...new Set(batches.flatMap((batch) => batch.warnings))];
  return DataFrame.of(batches[0].columns.map(columnOf), rows, { source, warnings });
}

/** A frame in slices of about `values` values, so that no step holds much. An empty frame is one slice. */
export function* slicesOf(frame: DataFrame, values: number): Generator<DataFrame> {
  const width = frame.entries.reduce(
    (sum, [, column]) => sum + ('size' in column ? Math.min(column.size, column.isSparse ? 128 : Infinity) : 1),
    0,
  );
  const rows = Math.ceil(values / (width || 1));
  if (frame.count() <= rows) yield frame;
  else for (let start = 0; start < frame.count(); start += rows) yield frame.slice(start, start + rows);
}

/** A row group or record batch, cut to the size that a scan was asked for. */
export function* inBatches(frame: DataFrame, bytes = BATCH_BYTES, report?: Pass['report']): Generator<DataFrame> {
  let done = 0;
  for (const slice of slicesOf(frame, bytes / Float64Array.BYTES_PER_ELEMENT)) {
    yield slice;
    done += slice.count();
    report?.(done / (frame.count() || 1));
  }
}

/** The batches, each with the types of the first that has rows. Empty ones are left out, unless all are. */
export async function* withOneSchema(batches: AsyncIterable<DataFrame>): AsyncGenerator<DataFrame> {
  let first: DataFrame | undefined;
  let empty: DataFrame | undefined;
  for await (const batch of batches) {
    if (batch.count() === 0) {
      empty ??= batch;
      continue;
    }
    first ??= batch.slice(0, 1);
    yield batch.derive(first.entries.map(([name, like]) => [name, conformed(name, like, batch.columnNamed(name))]));
  }
  if (!first && empty) yield empty;
}
