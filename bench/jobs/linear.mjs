// Both sides minimise one objective, with penalties on the raw coefficients, and its value is the quality.
import {
  CrossValidator,
  GeneralizedLinearRegression,
  LinearRegression,
  LinearRegressionWithSGD,
  OneHotEncoder,
  ParamGridBuilder,
  Pipeline,
  RegressionEvaluator,
  StringIndexer,
  VectorAssembler,
} from 'arrowfit';
import { FLIGHT_CATEGORIES, FLIGHT_NUMBERS, WIDE_FEATURES } from '../lib/tables.mjs';

/** @typedef {import('arrowfit').DataFrame} DataFrame */
/** @typedef {import('arrowfit').PipelineModel} PipelineModel */
/** @typedef {import('arrowfit').LinearRegressionModel} LinearRegressionModel */
/** @typedef {'wide' | 'flights' | 'sparse'} Table */
/** @typedef {{ l1: number, l2: number }} Penalty `l1 * Σ|β| + l2 / 2 * Σβ²` */

const FOLDS = 5;
const PENALTIES = Array.from({ length: 20 }, (_, i) => 10 ** (-4 + (4 * i) / 19));
const SHARED = { check: { measure: 'objective', tolerance: 1e-6 }, avx2: true, memoryShare: 0.05 };

/** @param {Table} table */
function featureStages(table) {
  if (table === 'sparse') return [];
  if (table === 'wide') return [new VectorAssembler({ inputCols: WIDE_FEATURES, outputCol: 'features' })];
  const [indexed, encoded] = ['Index', 'OneHot'].map((suffix) => FLIGHT_CATEGORIES.map((name) => name + suffix));
  return [
    new StringIndexer({ inputCols: FLIGHT_CATEGORIES, outputCols: indexed }),
    new OneHotEncoder({ inputCols: indexed, outputCols: encoded, dropLast: false }),
    new VectorAssembler({ inputCols: [...FLIGHT_NUMBERS, ...encoded], outputCol: 'features' }),
  ];
}

/**
 * A column's mean and standard deviation, with `lost` degrees of freedom taken from the latter.
 * @param {DataFrame} frame
 * @param {string} name
 */
function spread(frame, name, lost = 0) {
  /** @type {Float64Array} */
  const values = frame.column(name).toArray();
  const mean = values.reduce((sum, y) => sum + y, 0) / values.length;
  return { mean, deviation: Math.sqrt(values.reduce((sum, y) => sum + (y - mean) ** 2, 0) / (values.length - lost)) };
}

/**
 * Spark's params for a penalty: it divides the L2 part by the label's deviation.
 * @param {Penalty} penalty
 * @param {number} deviation
 */
function sparkPenalty({ l1, l2 }, deviation) {
  const regParam = l1 + l2 * deviation;
  return { regParam, elasticNetParam: l1 && l1 / regParam, standardization: false };
}

/** @param {PipelineModel} model */
const regressorOf = (model) => /** @type {LinearRegressionModel} */ (model.stages.at(-1));

/**
 * @param {PipelineModel} model
 * @param {Penalty} penalty
 */
const penaltyOf = (model, { l1, l2 }) =>
  regressorOf(model).coefficients.reduce((sum, beta) => sum + l1 * Math.abs(beta) + (l2 / 2) * beta * beta, 0);

/**
 * @param {PipelineModel} model
 * @param {DataFrame} train
 * @param {Penalty} penalty
 */
const squaredObjective = (model, train, penalty) =>
  new RegressionEvaluator({ metricName: 'mse' }).evaluate(model.transform(train)) / 2 + penaltyOf(model, penalty);

/**
 * @param {Table} table
 * @param {Penalty} penalty
 */
const leastSquares = (table, penalty) => ({
  ...SHARED,
  table,
  peers: 'least_squares',
  options: { name: table, ...penalty },
  /** @param {{ train: DataFrame }} data */
  prepare({ train }) {
    // Only the sparse table is too wide for the normal equations, and L-BFGS takes sample deviations.
    const { deviation } = spread(train, 'label', table === 'sparse' ? 1 : 0);
    // At this tol L-BFGS ends about as near the minimum as the peers' iterative solvers do at theirs.
    const tol = table === 'sparse' ? 1e-3 : undefined;
    const regression = new LinearRegression({ ...sparkPenalty(penalty, deviation), tol });
    const pipeline = new Pipeline({ stages: [...featureStages(table), regression] });
    return {
      run: () => pipeline.fit(train),
      quality: (/** @type {PipelineModel} */ model) => squaredObjective(model, train, penalty),
    };
  },
});

/**
 * @param {Table} table
 * @param {number} l2
 */
const poisson = (table, l2) => ({
  ...SHARED,
  name: `poisson-${table}`,
  title: `Poisson GLM; ${table}`,
  table,
  mustReach: 2,
  aim: 4,
  peers: 'poisson',
  options: { name: table, l2 },
  /** @param {{ train: DataFrame }} data */
  prepare({ train }) {
    // Spark's penalty is relative to the working weights, whose mean ends at the label's.
    const regParam = l2 / spread(train, 'count').mean;
    const regression = new GeneralizedLinearRegression({ family: 'poisson', labelCol: 'count', regParam });
    const pipeline = new Pipeline({ stages: [...featureStages(table), regression] });
    const quality = (/** @type {PipelineModel} */ model) => {
      const { summary } = /** @type {import('arrowfit').GeneralizedLinearRegressionModel} */ (model.stages.at(-1));
      return summary.deviance / (2 * train.count()) + penaltyOf(model, { l1: 0, l2 });
    };
    return { run: () => pipeline.fit(train), quality };
  },
});

const NONE = { l1: 0, l2: 0 };
const RIDGE = { l1: 0, l2: 0.01 };
const WIDE = { mustReach: 4, aim: 8 };
const DESCENT = { iterations: 100, step: 5e-5 };

/** @type {import('../lib/job.mjs').Job[]} */
export const jobs = [
  { name: 'least-squares-wide', title: 'Least squares; wide', ...WIDE, scaling: true, ...leastSquares('wide', NONE) },
  { name: 'ridge-wide', title: 'Ridge; wide', ...WIDE, ...leastSquares('wide', RIDGE) },
  { name: 'elastic-net-wide', title: 'Elastic net; wide', ...WIDE, ...leastSquares('wide', { l1: 0.01, l2: 0.01 }) },
  {
    name: 'ridge-flights',
    title: 'Ridge on one-hot airports; flights',
    mustReach: 3,
    aim: 10,
    ...leastSquares('flights', RIDGE),
  },
  {
    name: 'ridge-sparse',
    title: 'L-BFGS ridge; sparse',
    mustReach: 1.5,
    aim: 3,
    ...leastSquares('sparse', { l1: 0, l2: 1e-4 }),
  },
  { ...poisson('wide', 1e-3), scaling: true },
  poisson('flights', 1e-3),
  {
    ...SHARED,
    name: 'sgd-wide',
    title: 'SGD, 100 full-batch steps; wide',
    table: 'wide',
    mustReach: 3,
    aim: 10,
    peers: 'sgd',
    options: DESCENT,
    check: { ...SHARED.check, equal: true },
    prepare({ train }) {
      const descent = new LinearRegressionWithSGD({ ...DESCENT, convergenceTol: 0 });
      const pipeline = new Pipeline({ stages: [...featureStages('wide'), descent] });
      return {
        run: () => pipeline.fit(train),
        quality: (/** @type {PipelineModel} */ model) => squaredObjective(model, train, NONE),
      };
    },
  },
  {
    ...SHARED,
    name: 'cross-validation-wide',
    title: 'Five folds by 20 penalties; wide',
    table: 'wide',
    mustReach: 5,
    aim: 20,
    peers: 'cross_validation',
    options: { folds: FOLDS, penalties: PENALTIES },
    prepare({ train }) {
      const unit = sparkPenalty({ l1: 0.5, l2: 0.5 }, spread(train, 'label').deviation);
      const regression = new LinearRegression(unit);
      const strengths = PENALTIES.map((penalty) => penalty * unit.regParam);
      const validator = new CrossValidator({
        estimator: new Pipeline({ stages: [...featureStages('wide'), regression] }),
        estimatorParamMaps: new ParamGridBuilder().addGrid(regression, 'regParam', strengths).build(),
        evaluator: new RegressionEvaluator({ metricName: 'mse' }),
        numFolds: FOLDS,
      });
      // The two sides draw different folds, so they may choose neighbouring penalties: compare the error reached.
      const quality = (/** @type {import('arrowfit').CrossValidatorModel} */ { bestModel }) =>
        squaredObjective(/** @type {PipelineModel} */ (bestModel), train, NONE);
      return { run: () => validator.fit(train), quality };
    },
  },
];
