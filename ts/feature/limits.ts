import { ArrowfitError } from '../errors.js';

/** The most slots that a stage will make from narrower input. */
export const MOST_SLOTS = 10_000_000;

export function checkSlots(slots: number, remedy: string): void {
  if (slots <= MOST_SLOTS) return;
  const count = Number.isSafeInteger(slots) ? slots : 'more than 2^53';
  const message = `the output would have ${count} slots, and the limit is ${MOST_SLOTS}. ${remedy}`;
  throw new ArrowfitError('LIMIT_EXCEEDED', message);
}
