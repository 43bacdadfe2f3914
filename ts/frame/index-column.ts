import { Float64, Vector } from 'apache-arrow';
import { ScalarColumn } from './column.js';
import { chunkOf } from './wrap.js';

/**
 * Category indices, none null and all within the attribute's categories. Their type is double, as in Spark, but they
 * are kept as small integers, which the stages that follow read as they are. Doubles are made only when asked for.
 */
export class IndexColumn extends ScalarColumn {
  override readonly type = 'double';
  #doubles: Vector | undefined;

  override get values(): Vector {
    this.#doubles ??= new Vector(
      this.stored.data.map(({ length, values }) =>
        chunkOf(new Float64(), length, { data: new Float64Array(values.subarray(0, length)) }),
      ),
    );
    return this.#doubles;
  }

  override withRows(stored: Vector): IndexColumn {
    return new IndexColumn(stored, this.attribute);
  }
}
