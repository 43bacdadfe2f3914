// Finds the addon and the WASM module, also after a bundler has moved this code away from them.
import { fs, paths } from './node-builtins.js';

/** This code's own file, then the program's. A bundle in CommonJS has no `import.meta.url`. */
function origins(): string[] {
  const url: string | undefined = import.meta.url;
  const own = url?.startsWith('file:') ? process.getBuiltinModule('node:url').fileURLToPath(url) : undefined;
  const bundle = typeof __filename === 'string' ? __filename : undefined;
  return [own, bundle, process.argv[1]].filter((file) => file && paths().isAbsolute(file)) as string[];
}

function packageFolder(name: string, origin: string): string | undefined {
  try {
    const { resolve } = process.getBuiltinModule('node:module').createRequire(origin);
    return paths().dirname(resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}

function* folders(part: string, ownPackage: string | undefined): Generator<string | undefined> {
  const { dirname, join } = paths();
  for (const origin of origins()) {
    yield join(dirname(origin), '..', part);
    yield dirname(origin);
    const installed = packageFolder('arrowfit', origin);
    if (installed) yield join(installed, 'dist', part);
    if (ownPackage) yield packageFolder(ownPackage, installed ? join(installed, 'package.json') : origin);
  }
}

/** The copies of a file, nearest first: in `dist/<part>`, beside a bundle, or in a package of its own. */
export function* copiesOf(file: string, part: 'native' | 'wasm', ownPackage?: string): Generator<string> {
  for (const folder of folders(part, ownPackage)) {
    const path = folder && paths().join(folder, file);
    if (path && fs().existsSync(path)) yield path;
  }
}
