import { ArrowfitError } from '../errors.js';

export function drawingSurface(): { document: Document; givesText: boolean } {
  if (globalThis.document) return { document, givesText: false };
  throw new ArrowfitError('UNSUPPORTED', 'a worker has no document to draw in. Draw on the page itself.');
}
