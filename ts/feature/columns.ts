// What the feature stages share: naming their columns, and wording the error for a cell.
import { ArrowfitError, type ErrorCode } from '../errors.js';
import type { Attribute, ScalarColumn } from '../frame/column.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param, required } from '../stage/params.js';
import { quote } from '../wording.js';

export const outputParam = {
  outputCol: param.string('The output column. Unset, it is the uid followed by "__output".', undefined),
};

export const vectorColumnParams = { inputCol: param.string('The vector column to read.', undefined), ...outputParam };

/** The params of a stage that takes one column or several. `what` completes "The column of …". */
export function columnParams(what: string) {
  return {
    inputCol: param.string(`The column of ${what}.`, undefined),
    ...outputParam,
    inputCols: param.strings(`Several columns of ${what}, in place of inputCol.`, undefined),
    outputCols: param.strings('An output column for each of inputCols.', undefined),
  };
}

export type ColumnParams = Partial<ParamValues<ReturnType<typeof columnParams>>>;

interface HasColumns {
  readonly uid: string;
  readonly params: ColumnParams;
}

export type ColumnPair = readonly [input: string, output: string];

export const outputOf = ({ uid, params }: HasColumns): string => params.outputCol ?? `${uid}__output`;

export const invalidParam = (message: string): ArrowfitError => new ArrowfitError('INVALID_PARAM', message);

/** Each input column with its output, from either form of the params. */
export function columnPairs(stage: HasColumns): ColumnPair[] {
  const { inputCol, outputCol, inputCols, outputCols } = stage.params;
  const isSingle = !inputCols && !outputCols;
  if (isSingle) return [[required(stage.params, 'inputCol'), outputOf(stage)]];
  if (inputCol !== undefined || outputCol !== undefined || !inputCols || !outputCols) {
    throw invalidParam('set either inputCol and outputCol, or inputCols and outputCols, and do not mix the two.');
  }
  if (inputCols.length !== outputCols.length) {
    throw invalidParam(
      `there are ${inputCols.length} inputCols and ${outputCols.length} outputCols. Give one for each.`,
    );
  }
  return inputCols.map((input, i) => [input, outputCols[i]]);
}

export function pairFlows(stage: HasColumns): Flow[] {
  return columnPairs(stage).map(([input, output]) => ({ reads: [input], writes: output }));
}

/** A model's columns, which must still be as many as it has `learned` values for. */
export function fittedPairs(stage: HasColumns, learned: ArrayLike<unknown>): ColumnPair[] {
  const pairs = columnPairs(stage);
  if (pairs.length === learned.length) return pairs;
  throw invalidParam(`the model was fitted on ${learned.length} columns, and now names ${pairs.length}. Name as many.`);
}

/**
 * For `without`: the params that leave out the `absent` inputs, and a function that cuts a list with an item
 * for each column likewise. Null if no column is left.
 */
export function narrowed(stage: HasColumns, absent: ReadonlySet<string>) {
  const pairs = columnPairs(stage);
  const pick = <T>(items: ArrayLike<T>): T[] => Array.from(items).filter((_, i) => !absent.has(pairs[i][0]));
  const left = pick(pairs);
  if (left.length === 0) return null;
  const columns = { inputCols: left.map((pair) => pair[0]), outputCols: left.map((pair) => pair[1]) };
  return { pick, columns: { ...columns, inputCol: undefined, outputCol: undefined } };
}

/** How many categories an attribute declares, if it is categorical. */
export function categoriesOf({ type, categories, labels }: Attribute): number | undefined {
  return type === 'binary' ? 2 : type === 'nominal' ? (categories ?? labels?.length) : undefined;
}

/** A double as Spark writes it in a category's label. */
export function numberLabel(x: number): string {
  if (!Number.isFinite(x)) return String(x);
  const isPlain = x === 0 || (Math.abs(x) >= 1e-3 && Math.abs(x) < 1e7);
  const [digits, exponent] = (isPlain ? String(x) : x.toExponential()).split('e');
  return `${digits}${digits.includes('.') ? '' : '.0'}${exponent ? `E${Number(exponent)}` : ''}`;
}

/** The input column that this one goes back to. */
export const sourceOf = (name: string, column: ScalarColumn): string => column.attribute.source ?? name;

/** `rest` follows the cell's value, as in `, which fit never saw. Drop it.` */
export function cellError(code: ErrorCode, name: string, row: number, value: unknown, rest: string): ArrowfitError {
  const isMissing = value === null || value === undefined || Number.isNaN(value);
  const found = isMissing ? `is ${value ?? null}` : `holds ${quote(value)}`;
  return new ArrowfitError(code, `column ${quote(name)}, row ${row} ${found}${rest}`);
}

/** The error for a null, a NaN or a category that a model does not know. `modes` are those that would let it pass. */
export function unknownCategory(name: string, column: ScalarColumn, row: number, modes: string): ArrowfitError {
  const value = column.values.get(row) ?? null;
  return value === null || Number.isNaN(value)
    ? cellError('INVALID_VALUE', name, row, value, `. Fill it with fillna(), or set handleInvalid to ${modes}.`)
    : cellError('UNSEEN_CATEGORY', name, row, value, `, which fit never saw. Set handleInvalid to ${modes}.`);
}
