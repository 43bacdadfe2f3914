export { CrossValidator, CrossValidatorModel } from './cross-validator.js';
export { ParamGridBuilder } from './param-grid-builder.js';
export type { ParamMap, ParamSetting } from './param-maps.js';
export { ParamRandomBuilder } from './param-random-builder.js';
export { TrainValidationSplit, TrainValidationSplitModel } from './train-validation-split.js';
