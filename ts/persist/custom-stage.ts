// Lets users write stages with plain functions, and so without depending on how ours are built.
import type { Task } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import { asFrame, type DataFrame, type FrameLike } from '../frame/data-frame.js';
import { Estimator } from '../stage/estimator.js';
import type { Flow } from '../stage/flow.js';
import { detachedCopy, Model } from '../stage/model.js';
import { param as everyKind, type ParamTable, type ParamValues } from '../stage/params.js';
import type { Run } from '../stage/run.js';
import type { Stage, StageKind } from '../stage/stage.js';
import { Transformer } from '../stage/transformer.js';
import { checkOptions, quote } from '../wording.js';
import { isStageClass, type StageClass, stageClasses } from './registry.js';

/** Declares the params of a stage of your own. Each takes a doc, then a default or `undefined`. */
export const param: Omit<typeof everyKind, 'custom'> = everyKind;

/** The columns that a stage of your own uses. */
export interface StageColumns {
  reads: readonly string[];
  /** New columns, or ones that it reads and replaces. */
  writes: readonly string[];
  /** Read by `fit` alone, such as a label. */
  fitReads?: readonly string[];
  /** The one of `writes` that is a prediction, for `predictRow`. */
  prediction?: string;
}

export interface StageDefinition<Table extends ParamTable> {
  /** The name in errors and saved models. An estimator's model has this name followed by `Model`. */
  name: string;
  params?: Table;
  /** Optional. With it, a pipeline checks names before it fits, and leaves the stage out where it only makes a label. */
  columns?(params: ParamValues<Table>): StageColumns;
}

export interface TransformerDefinition<Table extends ParamTable> extends StageDefinition<Table> {
  transform(frame: DataFrame, params: ParamValues<Table>): FrameLike;
}

export interface EstimatorDefinition<Table extends ParamTable, Learned> extends StageDefinition<Table> {
  /** Returns what was learned: numbers, strings, booleans, null, arrays, typed arrays, plain objects and models. */
  fit(frame: DataFrame, params: ParamValues<Table>, options: { signal?: AbortSignal }): Learned | Promise<Learned>;
  transform(frame: DataFrame, params: ParamValues<Table>, learned: Learned): FrameLike;
}

/** The model of an estimator of your own. */
export type CustomModel<P extends object, Learned> = Model<P> & { readonly learned: Learned };

const modelClasses = new WeakMap<object, StageClass>();

function kindOf(caller: string, definition: StageDefinition<ParamTable>, functions: readonly string[]): StageKind {
  checkOptions(caller, definition, ['name', 'params', 'columns', ...functions]);
  const { name, params = {} } = definition;
  const refuse = (problem: string) => new ArrowfitError('INVALID_ARGUMENT', `${caller}: ${problem}.`);
  if (typeof name !== 'string' || name === '') throw refuse(`name must be a string, not ${quote(name)}`);
  const absent = functions.find((key) => typeof Reflect.get(definition, key) !== 'function');
  if (absent) throw refuse(`${absent} must be a function`);
  const undeclared = Object.keys(params).find((key) => typeof params[key]?.accept !== 'function');
  if (undeclared) throw refuse(`declare the param ${quote(undeclared)} with param.number, param.string or their like`);
  return { name, prefix: name, params };
}

function flowsOf(columns: StageColumns | undefined): Flow[] | null {
  if (!columns) return null;
  const { reads, writes, fitReads = [] } = columns;
  const outputs = writes.map((name) => ({ reads, writes: name, replaces: reads.includes(name) }));
  return [...(outputs.length > 0 ? outputs : [{ reads }]), { reads: fitReads, fitOnly: true }];
}

/** Makes a transformer class. Pass it to `registerStage` before loading a model that holds one. */
export function defineTransformer<Table extends ParamTable = Record<never, never>>(
  definition: TransformerDefinition<Table>,
): new (
  params?: Partial<ParamValues<Table>>,
) => Transformer<ParamValues<Table>> {
  const kind = kindOf('defineTransformer', definition, ['transform']);
  return class extends Transformer<ParamValues<Table>> {
    static readonly kind = kind;

    flows(): Flow[] | null {
      return flowsOf(definition.columns?.(this.params));
    }

    override get predictionColumn(): string | undefined {
      return definition.columns?.(this.params).prediction;
    }

    override get isRowWise(): boolean {
      return false;
    }

    protected *apply(frame: DataFrame): Task<DataFrame> {
      return asFrame(definition.transform(frame, this.params));
    }
  };
}

/** Makes an estimator class. Pass it to `registerStage` before loading a model that holds one. */
export function defineEstimator<Learned, Table extends ParamTable = Record<never, never>>(
  definition: EstimatorDefinition<Table, Learned>,
): new (
  params?: Partial<ParamValues<Table>>,
) => Estimator<ParamValues<Table>, CustomModel<ParamValues<Table>, Learned>> {
  const kind = kindOf('defineEstimator', definition, ['fit', 'transform']);

  class Fitted extends Model<ParamValues<Table>, Learned> {
    static readonly kind = { ...kind, name: `${kind.name}Model` };

    get learned(): Learned {
      return detachedCopy(this.state);
    }

    flows(): Flow[] | null {
      return flowsOf(definition.columns?.(this.params));
    }

    override get predictionColumn(): string | undefined {
      return definition.columns?.(this.params).prediction;
    }

    override get isRowWise(): boolean {
      return false;
    }

    protected *apply(frame: DataFrame): Task<DataFrame> {
      return asFrame(definition.transform(frame, this.params, this.state));
    }
  }

  class Unfitted extends Estimator<ParamValues<Table>, Fitted> {
    static readonly kind = kind;

    flows(): Flow[] | null {
      return flowsOf(definition.columns?.(this.params));
    }

    protected override async train(frame: DataFrame, run: Run): Promise<Fitted> {
      const learned = await definition.fit(frame, this.params, { signal: run.signal });
      run.check();
      return this.fitted(Fitted, detachedCopy(learned));
    }
  }

  modelClasses.set(Unfitted, Fitted as unknown as StageClass);
  return Unfitted;
}

const registered = new Set<string>();

/** Lets `loadModel` read stages of this class, and its models. Registering a name again replaces it. */
export function registerStage(Class: new (params?: never) => Stage): void {
  if (!isStageClass(Class)) {
    const message = `registerStage: expected a class from defineTransformer or defineEstimator, not ${quote(Class)}.`;
    throw new ArrowfitError('INVALID_ARGUMENT', message);
  }
  const classes = [Class, modelClasses.get(Class) ?? Class];
  const taken = classes.find(({ kind }) => stageClasses().has(kind.name) && !registered.has(kind.name));
  if (taken) {
    throw new ArrowfitError(
      'INVALID_ARGUMENT',
      `registerStage: arrowfit has a ${taken.kind.name} already. Choose another name.`,
    );
  }
  for (const each of classes) {
    stageClasses().set(each.kind.name, each);
    registered.add(each.kind.name);
  }
}
