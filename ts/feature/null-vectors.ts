// Null rows of a vector column, which VectorAssembler alone lets pass.
import { call, type Task } from '../backend/task.js';
import { type ScalarColumn, VectorColumn } from '../frame/column.js';
import { matrixView } from '../frame/views.js';
import { denseBlock, numberColumn, sparseBlock, validityWhere } from '../frame/wrap.js';

function nullTest(column: VectorColumn): (row: number) => boolean {
  const blocks = column.nullableBlocks;
  return (row) => blocks.some((block) => !block.values.isValid(row));
}

/** A plain column that is null where the vectors are. */
export function nullMarks(column: VectorColumn): ScalarColumn {
  const isNull = nullTest(column);
  return numberColumn(
    new Uint8Array(column.length),
    validityWhere(column.length, (row) => !isNull(row)),
  );
}

/** The column with a NaN in every slot of its null rows. */
export function* nullsAsNaN(name: string, column: VectorColumn): Task<VectorColumn> {
  const { length, size } = column;
  const isNull = nullTest(column);
  if (!column.isSparse) {
    const values = yield* call('data.toDense', matrixView(name, column));
    for (let row = 0; row < length; row++) if (isNull(row)) values.fill(Number.NaN, row * size, (row + 1) * size);
    return new VectorColumn([denseBlock(values, length, size)], length);
  }
  const stored = yield* call('data.toSparse', matrixView(name, column));
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    offsets[row + 1] = offsets[row] + (isNull(row) ? size : stored.offsets[row + 1] - stored.offsets[row]);
  }
  const [indices, values] = [new Int32Array(offsets[length]), new Float64Array(offsets[length]).fill(Number.NaN)];
  for (let row = 0; row < length; row++) {
    if (isNull(row)) for (let slot = 0; slot < size; slot++) indices[offsets[row] + slot] = slot;
    else {
      indices.set(stored.indices.subarray(stored.offsets[row], stored.offsets[row + 1]), offsets[row]);
      values.set(stored.values.subarray(stored.offsets[row], stored.offsets[row + 1]), offsets[row]);
    }
  }
  return new VectorColumn([sparseBlock({ offsets, indices, values }, size)], length);
}
