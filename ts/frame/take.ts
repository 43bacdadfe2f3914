// Gathers rows into new columns. This side takes Arrow types apart into buffers; the core copies them.
import { type Data, DataType, Dictionary, Int32, Vector } from 'apache-arrow';
import type { Gathered, GatherLayout, GatherSource } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import { bytesOf } from '../backend/wire.js';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import { storageOf, typeName, withStorage } from './column.js';
import type { DataFrame } from './data-frame.js';
import { checkAttached } from './views.js';
import { type Buffers, chunkOf } from './wrap.js';

/** WASM holds a call's input and output at once, so a large frame goes in several calls. */
const BYTES_PER_CALL = 64 << 20;

/** A value that exists once the plan has run. */
type Later<T> = () => T;

/** The chunks, recoded if need be so that all have one dictionary. */
function withOneDictionary(chunks: Data[]): Data[] {
  const starts = new Map<Vector | undefined, number>();
  let size = 0;
  for (const { dictionary } of chunks) {
    if (starts.has(dictionary)) continue;
    starts.set(dictionary, size);
    size += dictionary?.length ?? 0;
  }
  if (starts.size === 1) return chunks;
  const dictionary = new Vector([...starts.keys()].flatMap((each) => each?.data ?? []));
  const type = new Dictionary(dictionary.type, new Int32());
  return chunks.map((data) => {
    const start = starts.get(data.dictionary) ?? 0;
    const codes = Int32Array.from(data.values.subarray(0, data.length), (code) => Number(code) + start);
    return chunkOf(type, data.length, { data: codes, dictionary });
  });
}

const offsetsOf = ({ valueOffsets }: Data): Int32Array =>
  valueOffsets instanceof Int32Array ? valueOffsets : Int32Array.from(valueOffsets, Number);

/** The rows of the lists' joined children that make up these rows of the lists. */
function itemsOf(chunks: readonly Data[], rows: Uint32Array): { valueOffsets: Int32Array; items: Uint32Array } {
  const spans: [start: number, end: number][] = [];
  let first = 0;
  for (const data of chunks) {
    const offsets = DataType.isFixedSizeList(data.type) ? undefined : offsetsOf(data);
    const at = (row: number) => first + (offsets?.[row] ?? row * data.stride);
    for (let row = 0; row < data.length; row++) spans.push([at(row), at(row + 1)]);
    first += data.children[0].length;
  }
  const valueOffsets = new Int32Array(rows.length + 1);
  for (const [i, row] of rows.entries()) valueOffsets[i + 1] = valueOffsets[i] + spans[row][1] - spans[row][0];
  const items = new Uint32Array(valueOffsets[rows.length]);
  let at = 0;
  for (const row of rows) for (let item = spans[row][0]; item < spans[row][1]; ) items[at++] = item++;
  return { valueOffsets, items };
}

class GatherPlan {
  readonly #calls: { selections: Uint32Array[]; sources: GatherSource[]; bytes: number }[] = [];
  readonly #gathered: Gathered[][] = [];

  *run(): Task<void> {
    for (const { selections, sources } of this.#calls) {
      this.#gathered.push(yield* call('frame.gather', { selections, sources }));
    }
  }

  #add(chunks: readonly Data[], rows: Uint32Array, layout: GatherLayout, bytes = 0): Later<Gathered> {
    if ((this.#calls.at(-1)?.bytes ?? Infinity) > BYTES_PER_CALL) {
      this.#calls.push({ selections: [], sources: [], bytes: 0 });
    }
    const batch = this.#calls.length - 1;
    const { selections, sources } = this.#calls[batch];
    this.#calls[batch].bytes += bytes;
    if (!selections.includes(rows)) selections.push(rows);
    const ends: number[] = [];
    for (const { length } of chunks) ends.push((ends.at(-1) ?? 0) + length);
    const index = sources.push({ selection: selections.indexOf(rows), ends, layout }) - 1;
    return () => this.#gathered[batch][index];
  }

  #bits(chunks: readonly Data[], rows: Uint32Array, of: (data: Data) => Uint8Array | null): Later<Uint8Array> {
    const bits = chunks.map((data) => {
      const bytes = of(data);
      return bytes && { bytes, offset: data.offset };
    });
    const gathered = this.#add(chunks, rows, { bits });
    return () => bytesOf(gathered().words);
  }

  /** The plain values of `holders`: the chunks themselves, or their children. A row has `perRow`, or else has offsets. */
  #values(chunks: Data[], holders: Data[], rows: Uint32Array, perRow?: number): Later<Buffers> {
    const { type, stride } = holders[0];
    const buffers = holders.map(({ values }) => bytesOf(values));
    const { ArrayType } = DataType.isDictionary(type) ? type.indices : type;
    const width = stride * ArrayType.BYTES_PER_ELEMENT;
    const layout: GatherLayout =
      perRow === undefined
        ? { ragged: { width, chunks: buffers, offsets: chunks.map(offsetsOf) } }
        : { fixed: { width: width * perRow, chunks: buffers } };
    const bytes = buffers.reduce((sum, { length }) => sum + length, 0);
    const gathered = this.#add(chunks, rows, layout, bytes);
    return () => {
      const { words, offsets } = gathered();
      const items = offsets?.[rows.length] ?? rows.length * (perRow ?? 0);
      return {
        data: new ArrayType(words.buffer, words.byteOffset, items * stride),
        valueOffsets: offsets ?? undefined,
      };
    };
  }

  #list(name: string, chunks: Data[], rows: Uint32Array): Later<Buffers> {
    const children = chunks.map((data) => data.children[0]);
    const { type } = children[0];
    if ((DataType.isInt(type) || DataType.isFloat(type)) && children.every((child) => child.nullCount === 0)) {
      const perRow = DataType.isFixedSizeList(chunks[0].type) ? chunks[0].stride : undefined;
      const values = this.#values(chunks, children, rows, perRow);
      return () => {
        const { data, valueOffsets } = values();
        return { valueOffsets, child: chunkOf(type, data?.length ?? 0, { data }) };
      };
    }
    const { valueOffsets, items } = itemsOf(chunks, rows);
    const child = this.chunk(name, children, items);
    return () => ({ valueOffsets, child: child() });
  }

  #buffers(name: string, chunks: Data[], rows: Uint32Array): Later<Buffers> {
    const [{ type, values, valueOffsets, children, dictionary }] = chunks;
    if (DataType.isBool(type)) {
      const data = this.#bits(chunks, rows, (each) => each.values);
      return () => ({ data: data() });
    }
    if (DataType.isStruct(type)) {
      const field = (index: number) => chunks.map((data) => data.children[index]);
      const fields = children.map((_, index) => this.chunk(name, field(index), rows));
      return () => ({ children: fields.map((each) => each()) });
    }
    if (DataType.isUnion(type) || /View/.test(String(type)) || (!values && children.length !== 1)) {
      const found = `column ${quote(name)} has type ${typeName(type)}, from which rows cannot be picked.`;
      throw new ArrowfitError('COLUMN_TYPE', `${found} Drop it first.`);
    }
    if (children.length > 0) return this.#list(name, chunks, rows);
    if (!valueOffsets) for (const data of chunks) checkAttached(name, data);
    const gathered = this.#values(chunks, chunks, rows, valueOffsets ? undefined : 1);
    return () => ({ ...gathered(), dictionary });
  }

  /** One chunk that holds these rows of `chunks`. */
  chunk(name: string, chunks: readonly Data[], rows: Uint32Array): Later<Data> {
    if (DataType.isNull(chunks[0].type)) return () => chunkOf(chunks[0].type, rows.length, {});
    const validity = chunks.some((data) => data.nullCount > 0)
      ? this.#bits(chunks, rows, (data) => (data.nullCount > 0 ? data.nullBitmap : null))
      : undefined;
    const alike = chunks[0].dictionary ? withOneDictionary([...chunks]) : [...chunks];
    const [{ type, valueOffsets }] = alike;
    const later = this.#buffers(name, alike, rows);
    return () => {
      const buffers = later();
      if (valueOffsets instanceof BigInt64Array) {
        Object.assign(buffers, { valueOffsets: BigInt64Array.from(buffers.valueOffsets ?? [], BigInt) });
      }
      return chunkOf(type, rows.length, buffers, validity?.());
    };
  }
}

function isOneRun(rows: Uint32Array): boolean {
  for (let i = rows.length - 1; i > 0; i--) if (rows[i] !== rows[0] + i) return false;
  return true;
}

/**
 * The frame's `rows`, in any order and with any repeats, as one chunk. Storage that several columns share is gathered
 * once, and a run of consecutive rows is not copied at all.
 */
export function* takeRows(frame: DataFrame, rows: Uint32Array): Task<DataFrame> {
  if (isOneRun(rows)) return frame.slice(rows[0] ?? 0, (rows[0] ?? 0) + rows.length);
  const plan = new GatherPlan();
  const planned = new Map<Vector, Later<Data>>();
  for (const [name, column] of frame.entries) {
    for (const vector of storageOf(column)) {
      const chunks = vector.data.filter((data) => data.length > 0);
      if (!planned.has(vector)) planned.set(vector, plan.chunk(name, chunks, rows));
    }
  }
  yield* plan.run();
  const taken = new Map(Array.from(planned, ([vector, chunk]) => [vector, new Vector([chunk()])]));
  const take = (vector: Vector) => taken.get(vector) as Vector;
  const columns = frame.entries.map(
    ([name, column]) => [name, withStorage(column, rows.length, storageOf(column).map(take))] as const,
  );
  return frame.derive(columns, rows.length);
}
