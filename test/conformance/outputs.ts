import { makeRows } from './table.js';

const INPUTS = [...Object.keys(makeRows(1)[0]), '__proto__'];

/** A row's output cells by name, with each vector as an array. */
export function outputsOfRow(row) {
  const cells = Object.entries(row).filter(([name]) => !INPUTS.includes(name));
  return Object.fromEntries(cells.map(([name, value]) => [name, value?.toArray?.() ?? value]));
}

export const outputsOf = (frame) => frame.toRows().map(outputsOfRow);

/** Every number among the outputs. */
export const numbersOf = (outputs) =>
  outputs
    .flatMap((row) =>
      Object.keys(row)
        .sort()
        .flatMap((name) => row[name]),
    )
    .filter((value) => typeof value === 'number');
