import { DataFrame } from 'arrowfit';
import { seeded } from '../support/index.js';

const random = seeded(8);

export const homes = DataFrame.fromRows(
  Array.from({ length: 500 }, () => {
    const [area, age, district] = [30 + 100 * random(), Math.floor(50 * random()), Math.floor(5 * random())];
    const label = area * (2 + (district % 3)) * Math.exp(0.1 * random.normal() - age / 100);
    return { area, age, district: 'ABCDE'[district], label };
  }),
);

export const columnOf = (frame, name): number[] => Array.from(frame.column(name), Number);

export const rowSums = (frame): number[] =>
  frame.toRows().map((row) => Object.values<number>(row).reduce((sum, value) => sum + value));
