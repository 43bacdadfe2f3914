import type { DataFrame } from '../frame/data-frame.js';
import type { Estimator } from './estimator.js';
import type { Run } from './run.js';
import type { Transformer } from './transformer.js';

/** The assembler without its search for gaps, where the estimator is sure to refuse any gap itself. */
function unchecked(transformer: Transformer, estimator: Estimator): Transformer | undefined {
  const { handleInvalid } = transformer.params as { handleInvalid?: string };
  const { featuresCol } = estimator.params as { featuresCol?: string };
  const isStrictAssembler = transformer.kind.name === 'VectorAssembler' && handleInvalid === 'error';
  if (!isStrictAssembler || !('refusesMissingFeatures' in estimator)) return undefined;
  if (transformer.flows()?.[0].writes !== featuresCol) return undefined;
  return transformer.overridden(new Map([[transformer.uid, { handleInvalid: 'keep' }]]));
}

/**
 * Transforms a frame for `estimator`, and runs `fit` on it. An assembler's search for
 * gaps takes a third as long as a linear fit, so it runs only if the fit fails, to word the error.
 */
export async function feed<T>(
  transformer: Transformer,
  estimator: Estimator,
  frame: DataFrame,
  run: Run,
  fit: (frame: DataFrame) => Promise<T>,
): Promise<T> {
  const quick = unchecked(transformer, estimator);
  try {
    return await fit(await run.quietly((quick ?? transformer).transformTask(frame)));
  } catch (error) {
    if (quick && !run.signal?.aborted) await run.quietly(transformer.transformTask(frame));
    throw error;
  }
}
