import { ArrowfitError } from '../errors.js';
import { missingColumn } from '../frame/data-frame.js';
import { quote } from '../wording.js';

/** One way in which a stage uses columns. */
export interface Flow {
  readonly reads: readonly string[];
  /** The column made from them. Absent where they are only read, as by a filter. */
  readonly writes?: string;
  /** Whether `writes` may replace a column of that name. */
  readonly replaces?: boolean;
  /** Read only by a fit: a label, weight, censor and so on. A model lists them too, but does not need them. */
  readonly fitOnly?: boolean;
}

/** Fails unless `columns` has all that the flows read, and nothing that they add. Returns the columns afterwards. */
export function checkFlows(flows: readonly Flow[], columns: readonly string[], fitting: boolean): string[] {
  const before = new Set(columns);
  const after = new Set(columns);
  for (const { reads, writes, replaces, fitOnly } of flows) {
    const missing = fitOnly && !fitting ? undefined : reads.find((name) => !before.has(name));
    if (missing !== undefined) throw missingColumn(missing, columns);
    if (writes === undefined) continue;
    if (after.has(writes) && !replaces) {
      const message = `the output column ${quote(writes)} already exists. Give the output another name, or drop that column.`;
      throw new ArrowfitError('DUPLICATE_COLUMN', message);
    }
    after.add(writes);
  }
  return [...after];
}

/** `targets`, and every column that any of them is made from. */
export function ancestors(flows: readonly Flow[], targets: Iterable<string>): Set<string> {
  const found = new Set(targets);
  for (const { reads, writes } of flows.toReversed()) {
    if (writes !== undefined && found.has(writes)) for (const name of reads) found.add(name);
  }
  return found;
}

/** The columns that the flows read and that no earlier one writes. */
export function inputsOf(flows: readonly Flow[]): string[] {
  const [inputs, written] = [new Set<string>(), new Set<string>()];
  for (const { reads, writes } of flows) {
    for (const name of reads) if (!written.has(name)) inputs.add(name);
    if (writes !== undefined) written.add(writes);
  }
  return [...inputs];
}
