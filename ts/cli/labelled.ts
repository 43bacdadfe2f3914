// Keeps the rows that have a usable label.
import { ArrowfitError } from '../errors.js';
import { isNumericType } from '../frame/column.js';
import type { DataFrame } from '../frame/data-frame.js';
import { countText } from '../plot/format.js';
import { quote } from '../wording.js';
import { firstNonNumber, isFiniteNumber } from './profile.js';

export function labelledRows(frame: DataFrame, label: string): { rows: DataFrame; notes: string[] } {
  const { type } = frame.columnNamed(label);
  if (frame.count() === 0) throw new ArrowfitError('EMPTY_DATA', 'the data has names, but no rows.');
  if (!isNumericType(type)) {
    const culprit = type === 'string' && firstNonNumber(frame, label);
    const remedy = 'Remove any units or currency signs, and pass a mark for gaps as --null-value';
    const problem = culprit ? `${culprit}. ${remedy}` : `its type is ${type}`;
    throw new ArrowfitError('COLUMN_TYPE', `regression needs numbers in the label ${quote(label)}, but ${problem}.`);
  }
  const rows = frame.filter(isFiniteNumber(label));
  const dropped = frame.count() - rows.count();
  if (rows.count() === 0) throw new ArrowfitError('EMPTY_DATA', `no row has a value for the label ${quote(label)}.`);
  return {
    rows,
    notes: dropped > 0 ? [`Left out ${countText(dropped, 'row')} without a finite ${quote(label)}.`] : [],
  };
}
