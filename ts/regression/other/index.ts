export { AFTSurvivalRegression, AFTSurvivalRegressionModel } from './aft-survival-regression.js';
export { FMRegressionModel, FMRegressor } from './fm-regressor.js';
export { IsotonicRegression, IsotonicRegressionModel } from './isotonic-regression.js';
