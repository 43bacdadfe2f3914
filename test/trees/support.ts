import { DataFrame, VectorAssembler } from 'arrowfit';
import { BatchSource } from '../../dist/frame/batch-source.js';
import { ScalarColumn } from '../../dist/frame/column.js';
import { seeded } from '../support/index.js';

/**
 * A frame of the rows that `make` draws, with every column but `label`, `weight` and `valid` assembled into `features`.
 * `categories` gives the number of categories of the columns that are categorical.
 */
export function table(rows, make, { seed = 1, categories = {} } = {}) {
  const random = seeded(seed);
  const plain = DataFrame.fromRows(Array.from({ length: rows }, (_, row) => make(random, row)));
  const marked = plain.entries.map(([name, column]) => [
    name,
    categories[name] ? new ScalarColumn(column.values, { type: 'nominal', categories: categories[name] }) : column,
  ]);
  const inputCols = plain.columns.filter((name) => !['label', 'weight', 'valid'].includes(name));
  return new VectorAssembler({ inputCols, outputCol: 'features', handleInvalid: 'keep' }).transform(
    plain.derive(marked),
  );
}

export const valuesOf = (frame, name) => Array.from(frame.column(name));

export const predictions = (model, frame) => valuesOf(model.transform(frame), 'prediction');

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** A nonlinear label, with noise. */
export function hills(random) {
  const [a, b, c] = [random(), random(), random.normal()];
  return { a, b, c, label: Math.sin(6 * a) + 2 * b * b + 0.3 * random.normal() };
}

/** A frame as a scan would give it, after an empty batch. */
export class Sliced extends BatchSource {
  passes = 0;

  constructor(frame, rows) {
    super();
    Object.assign(this, { frame, rows });
  }

  async *read() {
    this.passes++;
    yield this.frame.slice(0, 0);
    const total = this.frame.count();
    for (let start = 0; start < total; start += this.rows)
      yield this.frame.slice(start, Math.min(total, start + this.rows));
  }
}
