// Applies our stages to Spark plans, and keeps track of the models that the server holds for us.

import { ArrowfitError, blame } from '../../errors.js';
import type { RegressionEvaluator } from '../../evaluation/regression-evaluator.js';
import { columnPairs } from '../../feature/columns.js';
import { SQLTransformer } from '../../feature/sql-transformer.js';
import { expressionSql, nameSql } from '../../frame/sql/print.js';
import { Model } from '../../stage/model.js';
import { PipelineModel } from '../../stage/pipeline-model.js';
import type { Stage } from '../../stage/stage.js';
import type { Transformer } from '../../stage/transformer.js';
import { TunedModel } from '../../tuning/tuned-model.js';
import type { Client, Control } from '../connect/client.js';
import { OPERATOR_TYPES, type Operator, type Params, type Relation, relation } from '../connect/messages.js';
import { literalOf, literalValue } from '../connect/values.js';
import { classOf, paramsOf } from '../format/catalogue.js';
import { asNumber } from '../format/records.js';
import { asSparkStage } from '../format/states.js';
import { columnsOf, filter, project, selected, withColumns } from './plans.js';
import { needsScratch, type Scratch } from './scratch.js';

const CLEAN_UP_MS = 10_000;
const COPY = '__arrowfit_label';

export const operatorOf = (stage: Stage, type: keyof typeof OPERATOR_TYPES): Operator => ({
  className: classOf(stage).className,
  uid: stage.uid,
  type: OPERATOR_TYPES[type],
});

/** Only those that are set, since Spark refuses some pairs. The seed always goes: its default depends on the client. */
export function paramsFor(stage: Stage): Params {
  const sent = paramsOf(stage).filter(({ name, isSet }) => isSet || name === 'seed');
  return { entries: sent.map(({ name, type, value }) => ({ key: name, value: literalOf(type, value) })) };
}

/** What a model learned. Copies of the model share it. */
const stateOf = (stage: Stage): object | null => (stage instanceof Model ? (stage.state as object | null) : null);

export class Cluster {
  /** The server's copy of a model lives as long as the local one, which any frame that it scored holds on to. */
  readonly #ids = new WeakMap<object, string>();
  readonly #collected = new FinalizationRegistry<string>((id) => void this.release([id]));

  constructor(
    readonly client: Client,
    readonly scratch: Scratch | undefined,
  ) {}

  /** Returns false for a model that has no state, and so no need of the server's copy. */
  pair(model: Stage, id: string): boolean {
    const state = stateOf(model);
    if (!state) return false;
    this.#ids.set(state, id);
    this.#collected.register(state, id);
    return true;
  }

  /** The session's end frees whatever this could not. */
  async release(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    const release = { models: ids.map((id) => ({ id })) };
    await this.client.ml({ release }, { signal: AbortSignal.timeout(CLEAN_UP_MS) }).catch(() => {});
  }

  /** Fails unless the cluster can apply every part. */
  checkTransformer(transformer: Transformer): void {
    for (const part of transformer.parts.map(asSparkStage)) {
      paramsOf(part);
      const state = stateOf(part);
      if (state && !this.#ids.has(state) && !this.scratch) throw needsScratch(part, 'sending a model to the cluster');
    }
  }

  /** `stage` gives the params, and is the model itself or the estimator that made it. */
  applyModel(id: string, stage: Stage, input: Relation): Relation {
    const params = stage instanceof Model ? paramsFor(stage) : undefined;
    const output = relation({ ml: { transform: { model: { id }, input, params } } });
    if (!stage.kind.name.startsWith('TargetEncoder')) return output;
    // Spark marks the means as categories, which trees would believe. Arithmetic removes the mark.
    return withColumns(
      output,
      columnPairs(stage).map(([, name]) => [name, `${nameSql(name)} + 0D`]),
    );
  }

  async #applyPart(stage: Transformer, input: Relation, control: Control): Promise<Relation> {
    if (stage instanceof SQLTransformer) {
      const { items, where } = stage.statement;
      return selected(
        where ? filter(input, expressionSql(where)) : input,
        await columnsOf(this.client, input, control),
        items,
      );
    }
    const state = stateOf(stage);
    if (!state)
      return relation({
        ml: { transform: { stage: operatorOf(stage, 'transformer'), input, params: paramsFor(stage) } },
      });
    if (!this.#ids.has(state)) {
      if (!this.scratch) throw needsScratch(stage, 'sending a model to the cluster');
      this.pair(stage, await this.scratch.upload(stage, control));
    }
    return this.applyModel(this.#ids.get(state) as string, stage, input);
  }

  /** Each stage that is applied is added to `used`, which must outlive the plan. */
  async transform(transformer: Transformer, input: Relation, control: Control, used: Stage[]): Promise<Relation> {
    let whole = transformer;
    while (whole instanceof TunedModel) whole = whole.bestModel;
    let data = input;
    for (const part of whole.parts) {
      try {
        const columns = await columnsOf(this.client, data, control);
        const stage = whole instanceof PipelineModel ? whole.stageFor(part, (name) => columns.includes(name)) : part;
        if (!stage) continue;
        stage.checkColumns(columns, false);
        used.push(stage);
        data = await this.#applyPart(asSparkStage(stage), data, control);
      } catch (error) {
        throw blame(part.kind.name, error);
      }
    }
    return data;
  }

  async evaluate(evaluator: RegressionEvaluator, scored: Relation, control: Control): Promise<number> {
    const { metricName, labelCol, predictionCol, weightCol, throughOrigin } = evaluator.params;
    const [label, prediction, weight] = [labelCol, predictionCol, weightCol].map((name) =>
      name ? `CAST(${nameSql(name)} AS DOUBLE)` : '1D',
    );
    if (metricName === 'r2' && weightCol && !throughOrigin) {
      // Spark's weighted r2 changes when the weights are rescaled. The variance of the label about its mean does not.
      const error = await this.evaluate(evaluator.copy({ metricName: 'mse' }), scored, control);
      const spread = await this.evaluate(
        evaluator.copy({ metricName: 'var', predictionCol: COPY }),
        withColumns(scored, [[COPY, label]]),
        control,
      );
      return finiteMetric(metricName, 1 - error / spread);
    }
    // Spark lacks these two, but each is one of its own metrics on other columns.
    const restated: Record<string, string[]> = {
      rmsle: ['rmse', `log1p(${label})`, `log1p(${prediction})`],
      mape: ['mae', '1D', `${prediction} / ${label}`],
    };
    const [metric, y, p] = restated[metricName] ?? [metricName, label, prediction];
    const data = project(scored, [`${y} AS label`, `${p} AS prediction`, `${weight} AS weight`]);
    const entries = Object.entries({ metricName: metric, weightCol: 'weight', throughOrigin }).map(([key, value]) => ({
      key,
      value: literalOf(typeof value, value),
    }));
    const { literal } = await this.client.ml(
      { evaluate: { stage: operatorOf(evaluator, 'evaluator'), params: { entries }, data } },
      control,
    );
    return finiteMetric(metricName, asNumber(literalValue(literal)));
  }
}

function finiteMetric(name: string, value: number): number {
  if (Number.isFinite(value)) return value;
  throw new ArrowfitError(
    'INVALID_VALUE',
    `Spark gives ${value} for ${name}. Check for NaN predictions, and that the label varies.`,
  );
}
