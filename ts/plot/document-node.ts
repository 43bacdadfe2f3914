// Where there is no page, pictures are drawn in a stand-in document and given as text.
import { DOMParser } from 'linkedom';

export function drawingSurface(): { document: Document; givesText: boolean } {
  return {
    document: new DOMParser().parseFromString('<svg/>', 'image/svg+xml') as unknown as Document,
    givesText: true,
  };
}
