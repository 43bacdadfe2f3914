export * from './linear/index.js';
export * from './other/index.js';
export type { RegressionModel } from './regressor.js';
export * from './tree/index.js';
