// Fetches a stage's input columns, and words the error when one has the wrong type.
import type { ColumnView, FeatureMatrix } from '../backend/generated.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import { isNumericType, ScalarColumn, VectorColumn } from './column.js';
import type { DataFrame } from './data-frame.js';
import { columnView, matrixView } from './views.js';

/** What to do about a column of this type, where numbers are needed. */
export function remedyForType(type: string): string {
  if (type === 'string') return 'Index it with StringIndexer, or cast it to double with withColumn.';
  if (type === 'date') return 'Make numbers from it with withColumn and unix_date, year, month or the like.';
  return type === 'vector' ? 'Name a column of plain numbers.' : 'Cast it to double with withColumn.';
}

/** `role` is "label", "weight", "input" and so on. */
export function numericInput(frame: DataFrame, name: string, role: string): ScalarColumn {
  const column = frame.columnNamed(name);
  if (column instanceof ScalarColumn && isNumericType(column.type)) return column;
  const message = `${role} column ${quote(name)} has type ${column.type}, not a numeric one. ${remedyForType(column.type)}`;
  throw new ArrowfitError('COLUMN_TYPE', message);
}

export function numericView(frame: DataFrame, name: string, role: string): ColumnView {
  return columnView(name, numericInput(frame, name, role).values);
}

/** A vector column in which no row is null, and which has `size` slots if that is given. */
export function vectorInput(frame: DataFrame, name: string, size?: number): VectorColumn {
  const column = frame.columnNamed(name);
  if (!(column instanceof VectorColumn)) {
    const message = `column ${quote(name)} has type ${column.type}, not vector. Make one with VectorAssembler.`;
    throw new ArrowfitError('COLUMN_TYPE', message);
  }
  const nullable = column.nullableBlocks;
  for (let row = 0; nullable.length > 0 && row < column.length; row++) {
    if (nullable.every((block) => block.values.isValid(row))) continue;
    throw new ArrowfitError(
      'INVALID_VALUE',
      `column ${quote(name)}, row ${row} is null. Drop such rows with dropna().`,
    );
  }
  if (size !== undefined && column.size !== size) {
    const found = `column ${quote(name)} has vectors of size ${column.size}, but the model was fitted on size ${size}.`;
    throw new ArrowfitError('SIZE_MISMATCH', `${found} Build the features as they were built for the fit.`);
  }
  return column;
}

export function vectorView(frame: DataFrame, name: string, size?: number): FeatureMatrix {
  return matrixView(name, vectorInput(frame, name, size));
}
