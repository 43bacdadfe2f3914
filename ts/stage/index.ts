export type { Estimator, FitOptions } from './estimator.js';
export type { Annotations, Model } from './model.js';
export { Pipeline, type PipelineStage } from './pipeline.js';
export { PipelineModel } from './pipeline-model.js';
export type { DataLineage, Lineage, StageRecord } from './record.js';
export type { Progress, RunOptions } from './run.js';
export type { Stage } from './stage.js';
export type { Transformer } from './transformer.js';
