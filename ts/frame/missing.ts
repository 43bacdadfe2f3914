// Drops or fills nulls and NaNs.
import { DataType, type Vector } from 'apache-arrow';
import type { ColumnView } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import { checkOptions } from '../wording.js';
import { checkArgument, checkCount, namesFrom } from './arguments.js';
import { type FrameColumn, isComputable, VectorColumn } from './column.js';
import type { DataFrame } from './data-frame.js';
import { takeRows } from './take.js';
import { columnView } from './views.js';
import { numberVector, validityWhere } from './wrap.js';

export interface DropnaOptions {
  /** Drop a row if `any` of its cells is missing (the default), or only if `all` are. */
  how?: 'any' | 'all';
  /** Keep the rows that have at least this many cells present. It overrides `how`. */
  thresh?: number;
  /** The columns to look at. By default, all. */
  subset?: string | readonly string[];
}

const hasNulls = (values: Vector): boolean =>
  DataType.isNull(values.type) || values.data.some((data) => data.nullCount > 0 || !!data.dictionary?.nullCount);

const mayHaveGaps = (column: FrameColumn): boolean =>
  column instanceof VectorColumn
    ? column.nullableBlocks.length > 0
    : column.type === 'double' || column.type === 'float' || hasNulls(column.values);

/** A view that is null or NaN wherever the column is. */
function gapsView(name: string, column: FrameColumn): ColumnView {
  if (!(column instanceof VectorColumn) && isComputable(column.type)) return columnView(name, column.values);
  const vectors = column instanceof VectorColumn ? column.nullableBlocks.map(({ values }) => values) : [column.values];
  const validity = validityWhere(column.length, (row) => vectors.every((values) => values.isValid(row)));
  return columnView(name, numberVector(new Uint8Array(column.length), validity));
}

/** @internal */
export function* dropna(frame: DataFrame, options: DropnaOptions): Task<DataFrame> {
  checkOptions('dropna', options, ['how', 'thresh', 'subset']);
  const { how = 'any', subset = frame.columns } = options;
  checkArgument(how === 'any' || how === 'all', 'dropna', 'how', '"any" or "all"', how);
  const names = namesFrom('dropna', subset);
  const { thresh = how === 'any' ? names.length : 1 } = options;
  checkCount('dropna', 'thresh', thresh);
  const gappy = names.filter((name) => mayHaveGaps(frame.columnNamed(name)));
  const allowed = names.length - thresh;
  if (allowed < 0) return frame.slice(0, 0);
  if (gappy.length <= allowed) return frame;
  const columns = gappy.map((name) => gapsView(name, frame.columnNamed(name)));
  return yield* takeRows(frame, yield* call('frame.present', { columns, rows: frame.count(), allowed }));
}
