// `fillna` as SQL, by the rules of a local frame rather than Spark's, which truncates a fraction in an integer column.
import { ArrowfitError } from '../../errors.js';
import { isDate, isRecord } from '../../frame/arguments.js';
import { isNumericType } from '../../frame/column.js';
import { missingColumn, type SchemaField } from '../../frame/data-frame.js';
import { lit } from '../../frame/expression.js';
import type { FillValue } from '../../frame/missing.js';
import { expressionSql, nameSql } from '../../frame/sql/print.js';
import { quote } from '../../wording.js';
import type { Relation } from '../connect/messages.js';
import { withColumns } from './plans.js';

function fits(value: unknown, type: string): boolean {
  if (isDate(value)) return type === 'date' || type.startsWith('timestamp');
  return typeof value === 'number' || typeof value === 'bigint'
    ? isNumericType(type) || type === 'decimal'
    : typeof value === type;
}

export function filled(
  input: Relation,
  schema: readonly SchemaField[],
  given: FillValue | Readonly<Record<string, FillValue>>,
  subset: readonly string[] | undefined,
): Relation {
  const names = subset ?? schema.filter(({ type }) => fits(given, type)).map(({ name }) => name);
  const fills = isRecord(given) ? Object.entries(given) : names.map((name) => [name, given] as const);
  const columns = fills.map(([name, value]): [string, string] => {
    const type = schema.find((field) => field.name === name)?.type;
    if (!type)
      throw missingColumn(
        name,
        schema.map((field) => field.name),
      );
    if (!fits(value, type))
      throw new ArrowfitError(
        'COLUMN_TYPE',
        `fillna: column ${quote(name)} has type ${type}, which cannot hold ${quote(value)}. Give a value of its type.`,
      );
    const [column, sql] = [nameSql(name), expressionSql(lit(value as FillValue).node)];
    const isFloating = type === 'double' || type === 'float';
    const filler = isFloating || isDate(value) ? `CAST(${sql} AS ${type})` : sql;
    return [name, `coalesce(${isFloating ? `nanvl(${column}, ${filler})` : column}, ${filler})`];
  });
  return columns.length > 0 ? withColumns(input, columns) : input;
}
