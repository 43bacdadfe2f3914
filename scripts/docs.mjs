// Rewrites the generated pages of the manual. Build first: they are made from dist/.
import { writeFileSync } from 'node:fs';
import { generatedPages } from './lib/generated-pages.mjs';
import { inRoot } from './lib/shell.mjs';

for (const [path, text] of Object.entries(await generatedPages())) {
  writeFileSync(inRoot(path), text);
  console.log(`Wrote ${path}`);
}
