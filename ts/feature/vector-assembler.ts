import { call, type Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import { type Attribute, type Block, type FrameColumn, isNumericType, VectorColumn } from '../frame/column.js';
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { remedyForType } from '../frame/inputs.js';
import { takeRows } from '../frame/take.js';
import { columnView } from '../frame/views.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param, required } from '../stage/params.js';
import { Transformer } from '../stage/transformer.js';
import { quote } from '../wording.js';

const params = {
  inputCols: param.strings('The numeric, boolean and vector columns to join, in order.', undefined),
  outputCol: param.string('The output column. Unset, it is the uid followed by "__output".', undefined),
  handleInvalid: param.choice('What a null or NaN does: fail, drop its row, or stay as NaN.', 'error', [
    'error',
    'skip',
    'keep',
  ]),
};

function blocksOf([name, column]: Entry): readonly Block[] {
  if (column instanceof VectorColumn) return column.blocks;
  if (isNumericType(column.type) || column.type === 'boolean')
    return [{ kind: 'numeric', width: 1, values: column.values, name }];
  const message = `column ${quote(name)} has type ${column.type}, which cannot be a feature. ${remedyForType(column.type)}`;
  throw new ArrowfitError('COLUMN_TYPE', message);
}

function slotsOf(name: string, column: FrameColumn): Attribute[] {
  if (!(column instanceof VectorColumn)) return [{ type: 'numeric', source: name, ...column.attribute, name }];
  return Array.from({ length: column.size }, (_, i) => {
    const slot = column.slots?.[i];
    return { type: 'numeric', source: name, ...slot, name: `${name}_${slot?.name ?? i}` };
  });
}

/** Joins columns into one vector column. Nothing is copied: the vector is a view of them. */
export class VectorAssembler extends Transformer<ParamValues<typeof params>> {
  /** @internal */
  static readonly kind = { name: 'VectorAssembler', prefix: 'vecAssembler', params };

  /** @internal */
  flows(): [Flow & { writes: string }] {
    return [{ reads: required(this.params, 'inputCols'), writes: this.params.outputCol ?? `${this.uid}__output` }];
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    const [{ reads, writes }] = this.flows();
    const inputs = reads.map((name): Entry => [name, frame.columnNamed(name)]);
    const vector = new VectorColumn(inputs.flatMap(blocksOf), frame.count(), () =>
      inputs.flatMap((input) => slotsOf(...input)),
    );
    const columns = inputs.flatMap(([name, column]) =>
      column instanceof VectorColumn ? [] : columnView(name, column.values),
    );
    const kept = yield* call('feature.assemble', {
      columns,
      rows: frame.count(),
      handleInvalid: this.params.handleInvalid,
    });
    const assembled = frame.append([writes, vector]);
    return kept ? yield* takeRows(assembled, kept) : assembled;
  }
}
