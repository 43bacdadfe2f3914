// Reads what scripts/oracle recorded. scripts/oracle/case.py describes a case's fields.
import { readFileSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { DataFrame, Vectors } from 'arrowfit';

function revive(_key, value) {
  if (value?.$number) return Number(value.$number);
  if (value?.$sparse) return Vectors.sparse(...value.$sparse);
  return value?.$date === undefined ? value : new Date(value.$date);
}

const read = (name) => JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), 'utf8'), revive);

export const casesOf = (group) => read(group).cases;

const ARROW_TYPES = {
  integer: new arrow.Int32(),
  long: new arrow.Int64(),
  float: new arrow.Float32(),
  date: new arrow.DateDay(),
};

function column(type, values) {
  if (!ARROW_TYPES[type]) return values;
  const stored = type === 'long' ? values.map((value) => (value === null ? null : BigInt(value))) : values;
  return arrow.vectorFromArray(stored, ARROW_TYPES[type]);
}

const tables = new Map();

/** The table as Spark saw it, with the same types. */
export function table(name) {
  if (!tables.has(name)) {
    const columns = read(`tables/${name}`).map(([key, type, values]) => [key, column(type, values)]);
    tables.set(name, DataFrame.fromColumns(Object.fromEntries(columns)));
  }
  return tables.get(name);
}
