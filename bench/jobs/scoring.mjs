// Scoring and explaining trees. The peers are given the very trees that we fitted.
import { existsSync, writeFileSync } from 'node:fs';
import {
  GBTRegressor,
  loadModel,
  Pipeline,
  RandomForestRegressor,
  RegressionEvaluator,
  VectorAssembler,
} from 'arrowfit';
import { inCache, WIDE_FEATURES } from '../lib/tables.mjs';

/** @typedef {import('arrowfit').DataFrame} DataFrame */
/** @typedef {import('arrowfit').PipelineModel} PipelineModel */

const ROWS_ONE_BY_ONE = 2000;
const ROWS_EXPLAINED = 5000;

const REGRESSORS = {
  gbt: () => new GBTRegressor({ maxIter: 100, maxDepth: 6 }),
  forest: () => new RandomForestRegressor({ numTrees: 100, maxDepth: 10 }),
};

/**
 * The pipeline, which is fitted once and kept, with its trees as JSON for the peers.
 * @param {keyof typeof REGRESSORS} name
 * @param {import('../lib/job.mjs').Data} data
 * @returns {Promise<PipelineModel>}
 */
async function fitted(name, data) {
  const path = inCache(`${name}.arrowfit`);
  if (existsSync(path)) return loadModel(path);
  const assembler = new VectorAssembler({ inputCols: WIDE_FEATURES, outputCol: 'features' });
  const model = await new Pipeline({ stages: [assembler, REGRESSORS[name]()] }).fit(data.train);
  const { forest } = Reflect.get(model.stages[1], 'state');
  const plain = (/** @type {string} */ _, /** @type {unknown} */ value) =>
    ArrayBuffer.isView(value) ? Array.from(/** @type {Float64Array} */ (value)) : value;
  writeFileSync(inCache(`${name}.json`), JSON.stringify(forest, plain));
  await model.save(path);
  return model;
}

/** XGBoost and ONNX Runtime round values and thresholds to single precision. */
const SAME_ERROR = { measure: 'RMSE', tolerance: 1e-5, equal: true };

/**
 * @param {keyof typeof REGRESSORS} name
 * @param {{ title: string, mustReach: number, aim: number }} row
 * @returns {import('../lib/job.mjs').Job}
 */
const inBatch = (name, row) => ({
  ...row,
  name: `score-${name}`,
  table: 'wide',
  peers: 'batch',
  options: { name },
  check: SAME_ERROR,
  avx2: true,
  async prepare(data) {
    const [model, frame] = [await fitted(name, data), data.train];
    return {
      run: () => model.transform(frame),
      quality: (/** @type {DataFrame} */ scored) => new RegressionEvaluator().evaluate(scored),
    };
  },
});

/** @type {import('../lib/job.mjs').Job[]} */
export const jobs = [
  inBatch('gbt', { title: 'Scoring 100 boosted trees in batch; wide', mustReach: 5, aim: 10 }),
  inBatch('forest', { title: 'Scoring a forest of 100 in batch; wide', mustReach: 2, aim: 4 }),
  {
    name: 'predict-row',
    title: 'predictRow through a pipeline with 100 boosted trees; wide',
    table: 'wide',
    peers: 'one_by_one',
    options: { name: 'gbt', rows: ROWS_ONE_BY_ONE },
    mustReach: 3,
    aim: 10,
    check: SAME_ERROR,
    avx2: true,
    async prepare(data) {
      const [model, frame] = [await fitted('gbt', data), data.test.limit(ROWS_ONE_BY_ONE)];
      // As a server would have them.
      /** @type {Record<string, number>[]} */
      const records = JSON.parse(JSON.stringify(frame.select(...WIDE_FEATURES).toRows()));
      const labels = Array.from(frame.column('label'), Number);
      return {
        calls: records.length,
        run: () => records.map((record) => model.predictRow(record)),
        quality: (/** @type {number[]} */ predictions) =>
          Math.sqrt(labels.reduce((sum, label, row) => sum + (label - predictions[row]) ** 2, 0) / labels.length),
      };
    },
  },
  {
    name: 'contributions',
    title: "Boosted trees' contributions for 5,000 rows; wide",
    table: 'wide',
    peers: 'contributions',
    options: { name: 'gbt', rows: ROWS_EXPLAINED },
    mustReach: 1,
    check: { measure: 'mean absolute contribution', tolerance: 1e-5, equal: true },
    avx2: true,
    async prepare(data) {
      const [model, frame] = [await fitted('gbt', data), data.test.limit(ROWS_EXPLAINED)];
      return {
        run: () => model.contributions(frame),
        quality(/** @type {DataFrame} */ shares) {
          const values = WIDE_FEATURES.flatMap((name) => Array.from(shares.column(name), Math.abs));
          return values.reduce((sum, value) => sum + value) / values.length;
        },
      };
    },
  },
];
