// Writes each param's meaning and default into the declarations that tsc made, so that editors show them.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { inRoot } from './shell.mjs';

/** @typedef {{ doc: string, default: unknown, expects: string }} Param */
/** @typedef {Record<string, Param>} Table */

/** A declaration that ends in an object type, such as `declare const params: { … };`. */
const OBJECT_TYPE = /^(?:export )?declare (?:const|function) (\w+)[^\n]*\{\n(?:[ ].*\n)*\}/gm;
/** One of its members, and any comment above it. */
const MEMBER = /^(?: {4}\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)?( {4}(?:readonly )?(\w+): )/gm;

export function declarationFiles() {
  const names = readdirSync(inRoot('dist'), { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith('.d.ts'))
    .sort()
    .map((name) => inRoot('dist', name));
}

/** @param {unknown} value */
export function defaultText(value) {
  if (value === undefined) return 'unset';
  return `\`${typeof value === 'number' ? value : JSON.stringify(value)}\``;
}

/**
 * @param {unknown} value
 * @returns {value is Table}
 */
const isTable = (value) =>
  typeof value === 'object' && value !== null && Object.values(value).every((each) => typeof each?.doc === 'string');

/**
 * The tables that a declaration stands for: itself if it is exported, or else those of the module's stages that have its members.
 * @param {Record<string, { kind?: { params: Table } }>} module
 * @param {string} name
 * @param {string[]} members
 */
function tablesFor(module, name, members) {
  const exported = module[name];
  if (isTable(exported)) return [exported];
  const tables = Object.values(module).flatMap((value) => (value?.kind ? [value.kind.params] : []));
  const covering = tables.filter((table) => members.every((member) => member in table));
  const exact = covering.filter((table) => Object.keys(table).length === members.length);
  return exact.length > 0 ? exact : covering;
}

/** @param {Param[]} variants */
function comment(variants) {
  const defaults = [...new Set(variants.map((each) => defaultText(each.default)))];
  const [{ doc, expects }] = variants;
  const fallback = defaults.length === 1 ? defaults[0] : `${defaults.join(' or ')}, by the class`;
  const lines = [doc, '', `Takes ${expects}.`, `@default ${fallback}`];
  return `    /**\n${lines.map((line) => `     * ${line.replaceAll('*/', '*\\/')}`.trimEnd()).join('\n')}\n     */\n`;
}

export async function documentParams() {
  for (const path of declarationFiles()) {
    const text = readFileSync(path, 'utf8');
    if (!/^ {4}(readonly )?\w+: [^\n]*\bParam</m.test(text)) continue;
    const module = await import(pathToFileURL(path.replace(/\.d\.ts$/, '.js')).href);
    const documented = text.replace(OBJECT_TYPE, (block, name) => {
      const members = Array.from(block.matchAll(MEMBER), (match) => match[2]);
      const tables = tablesFor(module, name, members);
      return block.replace(MEMBER, (whole, start, member) => {
        const variants = tables.flatMap((table) => table[member] ?? []);
        return variants.length > 0 ? comment(variants) + start : whole;
      });
    });
    writeFileSync(path, documented);
  }
}
