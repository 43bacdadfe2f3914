import type { Estimator } from './estimator.js';
import type { DataLineage } from './record.js';
import type { Run } from './run.js';
import type { Stage } from './stage.js';
import type { Transformer } from './transformer.js';

export const REMOTE: unique symbol = Symbol.for('arrowfit.remote');

/** Data that lives on a cluster. Stages hand their work to it, and so need not know of `arrowfit/spark`. */
export interface RemoteData {
  readonly [REMOTE]: unknown;
}

/** @internal What a remote frame has under `REMOTE`. */
export interface RemoteEngine {
  fit(estimator: Estimator, run: Run): Promise<{ model: Transformer; data: DataLineage }>;
  transform(transformer: Transformer, run: Run): Promise<RemoteData>;
  evaluate(evaluator: Stage, run: Run): Promise<number>;
}

/** @internal */
export function remoteEngine(data: unknown): RemoteEngine | undefined {
  return (data as RemoteData | undefined)?.[REMOTE] as RemoteEngine | undefined;
}
