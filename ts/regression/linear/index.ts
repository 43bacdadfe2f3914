export type { ConfidenceInterval } from './coefficient-summary.js';
export { GeneralizedLinearRegression, GeneralizedLinearRegressionModel } from './generalized-linear-regression.js';
export type {
  GeneralizedLinearRegressionEvaluation,
  GeneralizedLinearRegressionTrainingSummary,
  ResidualsType,
} from './glm-summary.js';
export { LinearRegression, LinearRegressionModel } from './linear-regression.js';
export type { LinearRegressionEvaluation, LinearRegressionTrainingSummary } from './linear-summary.js';
export { LassoWithSGD, LinearRegressionWithSGD, RidgeRegressionWithSGD, SGDRegressionModel } from './sgd.js';
