// Makes a file's columns into what a model reads.
import { ArrowfitError } from '../errors.js';
import { VectorAssembler } from '../feature/index.js';
import { isNumericType } from '../frame/column.js';
import type { DataFrame } from '../frame/data-frame.js';
import { col, lit } from '../frame/expression.js';
import { inputsOf } from '../stage/flow.js';
import { Model } from '../stage/model.js';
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

/** A short file may be typed unlike the training data: an empty column reads as text, and the text "true" as a boolean. */
function typedAsTrained(frame: DataFrame, model: Transformer): DataFrame {
  const trained = (model instanceof Model && model.lineage?.data.schema) || [];
  const types = new Map(trained.map(({ name, type }) => [name, type]));
  return frame.schema.reduce((typed, { name, type }) => {
    const isText = types.get(name) === 'string';
    if (type === 'string' && !isText && frame.column(name).nullCount === frame.count()) {
      return typed.withColumn(name, lit(null));
    }
    return isText && !isNumericType(type) && type !== 'vector'
      ? typed.withColumn(name, col(name).cast('string'))
      : typed;
  }, frame);
}

/** Spark users often save a regressor without the stage that made its vector, which `--features` then stands in for. */
export function inputFor(data: DataFrame, model: Transformer, args: Arguments): DataFrame {
  const frame = typedAsTrained(data, model);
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
