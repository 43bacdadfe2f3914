// Converts between Arrow tables and a frame's columns.
import { DataType, Field, RecordBatch, Schema, Struct, Table, type Vector } from 'apache-arrow';
import { type FrameColumn, ScalarColumn } from './column.js';
import { blockColumn, chunkOf } from './wrap.js';

/** An Arrow Table, from any copy or version of apache-arrow. */
export interface TableLike {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string }[] };
  getChildAt(index: number): unknown;
}

export function isTableLike(value: unknown): value is TableLike {
  const table = value as Partial<TableLike> | null | undefined;
  return typeof table?.getChildAt === 'function' && Array.isArray(table.schema?.fields);
}

export function columnFromArrow(values: Vector): FrameColumn {
  const { type } = values;
  if (DataType.isFixedSizeList(type) && DataType.isFloat(type.valueType) && type.valueType.precision === 2) {
    return blockColumn({ kind: 'dense', width: type.listSize, values });
  }
  return new ScalarColumn(values);
}

/** Cuts every column wherever any has a chunk boundary, so that nothing is copied. */
export function tableOf(columns: readonly (readonly [string, Vector])[], length: number): Table {
  const schema = new Schema(columns.map(([name, values]) => new Field(name, values.type, true)));
  const ends = new Set([length]);
  for (const [, values] of columns) {
    let end = 0;
    for (const data of values.data) {
      end += data.length;
      if (end > 0) ends.add(end);
    }
  }
  const batches = [...ends]
    .sort((a, b) => a - b)
    .map((end, index, all) => {
      const start = all[index - 1] ?? 0;
      const children = columns.map(
        ([, values]) => values.slice(start, end).data.find((data) => data.length > 0) ?? values.data[0],
      );
      return new RecordBatch(schema, chunkOf(new Struct(schema.fields), end - start, { children }) as never);
    });
  return new Table(schema, batches);
}
