// The schema that a user gives a reader of text.
import { ArrowfitError } from '../errors.js';
import type { SchemaField } from '../frame/data-frame.js';
import { quote, suggest } from '../wording.js';

/** Spark's DDL, as in `'area DOUBLE, district STRING'`, or another frame's `schema`. */
export type SchemaLike = string | readonly SchemaField[];

const TYPES = [
  'string',
  'boolean',
  'byte',
  'short',
  'integer',
  'long',
  'float',
  'double',
  'date',
  'timestamp',
  'vector',
] as const;

export interface DeclaredField {
  readonly name: string;
  readonly type: (typeof TYPES)[number];
}

const SYNONYMS = new Map(
  Object.entries({
    string: ['text', 'varchar', 'char', 'void'],
    boolean: ['bool'],
    byte: ['tinyint'],
    short: ['smallint'],
    integer: ['int'],
    long: ['bigint'],
    float: ['real'],
    double: ['decimal', 'dec', 'numeric'],
    timestamp: ['timestamp_ntz', 'timestamp_ltz'],
  }).flatMap(([type, names]) => names.map((name) => [name, type] as const)),
);

const refuse = (problem: string) => new ArrowfitError('INVALID_ARGUMENT', `schema: ${problem}`);

function fieldsOfDdl(ddl: string): SchemaField[] {
  const field = /\s*(?:`((?:[^`]|``)*)`|([^\s,:`]+)(?=[\s:]))\s*(?::\s*)?(\w+)(?:\s*\([\d\s,]*\))?\s*(?:,|$)/y;
  const fields: SchemaField[] = [];
  do {
    const rest = ddl.slice(field.lastIndex).trim();
    const match = field.exec(ddl);
    if (!match) {
      throw refuse(
        `cannot read ${quote(rest)}. Write a name and a type for each column: "area DOUBLE, \`unit price\` INT".`,
      );
    }
    fields.push({ name: match[2] ?? match[1].replaceAll('``', '`'), type: match[3] });
  } while (field.lastIndex < ddl.trimEnd().length);
  return fields;
}

export function parseSchema(schema: SchemaLike): DeclaredField[] {
  const names = new Set<string>();
  return (typeof schema === 'string' ? fieldsOfDdl(schema) : schema).map((field) => {
    if (typeof field?.name !== 'string' || typeof field.type !== 'string') {
      throw refuse(`each item must have a name and a type, as strings, unlike ${quote(field)}.`);
    }
    const { name, type: given } = field;
    const type = TYPES.find((known) => known === (SYNONYMS.get(given.toLowerCase()) ?? given.toLowerCase()));
    if (!type)
      throw refuse(`column ${quote(name)} has the unknown type ${quote(given)}. ${suggest(given, TYPES, 'types')}`);
    if (names.has(name)) throw refuse(`two columns are named ${quote(name)}. Rename one.`);
    names.add(name);
    return { name, type };
  });
}
