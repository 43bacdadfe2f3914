export { VectorAssembler } from './vector-assembler.js';
