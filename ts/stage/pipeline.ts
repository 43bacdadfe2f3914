import type { Task } from '../backend/task.js';
import { ArrowfitError, blame } from '../errors.js';
import type { DataFrame } from '../frame/data-frame.js';
import type { Batches } from './batches.js';
import { Estimator } from './estimator.js';
import { ancestors, type Flow } from './flow.js';
import { Model } from './model.js';
import { type Param, type ParamValues, param } from './params.js';
import type { RowScope, RowStep } from './row-scope.js';
import type { Run } from './run.js';
import type { Stage } from './stage.js';
import { Transformer } from './transformer.js';

export type PipelineStage = Transformer | Estimator;

const pipelineStage = param.custom<PipelineStage, undefined>(
  'stage',
  '',
  undefined,
  'a transformer or an estimator',
  (value) => (value instanceof Transformer || value instanceof Estimator ? value : undefined),
);

const params: { stages: Param<readonly PipelineStage[]> } = {
  stages: param.list('The stages, in the order that they run.', [], pipelineStage),
};

function flowsOf(stages: readonly Stage[]): Flow[] | null {
  const flows = stages.map((stage) => stage.flows());
  return flows.includes(null) ? null : (flows as Flow[][]).flat();
}

/** The last estimator does nearly all the work of a typical fit, so it gets most of the progress bar. */
const SHARE_OF_LAST_FIT = 0.85;

/** Runs stages in order, fitting each estimator on what the stages before it give. */
export class Pipeline extends Estimator<ParamValues<typeof params>, PipelineModel> {
  /** @internal */
  static readonly kind = { name: 'Pipeline', prefix: 'pipeline', params };

  /** @internal */
  flows(): Flow[] | null {
    return flowsOf(this.params.stages);
  }

  /** @internal */
  override checkColumns(columns: readonly string[]): string[] | null {
    const { stages } = this.params;
    const repeated = stages.find((stage, index) => stages.indexOf(stage) < index);
    if (repeated) {
      throw new ArrowfitError('INVALID_PARAM', `${repeated} is listed twice. Use its copy() for the second place.`);
    }
    let known: string[] | null = [...columns];
    for (const stage of stages) {
      try {
        known &&= stage.checkColumns(known, true);
      } catch (error) {
        throw blame(stage.kind.name, error);
      }
    }
    return known;
  }

  /** @internal */
  override streamingBlocker(): Stage | undefined {
    return this.params.stages
      .map((stage) => (stage instanceof Estimator ? stage.streamingBlocker() : undefined))
      .find(Boolean);
  }

  /** @internal */
  protected override train(frame: DataFrame, run: Run): Promise<PipelineModel> {
    return this.#fitInTurn(
      frame,
      run,
      (estimator, data, share) => estimator.fitFrame(data, share),
      (transformer, data) => run.quietly(transformer.transformTask(data)),
    );
  }

  /** @internal */
  protected override trainBatches(batches: Batches, run: Run): Promise<PipelineModel> {
    return this.#fitInTurn(
      batches,
      run,
      (estimator, data, share) => estimator.fitBatches(data, share),
      async (transformer, data) => data.map((batch, pass) => pass.quietly(transformer.transformTask(batch))),
    );
  }

  async #fitInTurn<Data>(
    input: Data,
    run: Run,
    fit: (estimator: Estimator, data: Data, run: Run) => Promise<Model>,
    transform: (transformer: Transformer, data: Data) => Promise<Data>,
  ): Promise<PipelineModel> {
    const { stages } = this.params;
    const last = stages.findLastIndex((stage) => stage instanceof Estimator);
    const reached = (index: number) => (index > last ? 1 : ((1 - SHARE_OF_LAST_FIT) * index) / Math.max(last, 1));
    const fitted: Transformer[] = [];
    let data = input;
    for (const [index, stage] of stages.entries()) {
      const share = run.part(reached(index), reached(index + 1), stage.kind.name);
      const transformer = stage instanceof Estimator ? await fit(stage, data, share) : stage;
      fitted.push(transformer);
      if (index < last) {
        data = await transform(transformer, data);
        share.report(1);
      }
    }
    return this.modelOf(fitted);
  }

  /** @internal The model that has these fitted stages. */
  modelOf(stages: readonly Transformer[]): PipelineModel {
    const warningsOf = (stage: Transformer) => (stage instanceof Model ? stage.warnings : []);
    const warnings = stages.flatMap((stage) => warningsOf(stage).map((warning) => `${stage.kind.name}: ${warning}`));
    return this.fitted(PipelineModel, { stages }, warnings);
  }
}

/** A fitted Pipeline. */
export class PipelineModel extends Model<object, { readonly stages: readonly Transformer[] }> {
  /** @internal */
  static readonly kind = { name: 'PipelineModel', prefix: 'pipeline', params: {} };
  #labelOnly: Set<string> | undefined;

  /** The transformers as they were given, with a model in place of each estimator. */
  get stages(): Transformer[] {
    return [...this.state.stages];
  }

  /** @internal The stages, with any pipeline among them opened up. */
  get flatStages(): Transformer[] {
    return this.state.stages.flatMap((stage) => (stage instanceof PipelineModel ? stage.flatStages : stage));
  }

  /** @internal */
  flows(): Flow[] | null {
    return flowsOf(this.state.stages);
  }

  /** @internal */
  override get predictionColumn(): string | undefined {
    return this.flatStages.findLast((stage) => stage.predictionColumn)?.predictionColumn;
  }

  /** @internal Each stage checks its own when its turn comes, since some may be left out. */
  override checkColumns(): null {
    return null;
  }

  /** The columns that lead to a label, weight or the like, and to no prediction. */
  #labelOnlyColumns(): Set<string> {
    if (!this.#labelOnly) {
      const stages = this.flatStages;
      const flows = stages.flatMap((stage) => stage.flows() ?? []);
      const labels = ancestors(
        flows,
        flows.flatMap((flow) => (flow.fitOnly ? flow.reads : [])),
      );
      const needed = ancestors(
        flows,
        stages.flatMap((stage) => stage.predictionColumn ?? []),
      );
      this.#labelOnly = new Set([...labels].filter((name) => !needed.has(name)));
    }
    return this.#labelOnly;
  }

  #labelsRead(stage: Transformer): string[] {
    const labelOnly = this.#labelOnlyColumns();
    return (stage.flows() ?? []).flatMap((flow) =>
      flow.fitOnly ? [] : flow.reads.filter((name) => labelOnly.has(name)),
    );
  }

  /** @internal What is left of one of `flatStages` when it has these columns to work on. Scoring never needs the label. */
  stageFor(stage: Transformer, has: (column: string) => boolean): Transformer | null {
    const absent = this.#labelsRead(stage).filter((name) => !has(name));
    return absent.length === 0 ? stage : stage.without(new Set(absent));
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    let data = frame;
    for (const whole of this.flatStages) {
      const stage = this.stageFor(whole, (name) => data.has(name));
      if (stage) data = yield* stage.transformTask(data);
    }
    return data;
  }

  /** @internal */
  override rowStep(scope: RowScope): RowStep | null {
    const steps: RowStep[] = [];
    for (const whole of this.flatStages) {
      const stage = this.stageFor(whole, () => false);
      const step = stage?.rowStep(scope);
      if (step) steps.push(step);
      else if (stage) return null;
    }
    // A stage may skip or refuse a row for its label, so a row that has one takes the long way.
    const labels = this.flatStages.flatMap((stage) => this.#labelsRead(stage));
    return (record) => {
      for (const label of labels) if (Object.hasOwn(record, label)) return false;
      for (const step of steps) if (!step(record)) return false;
      return true;
    };
  }
}
