// Lays a stage out as the files that Spark loads.
import type { Forest } from '../../backend/generated.js';
import { ArrowfitError } from '../../errors.js';
import { RFormulaModel } from '../../feature/r-formula.js';
import { SQLTransformer } from '../../feature/sql-transformer.js';
import { StringIndexerModel } from '../../feature/string-indexer.js';
import { expressionSql, outputName, selectItemSql } from '../../frame/sql/print.js';
import { columnsOf, type Statement } from '../../frame/sql/tree.js';
import { TreeModel } from '../../regression/tree/tree-model.js';
import { Model } from '../../stage/model.js';
import { required } from '../../stage/params.js';
import { Pipeline } from '../../stage/pipeline.js';
import { PipelineModel } from '../../stage/pipeline-model.js';
import type { Stage } from '../../stage/stage.js';
import { candidateOf, family } from '../../tuning/param-maps.js';
import { TunedModel } from '../../tuning/tuned-model.js';
import { Validator, type ValidatorParams } from '../../tuning/validator.js';
import { classNamed, classOf, paramsOf, paramType, type SparkParam } from './catalogue.js';
import { metadataJson, paramJson } from './metadata.js';
import { stageFolder } from './read.js';
import { listType, oneRow, type Records, structType } from './records.js';
import { asSparkStage, STATES } from './states.js';
import { NODE, rowsOfTree } from './trees.js';

/** One folder of a saved model, and what it holds: a line of text, or a table. */
export interface SparkFile {
  readonly path: readonly string[];
  readonly contents: string | Records;
}

const under = (path: readonly string[], files: readonly SparkFile[]): SparkFile[] =>
  files.map((file) => ({ ...file, path: [...path, ...file.path] }));

const jsonParam = (name: string, value: unknown): SparkParam => ({
  name,
  type: 'json',
  value: JSON.stringify(value),
  isSet: true,
});

function metadataFile(stage: Stage, params = paramsOf(stage), more?: Record<string, string>): SparkFile {
  return { path: ['metadata'], contents: metadataJson(classOf(stage).className, stage.uid, params, more) };
}

function pipelineFiles(
  name: string,
  uid: string,
  stages: readonly (readonly [uid: string, files: SparkFile[]])[],
): SparkFile[] {
  const uids = jsonParam(
    'stageUids',
    stages.map(([own]) => own),
  );
  return [
    { path: ['metadata'], contents: metadataJson(`org.apache.spark.ml.${name}`, uid, [uids]) },
    ...stages.flatMap(([own, files], index) => under(stageFolder(index, stages.length, own), files)),
  ];
}

const withFiles = (stage: Stage) => [stage.uid, filesOf(stage)] as const;

/** With us, an item replaces the column of its name that `*` gives. Spark would keep both. */
function statementForSpark({ items, where }: Statement): string {
  const expressions = items.flatMap((item) => ('expr' in item ? item : []));
  const read = new Set(expressions.flatMap(({ expr }) => [...columnsOf(expr)]));
  const replaced = expressions.map(outputName).filter((name) => read.has(name));
  const listed = items.map((item) => ('expr' in item ? item : { except: [...new Set([...item.except, ...replaced])] }));
  return `SELECT ${listed.map(selectItemSql).join(', ')} FROM __THIS__${where ? ` WHERE ${expressionSql(where)}` : ''}`;
}

function treeFiles(model: Stage, forest: Forest): SparkFile[] {
  const numFeatures = String(forest.numFeatures);
  if (model.kind.name === 'DecisionTreeRegressionModel') {
    const nodes = { schema: NODE, rows: rowsOfTree(forest, 0) };
    return [metadataFile(model, paramsOf(model), { numFeatures }), { path: ['data'], contents: nodes }];
  }
  const weights = Array.from(forest.treeWeights);
  // A Spark forest divides by this param, whatever trees it has.
  const params = paramsOf(model).map((each) => (each.name === 'numTrees' ? { ...each, value: weights.length } : each));
  const tree = classNamed('org.apache.spark.ml.regression.DecisionTreeRegressionModel');
  const shared = params.filter(({ name }) => tree.params.includes(name));
  const trees = {
    schema: structType({ treeID: 'integer', metadata: 'string', weights: 'double' }),
    rows: weights.map((weight, treeID) => ({
      treeID,
      metadata: metadataJson(tree.className, `${model.uid}_${treeID}`, shared),
      weights: weight,
    })),
  };
  const nodes = {
    schema: structType({ treeID: 'integer', nodeData: NODE }),
    rows: weights.flatMap((_, treeID) => rowsOfTree(forest, treeID).map((nodeData) => ({ treeID, nodeData }))),
  };
  return [
    metadataFile(model, params, { numFeatures, numTrees: String(weights.length) }),
    { path: ['treesMetadata'], contents: trees },
    { path: ['data'], contents: nodes },
  ];
}

function formulaFiles(model: RFormulaModel): SparkFile[] {
  const { label, labelLevels, terms, hasIntercept } = model.state;
  const { featuresCol, labelCol, handleInvalid } = model.params;
  const { stages } = model.featureStages;
  const written = stages.flatMap((stage) => stage.flows() ?? []).flatMap(({ writes }) => writes ?? []);
  const columnsToPrune = written.filter((name) => name !== featuresCol);
  const prunerUid = `${model.uid}_pruner`;
  const pruner: SparkFile[] = [
    { path: ['metadata'], contents: metadataJson('org.apache.spark.ml.feature.ColumnPruner', prunerUid, []) },
    { path: ['data'], contents: oneRow({ columnsToPrune: listType('string') }, { columnsToPrune }) },
  ];
  const indexer = { inputCol: label, outputCol: labelCol, handleInvalid };
  const labelStages = labelLevels ? [new StringIndexerModel(indexer, { state: { labelsArray: [labelLevels] } })] : [];
  const inner = [...stages.map(withFiles), [prunerUid, pruner] as const, ...labelStages.map(withFiles)];
  const types = { label: 'string', terms: listType(listType('string')), hasIntercept: 'boolean' };
  return [
    metadataFile(model),
    { path: ['data'], contents: oneRow(types, { label, terms, hasIntercept }) },
    ...under(['pipelineModel'], pipelineFiles('PipelineModel', model.uid, inner)),
  ];
}

function searchFiles(search: Stage<ValidatorParams>): SparkFile[] {
  const [estimator, maps] = [required(search.params, 'estimator'), required(search.params, 'estimatorParamMaps')];
  for (const map of maps) family(candidateOf(estimator, map)).forEach(paramsOf);
  const grid = maps.map((map) =>
    map.map(({ uid, param: name, value, stage }) => {
      if (name !== 'stages' && value !== undefined) {
        return { parent: uid, name, value: paramJson(paramType(name, value), value), isJson: 'true' };
      }
      throw new ArrowfitError(
        'UNSUPPORTED',
        `Spark cannot save a grid that ${value ? 'swaps' : 'unsets'} ${stage}'s ${name}.`,
      );
    }),
  );
  // PySpark looks for numFolds among the params that are set.
  const params = [...paramsOf(search).map((each) => ({ ...each, isSet: true })), jsonParam('estimatorParamMaps', grid)];
  const parts = [
    ...under(['estimator'], filesOf(estimator)),
    ...under(['evaluator'], filesOf(required(search.params, 'evaluator'))),
  ];
  if (!(search instanceof TunedModel)) return [metadataFile(search, params), ...parts];
  const metrics = Object.entries(search.state as object).filter(([name]) => name.endsWith('Metrics'));
  if (!metrics.every(([, values]) => values.every(Number.isFinite))) {
    throw new ArrowfitError('UNSUPPORTED', 'Spark cannot save the metric of a candidate that diverged.');
  }
  const more = Object.fromEntries(metrics.map(([name, values]) => [name, paramJson('double[]', values)]));
  const metadata = metadataFile(search, params, { ...more, persistSubModels: 'false' });
  return [metadata, ...parts, ...under(['bestModel'], filesOf(search.bestModel))];
}

/** Fails, before anything is written, if Spark cannot express the stage. */
export function filesOf(given: Stage): SparkFile[] {
  const stage = asSparkStage(given);
  if (stage instanceof PipelineModel) return pipelineFiles('PipelineModel', stage.uid, stage.stages.map(withFiles));
  if (stage instanceof Pipeline) return pipelineFiles('Pipeline', stage.uid, stage.params.stages.map(withFiles));
  if (stage instanceof Validator || stage instanceof TunedModel) {
    try {
      return searchFiles(stage);
    } catch (error) {
      if (error instanceof ArrowfitError && stage instanceof TunedModel)
        error.message += ' Or save only the bestModel.';
      throw error;
    }
  }
  if (stage instanceof SQLTransformer) {
    return [metadataFile(stage, [jsonParam('statement', statementForSpark(stage.statement))])];
  }
  if (stage instanceof RFormulaModel) return formulaFiles(stage);
  const { name } = classOf(stage);
  if (stage instanceof TreeModel) return treeFiles(stage, stage.state.forest);
  if (!(stage instanceof Model && STATES[name])) return [metadataFile(stage)];
  return [metadataFile(stage), { path: ['data'], contents: STATES[name].write(stage.state, stage.params) }];
}
