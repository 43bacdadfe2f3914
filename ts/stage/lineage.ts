// Records what a fit saw.
import { Vector } from 'apache-arrow';
import type { FingerprintColumn } from '../backend/generated.js';
import { call, runSync } from '../backend/task.js';
import { type FrameColumn, isNumericType, ScalarColumn, storageOf, withStorage } from '../frame/column.js';
import type { DataFrame, SchemaField } from '../frame/data-frame.js';
import { columnView, matrixView } from '../frame/views.js';
import { VERSION } from '../version.js';
import type { Annotations } from './model.js';
import type { DataLineage, Lineage, StageRecord } from './record.js';

/** Hashing every value of a large table would take a fifth as long as a linear fit. This many take a millisecond or two. */
const MOST_HASHED_VALUES = 2 ** 21;
const SAMPLED_RUNS = 8;
/** What hashing a text, or a sparse row, costs in numbers. Fixed, so that storage does not change which rows are hashed. */
const COST_OF_TEXT = 8;
const COST_OF_SPARSE_ROW = 256;

const isHashable = ({ type }: FrameColumn): boolean =>
  isNumericType(type) || ['string', 'boolean', 'date', 'timestamp', 'vector'].includes(type);

function costPerRow(column: FrameColumn): number {
  if (column instanceof ScalarColumn) return column.type === 'string' ? COST_OF_TEXT : 1;
  return 4 * (column.isSparse ? Math.min(column.size, COST_OF_SPARSE_ROW) : column.size);
}

/** Evenly spaced runs of the column that add up to `rows`, the first and last rows included. */
function sampled(column: FrameColumn, rows: number): FrameColumn {
  if (rows === column.length) return column;
  const run = rows / SAMPLED_RUNS;
  const starts = Array.from({ length: SAMPLED_RUNS }, (_, i) =>
    Math.floor((i * (column.length - run)) / (SAMPLED_RUNS - 1)),
  );
  const cut = (values: Vector) => new Vector(starts.flatMap((start) => values.slice(start, start + run).data));
  return withStorage(column, rows, storageOf(column).map(cut));
}

export class DataWitness {
  rows = 0;
  #schema: SchemaField[] | undefined;
  #fingerprint = '';
  #fingerprintedRows = 0;

  see(batch: DataFrame): void {
    const budget = this.#schema ? MOST_HASHED_VALUES / SAMPLED_RUNS : MOST_HASHED_VALUES;
    this.#schema ??= batch.schema;
    const entries = batch.entries.filter(([, column]) => isHashable(column));
    const affordable = budget / entries.reduce((sum, [, column]) => sum + costPerRow(column), 1);
    const rows = Math.min(batch.count(), SAMPLED_RUNS * Math.ceil(affordable / SAMPLED_RUNS));
    const columns = entries.map(([name, whole]): FingerprintColumn => {
      const column = sampled(whole, rows);
      return column instanceof ScalarColumn
        ? { scalar: columnView(name, column.values) }
        : { vector: matrixView(name, column) };
    });
    const prefix = JSON.stringify([this.#fingerprint, this.#schema, batch.count()]);
    this.#fingerprint = runSync(call('data.fingerprint', { columns, prefix }));
    this.#fingerprintedRows += rows;
    this.rows += batch.count();
  }

  lineage(source: string | undefined): DataLineage {
    const seen = { rows: this.rows, fingerprint: this.#fingerprint, fingerprintedRows: this.#fingerprintedRows };
    return { ...(source !== undefined && { source }), schema: this.#schema ?? [], ...(this.#schema && seen) };
  }
}

export function newLineage(estimator: StageRecord, data: DataLineage, annotations: Annotations): Lineage {
  return { libraryVersion: VERSION, createdAt: new Date().toISOString(), estimator, data, ...annotations };
}
