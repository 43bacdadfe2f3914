// Follows the built declarations from an entry point to everything that its users can see.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const DECLARED = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|const|function) ([\w$]+)/;
const LISTED = /^(import|export) (?:type )?\{([^}]*)\} from '(\.[^']+)\.js'/;
const EVERYTHING = /^export \* from '(\.[^']+)\.js'/;

/** A module's own declarations, and where each name that it imports or passes on comes from. */
function parse(file) {
  const text = readFileSync(file, 'utf8').replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, '');
  const module = { own: new Map(), import: new Map(), export: new Map() };
  const fileOf = (path) => join(dirname(file), `${path}.d.ts`);
  for (const statement of text.split(/\n(?=[a-z])/)) {
    const [declared, listed, everything] = [DECLARED, LISTED, EVERYTHING].map((pattern) => pattern.exec(statement));
    if (declared) {
      const [, name] = declared;
      module.own.set(name, [...(module.own.get(name) ?? []), statement.trim()]);
      if (statement.startsWith('export')) module.export.set(name, [file, name]);
    }
    for (const [, name, alias] of listed?.[2].matchAll(/(?:type )?([\w$]+)(?: as ([\w$]+))?/g) ?? []) {
      module[listed[1]].set(alias ?? name, [fileOf(listed[3]), name]);
    }
    for (const [name, place] of everything ? parse(fileOf(everything[1])).export : []) module.export.set(name, place);
  }
  return module;
}

export const exportedNames = (entry) => [...parse(entry).export.keys()].sort();

/** Without comments or file names, and sorted, so that moving code changes nothing. */
export function visibleDeclarations(entries) {
  const found = new Map();
  const visit = (file, name) => {
    if (found.has(`${file} ${name}`)) return;
    const module = parse(file);
    const statements = module.own.get(name);
    if (!statements) {
      const place = module.import.get(name) ?? module.export.get(name);
      return place && visit(...place);
    }
    const text = statements
      .join('\n')
      .replace(/^(export )?(declare )?/gm, '')
      .replace(/^ +(#private;|private .*)\n/gm, '');
    const bare = text.replace(/import\("[^"]+"\)\./g, '');
    found.set(`${file} ${name}`, [name, bare]);
    for (const [, path, used] of text.matchAll(/import\("(\.[^"]+)\.js"\)\.([\w$]+)/g)) {
      visit(join(dirname(file), `${path}.d.ts`), used);
    }
    for (const used of new Set(bare.match(/[\w$]+\b(?!\??[:(])/g))) {
      if (module.own.has(used) || module.import.has(used)) visit(file, used);
    }
  };
  for (const entry of entries) for (const name of exportedNames(entry)) visit(entry, name);
  const sorted = [...found.values()].map((pair) => pair.join('\0')).sort();
  return [...new Set(sorted)].map((each) => each.split('\0')[1]);
}
