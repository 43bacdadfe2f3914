// The entry points. The rest of this folder, and the libraries behind it, load on first use.
import type { BatchSource } from '../../frame/batch-source.js';
import type { DataFrame, FrameLike } from '../../frame/data-frame.js';
import { checkRules, READ_RULES, type ReadOptions, rule, SCAN_RULES, type ScanOptions } from '../options.js';
import { eitherSignal, FileScan, withOneSchema } from '../parts.js';
import { type Destination, WRITE_RULES, type WriteOptions, type WriteResult, writeWith } from '../sink.js';
import { checkRereadable, nameOfSource, type Source } from '../source.js';

export interface ParquetWriteOptions extends WriteOptions {
  /** The default is `snappy`. Writing `zstd` needs the Node addon. */
  compression?: 'snappy' | 'gzip' | 'zstd' | 'none';
}

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', zstd: 'ZSTD', none: 'UNCOMPRESSED' } as const;

/** Reads a Parquet file, or a folder of parts. Only the bytes of the columns asked for are fetched. */
export async function readParquet(source: Source, options: ReadOptions = {}): Promise<DataFrame> {
  checkRules('readParquet', options, READ_RULES);
  return (await import('./read.js')).readWhole(source, options);
}

/** Parquet of any size, for `fit` and `transformStream`. It holds one row group at a time. */
export function scanParquet(source: Source, options: ScanOptions = {}): BatchSource {
  checkRules('scanParquet', options, SCAN_RULES);
  checkRereadable('scanParquet', source);
  return new FileScan(nameOfSource(source), async function* (pass) {
    const { readGroups } = await import('./read.js');
    yield* withOneSchema(readGroups(source, options, { ...pass, signal: eitherSignal(options.signal, pass.signal) }));
  });
}

/** Writes a frame, or a scan of any size, as one Parquet file. Spark reads its vector columns and ML attributes. */
export async function writeParquet(
  data: FrameLike | BatchSource,
  destination: Destination,
  options: ParquetWriteOptions = {},
): Promise<WriteResult> {
  checkRules('writeParquet', options, { ...WRITE_RULES, compression: rule.oneOf(...Object.keys(CODECS)) });
  const { encodeParquet } = await import('./write.js');
  return writeWith(data, destination, options, (batches) =>
    encodeParquet(batches, CODECS[options.compression ?? 'snappy'], options.signal),
  );
}
