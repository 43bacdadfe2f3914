// Spark users often save a regressor without the stage that made its vector of features.
import { ArrowfitError } from '../errors.js';
import { VectorAssembler } from '../feature/index.js';
import type { DataFrame } from '../frame/data-frame.js';
import { inputsOf } from '../stage/flow.js';
import type { Transformer } from '../stage/transformer.js';
import { quote } from '../wording.js';
import { type Arguments, type Flags, UsageError } from './flags.js';

export const ASSEMBLE_FLAG: Flags = {
  features: {
    value: 'A,B',
    doc: 'For a model that takes a ready vector: the columns to make it from, in order.',
    repeats: true,
  },
};

/** The frame, with the vector that the model starts from if `--features` says how to make it. */
export function withFeatures(frame: DataFrame, model: Transformer, args: Arguments): DataFrame {
  const inputs = inputsOf((model.flows() ?? []).filter(({ fitOnly }) => !fitOnly));
  const vectors = model.parts.flatMap(({ params }) => (params as { featuresCol?: string }).featuresCol ?? []);
  const absent = inputs.filter((name) => !frame.has(name));
  const inputCols = args.list('features');
  if (inputCols && absent.length === 1)
    return new VectorAssembler({ inputCols, outputCol: absent[0] }).transform(frame);
  if (inputCols)
    throw new UsageError('--features is for a model that lacks one vector column. This one names its inputs.');
  const vector = absent.find((name) => vectors.includes(name));
  if (vector === undefined) return frame;
  const remedy = 'List the columns to make it from, in order, with --features.';
  throw new ArrowfitError(
    'MISSING_COLUMN',
    `the model reads the vector ${quote(vector)}, which the data lacks. ${remedy}`,
  );
}
