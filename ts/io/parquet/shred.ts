// Takes Arrow data apart into Parquet's pages: levels, then plain values.
import { type Data, DataType } from 'apache-arrow';
import { bytesOf } from '../../backend/wire.js';
import { isValidAt } from '../../frame/column.js';
import { concat } from '../bytes.js';
import type { SparkType } from './spark-schema.js';

/** A page before compression. */
export interface PlainPage {
  /** The names from the column down to the leaf. */
  readonly path: readonly string[];
  /** Of values and nulls together. */
  readonly count: number;
  readonly parts: Uint8Array[];
}

interface Step {
  readonly data: Data;
  readonly isNullable: boolean;
}

/** Levels as runs. */
class Levels {
  count = 0;
  #bytes: number[] = [0, 0, 0, 0];
  #level = 0;
  #run = 0;

  add(level: number, count: number): void {
    if (count === 0) return;
    if (level !== this.#level) this.#flush();
    this.#level = level;
    this.#run += count;
    this.count += count;
  }

  #flush(): void {
    if (this.#run === 0) return;
    let header = 2 * this.#run;
    for (; header >= 0x80; header >>>= 7) this.#bytes.push((header & 0x7f) | 0x80);
    this.#bytes.push(header, this.#level);
    this.#run = 0;
  }

  /** With their length before them. */
  finish(): Uint8Array {
    this.#flush();
    const bytes = new Uint8Array(this.#bytes);
    new DataView(bytes.buffer).setUint32(0, bytes.length - 4, true);
    return bytes;
  }
}

/** `ranges` holds the start and end of each run of values. */
function plainValues(data: Data, ranges: readonly number[]): Uint8Array {
  const { values, valueOffsets } = data;
  const forEach = (visit: (index: number) => void) => {
    for (let run = 0; run < ranges.length; run += 2)
      for (let index = ranges[run]; index < ranges[run + 1]; index++) visit(index);
  };
  let at = 0;
  if (DataType.isBool(data.type)) {
    const bits = new Uint8Array((data.length + 7) >> 3);
    forEach((index) => {
      bits[at >> 3] |= ((values[(data.offset + index) >> 3] >> ((data.offset + index) & 7)) & 1) << (at++ & 7);
    });
    return bits.subarray(0, (at + 7) >> 3);
  }
  if (valueOffsets) {
    const [first, last] = [ranges[0] ?? 0, ranges.at(-1) ?? 0];
    const bytes = new Uint8Array(4 * (last - first) + valueOffsets[last] - valueOffsets[first]);
    const view = new DataView(bytes.buffer);
    forEach((index) => {
      view.setUint32(at, valueOffsets[index + 1] - valueOffsets[index], true);
      at += 4;
      for (let from = valueOffsets[index]; from < valueOffsets[index + 1]; from++) bytes[at++] = values[from];
    });
    return bytes.subarray(0, at);
  }
  const runs = Array.from({ length: ranges.length / 2 }, (_, run) =>
    values.subarray(ranges[2 * run], ranges[2 * run + 1]),
  );
  return concat(runs.map((run) => bytesOf(run.BYTES_PER_ELEMENT < 4 ? new Int32Array(run) : run)));
}

function pageOf(steps: readonly Step[], path: readonly string[]): PlainPage {
  const [definitions, repetitions] = [new Levels(), new Levels()];
  const ranges: number[] = [];
  const note = (definition: number, first: number, rest: number, count: number) => {
    definitions.add(definition, count);
    repetitions.add(first, 1);
    repetitions.add(rest, count - 1);
  };
  /** Items `start` to `end` of one step. The first has the repetition level `first`, and the others `rest`. */
  const visit = (depth: number, start: number, end: number, above: number, first: number, rest: number) => {
    const { data, isNullable } = steps[depth];
    const definition = above + Number(isNullable);
    const isLeaf = depth === steps.length - 1;
    const isList = !isLeaf && !DataType.isStruct(data.type);
    const hasNulls = isNullable && data.nullCount > 0;
    for (let at = start, next = start; at < end; at = next) {
      const repetition = at === start ? first : rest;
      next = at + 1;
      if (hasNulls && !isValidAt(data, at)) note(above, repetition, rest, 1);
      else if (isList) {
        const [from, to] = [data.valueOffsets[at], data.valueOffsets[next]];
        if (from === to) note(definition, repetition, rest, 1);
        else visit(depth + 1, from, to, definition + 1, repetition, rest + 1);
      } else {
        if (!hasNulls) next = end;
        while (next < end && isValidAt(data, next)) next++;
        if (!isLeaf) {
          visit(depth + 1, at, next, definition, repetition, rest);
          continue;
        }
        note(definition, repetition, rest, next - at);
        if (ranges.at(-1) === at) ranges[ranges.length - 1] = next;
        else ranges.push(at, next);
      }
    }
  };
  visit(0, 0, steps[0].data.length, 0, 0, 0);
  const isRepeated = steps.slice(0, -1).some(({ data }) => !DataType.isStruct(data.type));
  const levels = isRepeated ? [repetitions, definitions] : [definitions];
  const parts = [...levels.map((all) => all.finish()), plainValues(steps[steps.length - 1].data, ranges)];
  return { path, count: definitions.count, parts };
}

/** A page for each leaf of a nullable column that is in Spark's layout, in the order of the schema. */
export function shred(name: string, type: SparkType, data: Data): PlainPage[] {
  const descend = (kind: SparkType, steps: Step[], path: string[]): PlainPage[] => {
    if (typeof kind === 'string') return [pageOf(steps, path)];
    const { children } = steps[steps.length - 1].data;
    switch (kind.type) {
      case 'udt':
        return descend(kind.sqlType, steps, path);
      case 'struct':
        return kind.fields.flatMap((field, index) =>
          descend(field.type, [...steps, { data: children[index], isNullable: field.nullable }], [...path, field.name]),
        );
      case 'array':
        return descend(
          kind.elementType,
          [...steps, { data: children[0], isNullable: kind.containsNull }],
          [...path, 'list', 'element'],
        );
      case 'map': {
        const key = { name: 'key', type: kind.keyType, nullable: false };
        const fields = [key, { name: 'value', type: kind.valueType, nullable: kind.valueContainsNull }];
        return descend(
          { type: 'struct', fields },
          [...steps, { data: children[0], isNullable: false }],
          [...path, 'key_value'],
        );
      }
    }
  };
  return descend(type, [{ data, isNullable: true }], [name]);
}
