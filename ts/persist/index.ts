export {
  type CustomModel,
  defineEstimator,
  defineTransformer,
  type EstimatorDefinition,
  param,
  registerStage,
  type StageColumns,
  type TransformerDefinition,
} from './custom-stage.js';
export { estimatorFromLineage, loadModel } from './load.js';
