// What the stages that turn one vector column into another share.
import type { FeatureMatrix, MappedBlock, RowMapSpec, SlotSummary } from '../backend/generated.js';
import { call, type Task } from '../backend/task.js';
import { type Attribute, type Block, VectorColumn } from '../frame/column.js';
import { vectorView } from '../frame/inputs.js';
import { matrixView } from '../frame/views.js';
import { blockColumn, denseBlock, numberVector, sparseBlock } from '../frame/wrap.js';
import type { Batches } from '../stage/batches.js';
import { noRows } from '../stage/estimator.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import type { Run } from '../stage/run.js';
import type { ColumnPair } from './columns.js';
import { type Compile, columnwiseStep, compiledConvert } from './row-steps.js';

type Describe = () => readonly Attribute[];

function blockOf(mapped: Exclude<MappedBlock, string>, length: number, width: number): Block {
  return 'dense' in mapped ? denseBlock(mapped.dense, length, width) : sparseBlock(mapped.sparse, width);
}

/** The slots of the column `name`, with their names and sources, but no longer categorical. */
export function continuousSlots(name: string, { slots, size }: VectorColumn): Attribute[] {
  return Array.from({ length: size }, (_, i) => {
    const { name: own, source = own ?? `${name}_${i}` } = slots?.[i] ?? {};
    return { type: 'numeric', source, ...(own !== undefined && { name: own }) };
  });
}

/** The source of a product of slots: theirs if they share one, and otherwise the `output` column itself. */
export const jointSource = (slots: readonly Attribute[], output: string): string =>
  slots.every((slot) => slot.source === slots[0].source) ? (slots[0].source ?? output) : output;

/** `input` with each block replaced by what the core made of it. */
export function withMappedBlocks(
  input: VectorColumn,
  mapped: readonly MappedBlock[],
  describe?: Describe,
): VectorColumn {
  const blocks = input.blocks.map((block, i): Block => {
    const result = mapped[i];
    if (result === 'unchanged') return block;
    if (block.kind === 'numeric' && 'dense' in result) return { ...block, values: numberVector(result.dense) };
    return blockOf(result, input.length, block.width);
  });
  return new VectorColumn(blocks, input.length, describe);
}

/** A function of whole rows, and the vectors that it makes. */
export interface RowMapping {
  readonly map: RowMapSpec;
  readonly size: number;
  readonly sparse: boolean;
  readonly describe?: Describe;
}

export function* mapRows(
  name: string,
  input: VectorColumn,
  { map, size, sparse, describe }: RowMapping,
): Task<VectorColumn> {
  const mapped = yield* call('feature.mapRows', { features: matrixView(name, input), map, sparse });
  return blockColumn(blockOf(mapped as Exclude<MappedBlock, string>, input.length, size), describe);
}

export function vectorStep(scope: RowScope, pair: ColumnPair, compile: Compile, attribute: Attribute = {}): RowStep {
  return columnwiseStep(scope, [pair], [compiledConvert(compile)], [attribute]);
}

/** One pass over a vector column, in which each batch's result starts from that of the batches before it. */
export async function foldVectors<T>(
  batches: Batches,
  run: Run,
  name: string,
  step: (features: FeatureMatrix, earlier: T | null) => Task<T>,
): Promise<T> {
  let total: T | null = null;
  let size: number | undefined;
  await batches.forEach(run, async (batch) => {
    if (batch.count() === 0) return;
    total = await run.quietly(step(vectorView(batch, name, size), total));
    size = (batch.columnNamed(name) as VectorColumn).size;
  });
  if (total === null) throw noRows();
  return total;
}

/** Each slot's statistics. With `needsSpread` every value must be finite; without it, NaNs are passed over. */
export function summarise(batches: Batches, run: Run, name: string, needsSpread: boolean): Promise<SlotSummary> {
  return foldVectors<SlotSummary>(batches, run, name, (features, earlier) =>
    call('feature.summarise', { features, earlier, needsSpread }),
  );
}
