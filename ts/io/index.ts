export type { CsvFormat, CsvOptions } from './csv/options.js';
export { readCsv, scanCsv } from './csv/read.js';
export { type CsvWriteOptions, type CsvWriteResult, writeCsv } from './csv/write.js';
export { type LibsvmOptions, type LibsvmWriteOptions, readLibsvm, writeLibsvm } from './libsvm.js';
export type { ReadOptions, ScanOptions } from './options.js';
export type { Destination, TextWriteOptions, WriteOptions, WriteResult } from './sink.js';
export type { Source } from './source.js';
