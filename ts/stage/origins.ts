// Traces a pipeline's columns and slots back to its inputs.
import { ArrowfitError } from '../errors.js';
import { ScalarColumn } from '../frame/column.js';
import type { DataFrame } from '../frame/data-frame.js';
import { vectorInput } from '../frame/inputs.js';
import { quote } from '../wording.js';
import type { Transformer } from './transformer.js';

export interface Origins {
  /** The columns that it is made from, and that no stage wrote. */
  readonly inputs: string[];
  /** The stages that made it, last first. */
  readonly makers: Transformer[];
}

/** Where a column comes from, as `stages` leave it. A stage that cannot say what it writes is passed over. */
export function originsOf(column: string, stages: readonly Transformer[]): Origins {
  const [needed, makers] = [new Set([column]), [] as Transformer[]];
  for (const stage of stages.toReversed()) {
    const flows = (stage.flows() ?? []).filter(({ writes }) => writes !== undefined && needed.has(writes));
    for (const { writes } of flows) needed.delete(writes as string);
    for (const { reads } of flows) for (const name of reads) needed.add(name);
    if (flows.length > 0) makers.push(stage);
  }
  return { inputs: [...needed], makers };
}

/** Stages that make each output slot from the whole vector. */
const MIXERS = ['Normalizer'];

/**
 * The input that each slot of a vector column stands for, where `stages` have turned `before` into `after`. A plain
 * column that they compute from several inputs counts as an input itself, and so does a slot that has no source.
 */
export function inputsOfSlots(
  column: string,
  stages: readonly Transformer[],
  before: DataFrame,
  after: DataFrame,
): string[] {
  const mixedBy = (stage: Transformer) => {
    const found = `${stage.kind.name} mixes several inputs on the way to column ${quote(column)}`;
    const remedy = "Call contributions on the pipeline's last regressor, with the transformed frame.";
    return new ArrowfitError('UNSUPPORTED', `${found}, so no input has an exact share. ${remedy}`);
  };
  const mixer = originsOf(column, stages).makers.find((stage) => MIXERS.includes(stage.kind.name));
  if (mixer) throw mixedBy(mixer);

  const isPlain = (frame: DataFrame, name: string) =>
    !frame.has(name) || frame.columnNamed(name) instanceof ScalarColumn;
  const inputBehind = (source: string): string => {
    const { inputs, makers } = originsOf(source, stages);
    if (inputs.length === 1 && isPlain(before, inputs[0])) return inputs[0];
    const regressor = makers.find((stage) => stage.predictionColumn);
    if (regressor) throw mixedBy(regressor);
    return source;
  };
  const { slots, size } = vectorInput(after, column);
  const known = new Map<string, string>();
  return Array.from({ length: size }, (_, i) => {
    const { source, name = `${column}_${i}` } = slots?.[i] ?? {};
    if (source === undefined) return name;
    if (!known.has(source)) known.set(source, inputBehind(source));
    return known.get(source) as string;
  });
}
