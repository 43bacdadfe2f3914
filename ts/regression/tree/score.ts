import type { FeatureMatrix, Forest } from '../../backend/generated.js';
import { call, type Task } from '../../backend/task.js';
import type { RowFunction } from '../../backend/types.js';

export function predictForest(forest: Forest, features: FeatureMatrix): Task<Float64Array> {
  return call('scoring.predict', { forest, features });
}

export function compileForest(forest: Forest): Task<RowFunction> {
  return call('scoring.compile', forest);
}

/** Row by row, the leaf that each tree ends in, counted from 0 and from the left within its tree. */
export function leafIndices(forest: Forest, features: FeatureMatrix): Task<Float64Array> {
  return call('scoring.leaves', { forest, features });
}
