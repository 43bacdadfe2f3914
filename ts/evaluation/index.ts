export { RegressionEvaluator } from './regression-evaluator.js';
export { RegressionMetrics } from './regression-metrics.js';
