// One Parquet file: its footer, and its row groups as a frame's columns.
import { type Data, Vector } from 'apache-arrow';
import type { ColumnMetaData, RowGroup, SchemaTree } from 'hyparquet';
import { parquetMetadata, parquetSchema } from 'hyparquet/src/metadata.js';
import { ArrowfitError } from '../../errors.js';
import { columnFromArrow } from '../../frame/arrow.js';
import { parseMetadata } from '../../frame/attributes.js';
import type { Entry } from '../../frame/data-frame.js';
import { startsWith } from '../bytes.js';
import { inFile, type SizedFile } from '../source.js';
import { checkSignature } from '../unpack.js';
import { assemble } from './assemble.js';
import { decodeChunks, type Leaf } from './leaf.js';
import { SPARK_SCHEMA_KEY, type SparkStruct } from './spark-schema.js';

const TAIL_BYTES = 64 << 10;
const DEEPEST_NESTING = 64;
/** Chunks this close together are fetched as one, up to a size that still leaves several reads to run at once. */
const [SMALLEST_GAP, LARGEST_FETCH] = [64 << 10, 32 << 20];
const NO_VALUES: Leaf = {
  bytes: new Uint8Array(),
  offsets: new Int32Array(1),
  definitions: new Uint8Array(),
  repetitions: new Uint8Array(),
};

function failure(file: SizedFile, cause: unknown): unknown {
  const message = `this Parquet file is damaged, or uses something that cannot be read (${cause}). Get or write it again.`;
  return inFile(file, cause instanceof ArrowfitError ? cause : new ArrowfitError('PARSE_ERROR', message, { cause }));
}

async function footerOf(file: SizedFile, signal?: AbortSignal): Promise<ArrayBuffer> {
  const last = (count: number) => file.read(Math.max(0, file.size - count), file.size, signal);
  const tail = await last(TAIL_BYTES);
  if (tail.length < 12 || !startsWith(tail.subarray(-4), 'PAR1')) {
    const head = await file.read(0, Math.min(8, file.size), signal);
    checkSignature(head, 'Parquet');
    if (startsWith(tail.subarray(-4), 'PARE'))
      throw new ArrowfitError('UNSUPPORTED', 'this Parquet file is encrypted. Decrypt it first.');
    const problem = startsWith(head, 'PAR1')
      ? 'this Parquet file is cut short. Get it again.'
      : 'this is not a Parquet file. Check the path.';
    throw new ArrowfitError('PARSE_ERROR', problem);
  }
  const size = 8 + new DataView(tail.buffer, tail.byteOffset).getUint32(tail.length - 8, true);
  if (size > file.size) throw new Error('its footer is larger than the file');
  return new Uint8Array(size <= tail.length ? tail.subarray(-size) : await last(size)).buffer;
}

function leafPaths(path: SchemaTree[]): SchemaTree[][] {
  if (path.length > DEEPEST_NESTING) {
    throw new ArrowfitError(
      'LIMIT_EXCEEDED',
      `a column is nested more than ${DEEPEST_NESTING} deep. Flatten it first.`,
    );
  }
  const { children } = path[path.length - 1];
  return children.length === 0 ? [path] : children.flatMap((child) => leafPaths([...path, child]));
}

export class ParquetFile {
  readonly names: string[];
  readonly #columns = new Map<string, { node: SchemaTree; paths: SchemaTree[][]; firstChunk: number }>();

  private constructor(
    readonly file: SizedFile,
    root: SchemaTree,
    readonly groups: readonly RowGroup[],
    private readonly sparkSchema: SparkStruct | undefined,
  ) {
    this.names = root.children.map((node) => node.element.name);
    let firstChunk = 0;
    for (const node of root.children) {
      const paths = leafPaths([root, node]);
      this.#columns.set(node.element.name, { node, paths, firstChunk });
      firstChunk += paths.length;
    }
  }

  static async open(file: SizedFile, signal?: AbortSignal): Promise<ParquetFile> {
    try {
      const footer = parquetMetadata(await footerOf(file, signal), { geoparquet: false });
      const sparkSchema = footer.key_value_metadata?.find(({ key }) => key === SPARK_SCHEMA_KEY)?.value;
      const groups = footer.row_groups.filter((group) => group.num_rows > 0);
      return new ParquetFile(file, parquetSchema(footer), groups, parseMetadata<SparkStruct>(sparkSchema));
    } catch (cause) {
      throw failure(file, cause);
    }
  }

  async #fetch(chunks: readonly ColumnMetaData[], signal?: AbortSignal): Promise<Uint8Array[]> {
    const ranges = chunks.map((chunk) => {
      // Some writers give 0 for a page that is not there.
      const starts = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((offset) => offset > 0);
      const start = Math.min(...starts);
      const end = start + Number(chunk.total_compressed_size);
      if (!(start <= end && end <= this.file.size)) throw new Error('a column lies outside the file');
      return { start, end, fetch: 0 };
    });
    const fetches: { start: number; end: number }[] = [];
    for (const range of ranges.toSorted((a, b) => a.start - b.start)) {
      const last = fetches.at(-1);
      if (last && range.start - last.end < SMALLEST_GAP && range.end - last.start < LARGEST_FETCH)
        last.end = Math.max(last.end, range.end);
      else fetches.push({ ...range });
      range.fetch = fetches.length - 1;
    }
    const fetched = await Promise.all(fetches.map(({ start, end }) => this.file.read(start, end, signal)));
    return ranges.map(({ start, end, fetch }) =>
      fetched[fetch].subarray(start - fetches[fetch].start, end - fetches[fetch].start),
    );
  }

  /** These columns of one row group, or with no rows if there is none. */
  async readGroup(group: RowGroup | undefined, names: readonly string[], signal?: AbortSignal): Promise<Data[]> {
    const columns = names.flatMap((name) => this.#columns.get(name) ?? []);
    try {
      if (!group) return columns.map(({ node }) => assemble(node, () => NO_VALUES));
      const wanted = columns.flatMap(({ paths, firstChunk }) =>
        paths.map((path, index) => ({ path, metadata: group.columns[firstChunk + index].meta_data as ColumnMetaData })),
      );
      const stored = await this.#fetch(
        wanted.map(({ metadata }) => metadata),
        signal,
      );
      const leaves = await decodeChunks(
        wanted.map((chunk, index) => ({ ...chunk, bytes: stored[index] })),
        signal,
      );
      const byNode = new Map(wanted.map(({ path }, index) => [path.at(-1), leaves[index]]));
      const chunks = columns.map(({ node }) => assemble(node, (leaf) => byNode.get(leaf) as Leaf));
      if (chunks.some(({ length }) => length !== Number(group.num_rows)))
        throw new Error('its columns differ in length');
      return chunks;
    } catch (cause) {
      throw failure(this.file, cause);
    }
  }

  /** What `readGroup` gave for one or more groups, as a frame's columns. */
  entriesOf(groups: readonly Data[][], names: readonly string[], warnings: string[]): Entry[] {
    const fields = this.sparkSchema?.fields;
    const metadata = new Map((Array.isArray(fields) ? fields : []).map((field) => [field?.name, field?.metadata]));
    try {
      return names.map((name, index) => [
        name,
        columnFromArrow(new Vector(groups.map((chunks) => chunks[index])), name, metadata.get(name), warnings),
      ]);
    } catch (cause) {
      throw failure(this.file, cause);
    }
  }
}
