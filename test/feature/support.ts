import { DataFrame } from 'arrowfit';

export const of = DataFrame.fromColumns;

/** A column's values, with vectors as arrays. */
export const cells = (frame, name) => frame.toRows().map((row) => row[name]?.toArray?.() ?? row[name]);

export const slotNames = (frame, name) => frame.columnNamed(name).slots.map((slot) => slot.name);

/** How many values a sparse column stores. */
export const stored = (frame, name) => frame.toRows().reduce((sum, row) => sum + row[name].indices.length, 0);
