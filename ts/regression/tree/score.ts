import type { Contributions, FeatureMatrix, Forest, SlotGroups } from '../../backend/generated.js';
import { call, runSync, type Task } from '../../backend/task.js';
import type { RowFunction } from '../../backend/types.js';
import { ArrowfitError } from '../../errors.js';

/** A batch this small is scored row by row, which saves sending and compiling the trees for each batch. */
const SMALL_BATCH = { rows: 256, values: 1 << 16 };

const compiled = new WeakMap<Forest, RowFunction>();

export function* predictForest(forest: Forest, features: FeatureMatrix): Task<Float64Array> {
  const [{ rows }, width] = [features, forest.numFeatures];
  if (rows > SMALL_BATCH.rows || rows * width > SMALL_BATCH.values) {
    return yield* call('scoring.predict', { forest, features });
  }
  const values = yield* call('data.toDense', features);
  // A compiled function cannot come back from a worker, so it is made on this thread.
  const [scorer, output] = [runSync(compileForest(forest)), new Float64Array(1)];
  return new Float64Array(rows).map((_, row) => {
    scorer.apply(values.subarray(row * width, (row + 1) * width), output);
    return output[0];
  });
}

export function* compileForest(forest: Forest): Task<RowFunction> {
  const scorer = compiled.get(forest) ?? (yield* call('scoring.compile', forest));
  compiled.set(forest, scorer);
  return scorer;
}

/** Row by row, the leaf that each tree ends in, counted from 0 and from the left within its tree. */
export function leafIndices(forest: Forest, features: FeatureMatrix): Task<Float64Array> {
  return call('scoring.leaves', { forest, features });
}

export function forestContributions(forest: Forest, features: FeatureMatrix, groups: SlotGroups): Task<Contributions> {
  if (forest.cover.every((weight) => weight === 0)) {
    const remedy = 'If they came from a cluster, give connect a scratch folder, and fit again.';
    throw new ArrowfitError('UNAVAILABLE', `these trees lack the counts of their training rows. ${remedy}`);
  }
  return call('explain.forest', { scored: { forest, features }, groups });
}
