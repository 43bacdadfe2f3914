// The quick path of `predictRow`. A step handles ordinary values only: at anything else (a null, a
// wrong type, an unseen category) it gives up, and the row goes through `transform`, which decides.
import type { SchemaField } from '../frame/data-frame.js';

/** Reads a column of the current row. */
export type RowReader = (record: Record<string, unknown>) => unknown;

/** Returns false to give up on the row. */
export type RowStep = (record: Record<string, unknown>) => boolean;

/** Where a step leaves an output. A vector is a Float64Array of all its slots, which the step may reuse. */
export interface RowCell {
  value: unknown;
}

/** Binds column names once, so that scoring a row looks none up. */
export class RowScope {
  readonly #cells = new Map<string, RowCell>();

  constructor(private readonly trainingSchema: readonly SchemaField[]) {}

  /** The type that an input column had in training, which a record's plain number stands for. */
  trainedType(name: string): string | undefined {
    return this.trainingSchema.find((field) => field.name === name)?.type;
  }

  /** The cell that an earlier step writes this column to, if one does. */
  cell(name: string): RowCell | undefined {
    return this.#cells.get(name);
  }

  reader(name: string): RowReader {
    const cell = this.cell(name);
    return cell ? () => cell.value : (record) => record[name];
  }

  /** Call it after getting the step's readers. */
  output(name: string): RowCell {
    const cell = { value: undefined };
    this.#cells.set(name, cell);
    return cell;
  }
}
