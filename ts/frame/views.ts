// Describes Arrow columns to the core. Nothing is copied: a view only points at the buffers.
import { type Data, DataType, type Vector } from 'apache-arrow';
import type { BlockView, Chunk, ColumnView, FeatureMatrix } from '../backend/generated.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import { type Block, type FrameColumn, isComputable, typeName, VectorColumn } from './column.js';
import { numberVector, validityWhere } from './wrap.js';

export function columnView(name: string, values: Vector): ColumnView {
  const dictionaries: Vector[] = [];

  const chunkView = (data: Data): Chunk => {
    const { type, length, offset } = data;
    if (DataType.isNull(type)) {
      const none = new Uint8Array(length);
      return { length, values: { numbers: none }, validity: { bytes: none, offset: 0 } };
    }
    // apache-arrow slices values and offsets, and leaves bitmaps whole.
    const validity = data.nullCount > 0 ? { bytes: data.nullBitmap, offset } : null;
    if (DataType.isBool(type)) return { length, validity, values: { booleans: { bytes: data.values, offset } } };
    if (DataType.isUtf8(type)) {
      return { length, validity, values: { text: { offsets: data.valueOffsets, bytes: data.values } } };
    }
    if (data.dictionary) {
      if (dictionaries.at(-1) !== data.dictionary) dictionaries.push(data.dictionary);
      return { length, validity, values: { codes: { codes: data.values, dictionary: dictionaries.length - 1 } } };
    }
    if (DataType.isInt(type) || DataType.isFloat(type) || DataType.isDate(type) || DataType.isTimestamp(type)) {
      checkAttached(name, data);
      return { length, validity, values: { numbers: data.values } };
    }
    const message = `column ${quote(name)} has type ${typeName(type)}, which cannot be computed with. Drop it first.`;
    throw new ArrowfitError('COLUMN_TYPE', message);
  };

  const chunks = values.data.filter((data) => data.length > 0).map(chunkView);
  return { name, chunks, dictionaries: dictionaries.map((dictionary) => columnView(name, dictionary)) };
}

/** A view of any column. Where the core cannot read the type, it shows only which rows are null. */
export function cellsView(name: string, column: FrameColumn): ColumnView {
  if (!(column instanceof VectorColumn) && isComputable(column.type)) return columnView(name, column.values);
  const vectors = column instanceof VectorColumn ? column.nullableBlocks.map(({ values }) => values) : [column.values];
  const validity = validityWhere(column.length, (row) => vectors.every((values) => values.isValid(row)));
  return columnView(name, numberVector(new Uint8Array(column.length), validity));
}

/** For a chunk of fixed-width values. */
export function checkAttached(name: string, data: Data): void {
  if (data.values.length >= data.length) return;
  const remedy = 'A frame shares the arrays that it was made from: give it a copy of any that you transfer or resize.';
  throw new ArrowfitError('INVALID_VALUE', `the memory of column ${quote(name)} is gone. ${remedy}`);
}

function blockView(name: string, block: Block): BlockView {
  const { width } = block;
  const chunks = block.values.data.filter((data) => data.length > 0);
  switch (block.kind) {
    case 'numeric':
      return { numeric: columnView(block.name, block.values) };
    case 'oneHot':
      return { oneHot: { codes: columnView(name, block.values), categories: block.categories, width } };
    case 'dense':
      return {
        dense: { width, chunks: chunks.map(({ length, children }) => ({ length, values: children[0].values })) },
      };
    case 'sparse': {
      const chunkView = ({ length, children: [, , indices, values] }: Data) => ({
        offsets: indices.valueOffsets.subarray(0, length + 1),
        indices: indices.children[0].values,
        values: values.children[0].values,
      });
      return { sparse: { width, chunks: chunks.map(chunkView) } };
    }
  }
}

/** A null vector reads as whatever lies under it: `vectorInput` in `inputs.ts` refuses those first. */
export function matrixView(name: string, column: VectorColumn): FeatureMatrix {
  return { name, rows: column.length, blocks: column.blocks.map((block) => blockView(name, block)) };
}
