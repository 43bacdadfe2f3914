/** A number for people: `digits` significant digits, but never fewer than it has before the point. */
export function numberText(value: number, digits = 4, largestBeside = 0): string {
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) {
    return Number(value.toPrecision(digits)).toExponential().replace('e+', 'e');
  }
  const rounded = size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)) + 0;
  // Years read better without a separator.
  return Math.max(size, largestBeside) < 10_000
    ? String(rounded)
    : rounded.toLocaleString('en-US', { maximumFractionDigits: 12 });
}

export function countText(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A cell or a param's value, for people. */
export function valueText(value: unknown): string {
  if (typeof value === 'number') return numberText(value, 5);
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(valueText).join(', ');
  if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
  return typeof value === 'object' && value.toString === Object.prototype.toString
    ? JSON.stringify(value)
    : String(value);
}
