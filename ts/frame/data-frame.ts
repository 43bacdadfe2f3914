import { type Table, tableFromIPC, type Vector } from 'apache-arrow';
import { runSync } from '../backend/task.js';
import type { TypedArray } from '../backend/types.js';
import { ArrowfitError } from '../errors.js';
import { quote, suggest } from '../wording.js';
import { checkCount, checkName, namesFrom } from './arguments.js';
import { columnFromArrow, isTableLike, type TableLike, tableOf } from './arrow.js';
import { type FrameColumn, ScalarColumn, storageOf, withStorage } from './column.js';
import { columnFromValues } from './from-values.js';
import { type DropnaOptions, dropna } from './missing.js';
import { randomSplit, type SampleOptions, type SplitOptions, sample } from './sampling.js';
import { columnValues, materialise, type Value } from './to-values.js';
import { numberColumn } from './wrap.js';

export type Row = Record<string, Value>;

export interface SchemaField {
  readonly name: string;
  /** Spark's name for the type: `double`, `integer`, `long`, `string`, `vector` and so on. */
  readonly type: string;
}

/** @internal */
export type Entry = readonly [name: string, column: FrameColumn];

/** @internal What a frame passes on to those derived from it. */
export interface Provenance {
  readonly warnings?: readonly string[];
  /** The path or address that it was read from, without credentials. */
  readonly source?: string;
}

/** Immutable Arrow columns, with Spark's verbs. */
export class DataFrame {
  readonly #columns = new Map<string, FrameColumn>();
  readonly #length: number;
  /** @internal */
  readonly provenance: Provenance;

  private constructor(entries: readonly Entry[], length: number, provenance: Provenance) {
    for (const [name, column] of entries) {
      if (this.#columns.has(name)) {
        throw new ArrowfitError('DUPLICATE_COLUMN', `two columns are named ${quote(name)}. Rename or drop one.`);
      }
      if (column.length !== length) {
        const message = `column ${quote(name)} has ${column.length} rows, but the others have ${length}. Give all one length.`;
        throw new ArrowfitError('SIZE_MISMATCH', message);
      }
      this.#columns.set(name, column);
    }
    this.#length = length;
    this.provenance = provenance;
  }

  /** @internal */
  static of(entries: readonly Entry[], length = entries[0]?.[1].length ?? 0, provenance: Provenance = {}): DataFrame {
    return new DataFrame(entries, length, provenance);
  }

  /** Typed arrays and Arrow vectors are shared, not copied: leave them unchanged afterwards. */
  static fromColumns(columns: Record<string, readonly unknown[] | TypedArray | Vector>): DataFrame {
    return DataFrame.of(
      Object.entries(columns).map(([name, values]) => {
        if (Array.isArray(values)) return [name, columnFromValues(name, values)];
        return [name, ArrayBuffer.isView(values) ? numberColumn(values) : columnFromArrow(values as Vector)];
      }),
    );
  }

  /** A key that a row lacks is null there. */
  static fromRows(rows: readonly object[]): DataFrame {
    const names = new Set(rows.flatMap(Object.keys));
    const cells = (name: string) => rows.map((row) => (Object.hasOwn(row, name) ? (row as Row)[name] : null));
    return DataFrame.of(
      Array.from(names, (name) => [name, columnFromValues(name, cells(name))]),
      rows.length,
    );
  }

  static fromArrow(source: TableLike | Uint8Array | ArrayBuffer): DataFrame {
    const table: TableLike = isTableLike(source) ? source : tableFromIPC(source as Uint8Array);
    const entries = table.schema.fields.map(
      ({ name }, i): Entry => [name, columnFromArrow(table.getChildAt(i) as Vector)],
    );
    return DataFrame.of(entries, table.numRows);
  }

  get columns(): string[] {
    return [...this.#columns.keys()];
  }

  get schema(): SchemaField[] {
    return this.entries.map(([name, { type }]) => ({ name, type }));
  }

  get warnings(): string[] {
    return [...(this.provenance.warnings ?? [])];
  }

  count(): number {
    return this.#length;
  }

  column(name: string): Vector {
    const column = this.columnNamed(name);
    return (column instanceof ScalarColumn ? column : materialise(name, column)).values;
  }

  select(...names: string[]): DataFrame {
    return this.derive(names.map((name) => [name, this.columnNamed(name)]));
  }

  /** The frame without these columns. As in Spark, a name that it lacks is ignored. */
  drop(...names: (string | readonly string[])[]): DataFrame {
    const dropped = new Set(namesFrom('drop', names));
    return this.derive(this.entries.filter(([name]) => !dropped.has(name)));
  }

  /** As in Spark, nothing changes if there is no such column. */
  withColumnRenamed(existing: string, name: string): DataFrame {
    checkName('withColumnRenamed', existing);
    checkName('withColumnRenamed', name);
    return this.derive(this.entries.map(([own, column]) => [own === existing ? name : own, column]));
  }

  /** The first rows, sharing this frame's memory. */
  limit(count: number): DataFrame {
    checkCount('limit', 'the count', count);
    return this.slice(0, count);
  }

  /** Drops the rows that hold a null or NaN. */
  dropna(options: DropnaOptions = {}): DataFrame {
    return runSync(dropna(this, options));
  }

  /** Keeps each row with this chance, in order. */
  sample(fraction: number, options: SampleOptions = {}): DataFrame {
    return runSync(sample(this, fraction, options));
  }

  /** Deals each row to one part, with chances in proportion to the weights. Each part keeps the rows' order. */
  randomSplit(weights: readonly number[], options: SplitOptions = {}): DataFrame[] {
    return runSync(randomSplit(this, weights, options));
  }

  toArrow(): Table {
    return tableOf(
      this.columns.map((name) => [name, this.column(name)]),
      this.#length,
    );
  }

  toRows(): Row[] {
    const columns = this.entries.map(([name, column]) => [name, columnValues(name, column)] as const);
    return Array.from({ length: this.#length }, (_, row) =>
      Object.fromEntries(columns.map(([name, values]) => [name, values[row]])),
    );
  }

  /** @internal */
  get entries(): Entry[] {
    return [...this.#columns];
  }

  /** @internal */
  has(name: string): boolean {
    return this.#columns.has(name);
  }

  /** @internal */
  columnNamed(name: string): FrameColumn {
    const column = this.#columns.get(name);
    if (!column) throw missingColumn(name, this.columns);
    return column;
  }

  /** @internal A frame of other columns, with this one's provenance. */
  derive(entries: readonly Entry[], length = this.#length): DataFrame {
    return new DataFrame(entries, length, this.provenance);
  }

  /** @internal */
  append(...entries: Entry[]): DataFrame {
    return this.derive([...this.#columns, ...entries]);
  }

  /** @internal Rows `start` up to `end`, sharing this frame's memory. */
  slice(start: number, end: number): DataFrame {
    const length = Math.max(0, Math.min(end, this.#length) - start);
    if (length === this.#length) return this;
    // Columns that share storage must go on sharing it, or a later gather would copy it for each.
    const cuts = new Map<Vector, Vector>();
    const cut = (values: Vector) => {
      if (!cuts.has(values)) cuts.set(values, values.slice(start, start + length));
      return cuts.get(values) as Vector;
    };
    return this.derive(
      this.entries.map(([name, column]) => [name, withStorage(column, length, storageOf(column).map(cut))]),
      length,
    );
  }

  /** @internal */
  withWarning(warning: string): DataFrame {
    return new DataFrame(this.entries, this.#length, { ...this.provenance, warnings: [...this.warnings, warning] });
  }
}

/** @internal */
export function missingColumn(name: string, columns: readonly string[]): ArrowfitError {
  return new ArrowfitError(
    'MISSING_COLUMN',
    `there is no column ${quote(name)}. ${suggest(String(name), columns, 'columns')}`,
  );
}

/** Whatever takes a DataFrame also takes an Arrow Table. */
export type FrameLike = DataFrame | TableLike;

/** @internal */
export function asFrame(data: FrameLike): DataFrame {
  if (data instanceof DataFrame) return data;
  if (isTableLike(data)) return DataFrame.fromArrow(data);
  const isPromise = typeof (data as PromiseLike<unknown> | undefined)?.then === 'function';
  const remedy = isPromise ? 'Await it first.' : 'Make one with DataFrame.fromRows, DataFrame.fromColumns or readCsv.';
  throw new ArrowfitError('INVALID_ARGUMENT', `expected a DataFrame or an Arrow Table, not ${quote(data)}. ${remedy}`);
}
