export { OneHotEncoder, OneHotEncoderModel } from './one-hot-encoder.js';
export { SQLTransformer } from './sql-transformer.js';
export { StringIndexer, StringIndexerModel } from './string-indexer.js';
export { VectorAssembler } from './vector-assembler.js';
