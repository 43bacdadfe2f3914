// Puts the batches and files of one table together.
import { Vector } from 'apache-arrow';
import { call, runSync } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import { BatchSource } from '../frame/batch-source.js';
import { type FrameColumn, ScalarColumn, VectorColumn } from '../frame/column.js';
import { DataFrame, type Entry, missingColumn, type Provenance } from '../frame/data-frame.js';
import { textFromValues } from '../frame/from-values.js';
import { matrixView } from '../frame/views.js';
import { blockColumn, chunkOf, numberColumn, sparseBlock, textVector, validityWhere } from '../frame/wrap.js';
import { quote } from '../wording.js';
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

const describe = (column: FrameColumn) =>
  column instanceof VectorColumn ? `vector of size ${column.size}` : `${column.type} (${column.values.type})`;

const isAllNull = (column: FrameColumn) =>
  (column instanceof ScalarColumn ? column : column.blocks[0]).values.nullCount === column.length;

export function partsDiffer(name: string, first: FrameColumn, other: FrameColumn): ArrowfitError {
  const found = `column ${quote(name)} is a ${describe(first)} in one part of the data, and a ${describe(other)} in another.`;
  return new ArrowfitError(
    'COLUMN_TYPE',
    `${found} Read the parts separately, or leave it out with the columns option.`,
  );
}

export const haveOneType = (a: FrameColumn, b: FrameColumn): boolean => describe(a) === describe(b);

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

/** Each part of a vector column is one dense or sparse block, as readers make them. Nothing is copied unless they mix. */
export function concatColumns(name: string, all: readonly FrameColumn[]): FrameColumn {
  const first = all.find((part) => !isAllNull(part)) ?? all[0];
  const parts = all
    .filter((part) => part === first || part.length > 0)
    .map((part) => {
      const alike = haveOneType(first, part) ? part : isAllNull(part) && nullsLike(first, part.length);
      if (!alike) throw partsDiffer(name, first, part);
      return alike;
    });
  if (parts.length === 1) return first;
  if (first instanceof ScalarColumn) {
    return new ScalarColumn(new Vector(parts.flatMap((part) => (part as ScalarColumn).values.data)), first.attribute);
  }
  const isSparse = (parts as VectorColumn[]).some((part) => part.isSparse);
  const blocks = (parts as VectorColumn[]).map((part) => {
    const [block] = part.blocks;
    if (part.isSparse === isSparse) return block;
    const validity = validityWhere(part.length, (row) => block.values.isValid(row));
    return sparseBlock(runSync(call('data.toSparse', matrixView(name, part))), part.size, validity);
  });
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
