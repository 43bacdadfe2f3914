// Writes Parquet a row group at a time. Values go from Arrow's buffers to plain pages as they are;
// hyparquet-writer encodes the page headers and the footer.
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { backend } from '../../backend/runtime.js';
import { call, runAsync } from '../../backend/task.js';
import { ArrowfitError } from '../../errors.js';
import type { DataFrame } from '../../frame/data-frame.js';
import { VERSION } from '../../version.js';
import { collect, concat, through } from '../bytes.js';
import { slicesOf } from '../parts.js';
import { sparkSchemaOf, sparkValuesOf } from '../spark-layout.js';
import { type PlainPage, shred } from './shred.js';
import { parquetSchemaOf, type SchemaElement, SPARK_SCHEMA_KEY, type SparkStruct } from './spark-schema.js';

export type Codec = 'UNCOMPRESSED' | 'SNAPPY' | 'GZIP' | 'ZSTD';
type RowGroup = Parameters<typeof writeMetadata>[1]['row_groups'][number];

const MAGIC = Uint8Array.of(0x50, 0x41, 0x52, 0x31);
/** Before compression. A reader holds one row group at a time, and so does this writer. */
const GROUP_BYTES = 32 << 20;
const SLICE_VALUES = 1 << 20;

const sizeOf = (parts: readonly Uint8Array[]) => parts.reduce((sum, part) => sum + part.length, 0);

async function pack(pages: readonly PlainPage[], codec: Codec, signal?: AbortSignal): Promise<Uint8Array[]> {
  if (codec === 'UNCOMPRESSED') return pages.map(({ parts }) => concat(parts));
  if (codec === 'GZIP')
    return Promise.all(pages.map(({ parts }) => collect(through([concat(parts)], new CompressionStream('gzip')))));
  if (backend().kind === 'native')
    return runAsync(call('io.packParquet', { codec, pages: pages.map(({ parts }) => parts) }), { signal });
  return pages.map(({ parts }) => snappyCompress(concat(parts)));
}

/** The pages of one leaf in the row group being made. */
class ColumnChunk {
  readonly parts: Uint8Array[] = [];
  path: readonly string[] = [];
  count = 0;
  plainSize = 0;

  add({ path, count, parts }: PlainPage, packed: Uint8Array): void {
    const header = new ByteWriter(64);
    writePageHeader(header, {
      type: 'DATA_PAGE',
      uncompressed_page_size: sizeOf(parts),
      compressed_page_size: packed.length,
      data_page_header: {
        num_values: count,
        encoding: 'PLAIN',
        definition_level_encoding: 'RLE',
        repetition_level_encoding: 'RLE',
      },
    });
    this.parts.push(header.getBytes(), packed);
    this.path = path;
    this.count += count;
    this.plainSize += header.offset + sizeOf(parts);
  }
}

class Layout {
  readonly elements: SchemaElement[];
  readonly groups: RowGroup[] = [];
  #chunks: ColumnChunk[] = [];
  #rows = 0;
  #offset = MAGIC.length;

  constructor(
    readonly schema: SparkStruct,
    private readonly codec: Codec,
  ) {
    this.elements = parquetSchemaOf(schema);
  }

  get isFull(): boolean {
    return this.#chunks.reduce((sum, chunk) => sum + chunk.plainSize, 0) >= GROUP_BYTES;
  }

  async add(slice: DataFrame, signal?: AbortSignal): Promise<void> {
    const pages = slice.entries.flatMap(([name, column], index) => {
      const chunks = sparkValuesOf(name, column).data.filter(({ length }) => length > 0);
      const byChunk = chunks.map((data) => shred(name, this.schema.fields[index].type, data));
      return byChunk[0].map((_, leaf) => byChunk.map((leaves) => leaves[leaf]));
    });
    const packed = (await pack(pages.flat(), this.codec, signal)).values();
    for (const [leaf, own] of pages.entries()) {
      this.#chunks[leaf] ??= new ColumnChunk();
      for (const page of own) this.#chunks[leaf].add(page, packed.next().value as Uint8Array);
    }
    this.#rows += slice.count();
  }

  /** Ends the row group, and gives its bytes a column at a time. */
  *flush(): Generator<Uint8Array> {
    if (this.#rows === 0) return;
    const types = this.elements.flatMap(({ type }) => type ?? []);
    const columns = this.#chunks.map(({ parts, path, count, plainSize }, leaf): RowGroup['columns'][number] => {
      const start = BigInt(this.#offset);
      this.#offset += sizeOf(parts);
      const sizes = { total_uncompressed_size: BigInt(plainSize), total_compressed_size: BigInt(sizeOf(parts)) };
      const shape = { type: types[leaf], path_in_schema: [...path], codec: this.codec, num_values: BigInt(count) };
      return {
        file_offset: start,
        meta_data: { ...shape, ...sizes, encodings: ['PLAIN', 'RLE'], data_page_offset: start },
      };
    });
    const plainSize = this.#chunks.reduce((sum, chunk) => sum + chunk.plainSize, 0);
    this.groups.push({ columns, num_rows: BigInt(this.#rows), total_byte_size: BigInt(plainSize) });
    this.#rows = 0;
    for (const { parts } of this.#chunks.splice(0)) yield* sizeOf(parts) > GROUP_BYTES / 16 ? parts : [concat(parts)];
  }

  footer(): Uint8Array {
    const writer = new ByteWriter();
    writeMetadata(writer, {
      version: 1,
      created_by: `arrowfit version ${VERSION}`,
      schema: this.elements,
      num_rows: this.groups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: this.groups,
      key_value_metadata: [{ key: SPARK_SCHEMA_KEY, value: JSON.stringify(this.schema) }],
      metadata_length: 0,
    });
    writer.appendBytes(MAGIC);
    return writer.getBytes();
  }
}

export async function* encodeParquet(
  batches: AsyncIterable<DataFrame>,
  codec: Codec,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  if (codec === 'ZSTD' && backend().kind !== 'native') {
    throw new ArrowfitError('UNSUPPORTED', 'writing zstd needs the Node addon. Set compression to "snappy" or "gzip".');
  }
  let layout: Layout | undefined;
  for await (const batch of batches) {
    if (!layout) {
      layout = new Layout(sparkSchemaOf(batch), codec);
      yield MAGIC;
    }
    for (const slice of batch.count() > 0 ? slicesOf(batch, SLICE_VALUES) : []) {
      await layout.add(slice, signal);
      if (layout.isFull) yield* layout.flush();
    }
  }
  if (layout) yield* [...layout.flush(), layout.footer()];
}
