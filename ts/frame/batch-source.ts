import type { DataFrame } from './data-frame.js';

/** Rows that can be read again and again, a batch at a time, without ever being in memory together. */
export abstract class BatchSource {
  /** @internal The path or address, without credentials. */
  abstract readonly source: string | undefined;

  /**
   * @internal One pass, of at least one batch, all with one schema. `columns` is a hint that no
   * others are needed. `report` hears how much has been read, from 0 to 1.
   */
  abstract read(options: {
    columns?: readonly string[];
    signal?: AbortSignal;
    report?: (fraction: number) => void;
  }): AsyncIterable<DataFrame>;

  [Symbol.asyncIterator](): AsyncIterator<DataFrame> {
    return this.read({})[Symbol.asyncIterator]();
  }
}
