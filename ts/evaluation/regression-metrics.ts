import type { Metrics } from '../backend/generated.js';
import { runSync } from '../backend/task.js';
import { blame } from '../errors.js';
import { asFrame, type FrameLike } from '../frame/data-frame.js';
import { checkParams } from '../stage/params.js';
import { type MetricName, type MetricParams, measure, metricOrReason, metricParams, metricValue } from './metrics.js';

const NAME = 'RegressionMetrics';

const MEMBERS = {
  rootMeanSquaredError: 'rmse',
  meanSquaredError: 'mse',
  meanAbsoluteError: 'mae',
  r2: 'r2',
  explainedVariance: 'var',
  rootMeanSquaredLogError: 'rmsle',
  meanAbsolutePercentageError: 'mape',
} as const;

/** Every metric of a scored frame at once. Reading one that the data leaves undefined is an error that says why. */
export class RegressionMetrics {
  readonly #metrics: Metrics;

  constructor(data: FrameLike, options: Partial<MetricParams> = {}) {
    const defaults = Object.fromEntries(Object.entries(metricParams).map(([name, each]) => [name, each.default]));
    const params = { ...defaults, ...checkParams(NAME, metricParams, options) } as MetricParams;
    try {
      this.#metrics = runSync(measure(asFrame(data), params, true));
    } catch (error) {
      throw blame(NAME, error);
    }
  }

  #get(name: MetricName): number {
    try {
      return metricValue(this.#metrics, name);
    } catch (error) {
      throw blame(NAME, error);
    }
  }

  get meanSquaredError(): number {
    return this.#get('mse');
  }

  get rootMeanSquaredError(): number {
    return this.#get('rmse');
  }

  get meanAbsoluteError(): number {
    return this.#get('mae');
  }

  get r2(): number {
    return this.#get('r2');
  }

  /** As in Spark: the mean square of the predictions about the label's mean, not a ratio. */
  get explainedVariance(): number {
    return this.#get('var');
  }

  get rootMeanSquaredLogError(): number {
    return this.#get('rmsle');
  }

  /** A fraction: 0.1 is 10%. */
  get meanAbsolutePercentageError(): number {
    return this.#get('mape');
  }

  /** The metrics by name, with null for any that is undefined. */
  toJSON(): Record<keyof typeof MEMBERS, number | null> {
    const entries = Object.entries(MEMBERS).map(([member, name]) => {
      const value = metricOrReason(this.#metrics, name);
      return [member, typeof value === 'number' ? value : null];
    });
    return Object.fromEntries(entries);
  }

  toString(): string {
    const lines = Object.values(MEMBERS).map((name) => {
      const value = metricOrReason(this.#metrics, name);
      return `${name.padEnd(6)} ${typeof value === 'number' ? Number(value.toPrecision(6)) : `undefined: ${value}`}`;
    });
    return lines.join('\n');
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON();
  }
}
