import { ArrowfitError } from '../errors.js';
import { type FrameColumn, isIntegerType } from '../frame/column.js';
import { DataFrame, type SchemaField } from '../frame/data-frame.js';
import { columnFromValues } from '../frame/from-values.js';
import { numberColumn } from '../frame/wrap.js';
import { quote } from '../wording.js';

const NULL_BIT = Uint8Array.of(0);

/** A plain number has no width, so it takes its training column's: stages treat integers and doubles differently. */
function cell(name: string, value: unknown, trainedType = ''): FrameColumn {
  const isMissing = value === null || value === undefined;
  if (isIntegerType(trainedType) && (isMissing || Number.isSafeInteger(value))) {
    const whole = isMissing ? 0 : (value as number);
    const fitsInteger = trainedType !== 'long' && whole === (whole | 0);
    return numberColumn(
      fitsInteger ? Int32Array.of(whole) : BigInt64Array.of(BigInt(whole)),
      isMissing ? NULL_BIT : null,
    );
  }
  if (trainedType === 'float' && (isMissing || Math.fround(typeof value === 'number' ? value : 0) === value)) {
    return numberColumn(Float32Array.of(isMissing ? 0 : (value as number)), isMissing ? NULL_BIT : null);
  }
  return columnFromValues(name, [value]);
}

export function checkRecord(record: unknown): asserts record is Record<string, unknown> {
  if (typeof record !== 'object' || record === null || Array.isArray(record)) {
    throw new ArrowfitError(
      'INVALID_ARGUMENT',
      `a row must be an object with a key for each column, not ${quote(record)}.`,
    );
  }
}

export function frameOfRow(record: object, trainingSchema: readonly SchemaField[]): DataFrame {
  checkRecord(record);
  const types = new Map(trainingSchema.map(({ name, type }) => [name, type]));
  return DataFrame.of(
    Object.entries(record).map(([name, value]) => [name, cell(name, value, types.get(name))]),
    1,
  );
}
