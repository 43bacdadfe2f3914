import { init } from '../backend/runtime.js';
import { runSync, type Task } from '../backend/task.js';
import { ArrowfitError, blame } from '../errors.js';
import { asFrame, type FrameLike } from '../frame/data-frame.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param } from '../stage/params.js';
import { type RemoteData, remoteEngine } from '../stage/remote.js';
import { Run, type RunOptions } from '../stage/run.js';
import { Stage } from '../stage/stage.js';
import { checkOptions } from '../wording.js';
import { checkDistinctColumns, METRIC_NAMES, measure, metricParams, metricValue } from './metrics.js';

const params = {
  ...metricParams,
  metricName: param.choice(
    'The metric. "var" is the explained variance, and "mape" is a fraction.',
    'rmse',
    METRIC_NAMES,
  ),
};

/** Measures predictions against labels, by one metric. */
export class RegressionEvaluator extends Stage<ParamValues<typeof params>> {
  /** @internal */
  static readonly kind = { name: 'RegressionEvaluator', prefix: 'regEval', params };

  evaluate(data: FrameLike): number {
    if (remoteEngine(data)) {
      throw new ArrowfitError('UNSUPPORTED', 'this data is not in memory. Use evaluateAsync.', {
        stage: this.kind.name,
      });
    }
    return runSync(this.evaluateTask(data));
  }

  /** `evaluate`, off the event loop. It also takes a remote frame. */
  async evaluateAsync(data: FrameLike | RemoteData, options: RunOptions = {}): Promise<number> {
    checkOptions('evaluateAsync', options, ['signal', 'onProgress']);
    this.check();
    await init();
    const work = (run: Run) =>
      remoteEngine(data)?.evaluate(this, run) ?? run.execute(this.evaluateTask(data as FrameLike));
    return Run.start(this.kind.name, options, work);
  }

  isLargerBetter(): boolean {
    return this.params.metricName === 'r2' || this.params.metricName === 'var';
  }

  /** @internal */
  check(): void {
    try {
      checkDistinctColumns(this.params);
    } catch (error) {
      throw blame(this.kind.name, error);
    }
  }

  /** @internal */
  *evaluateTask(data: FrameLike): Task<number> {
    const { metricName } = this.params;
    try {
      return metricValue(
        yield* measure(asFrame(data), this.params, metricName === 'rmsle' || metricName === 'mape'),
        metricName,
      );
    } catch (error) {
      throw blame(this.kind.name, error);
    }
  }

  /** @internal */
  flows(): Flow[] {
    const { labelCol, predictionCol, weightCol } = this.params;
    return [{ reads: [labelCol, predictionCol, ...(weightCol ? [weightCol] : [])] }];
  }
}
