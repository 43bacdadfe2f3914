import { runAsync, type Task } from '../backend/task.js';
import { ArrowfitError, throwIfCancelled } from '../errors.js';
import { quote } from '../wording.js';

export interface Progress {
  /** The class name of the stage at work. */
  readonly stage: string;
  /** How much of the whole call is done. It never falls, and ends at 1. */
  readonly fraction: number;
}

export interface RunOptions {
  /** Aborting it makes the call fail with the code `CANCELLED`. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** One step's share of an async call: its signal, and its part of the progress bar. */
export class Run {
  private constructor(
    readonly signal: AbortSignal | undefined,
    private readonly tell: ((progress: Progress) => void) | undefined,
    private readonly stage: string,
    private readonly from: number,
    private readonly to: number,
    /** False for the candidates of a search, whose summaries nobody reads. */
    readonly wantsSummary: boolean,
  ) {}

  static async start<T>(stage: string, { signal, onProgress }: RunOptions, work: (run: Run) => Promise<T>): Promise<T> {
    if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
      throw new ArrowfitError('INVALID_ARGUMENT', `signal must be an AbortSignal, not ${quote(signal)}.`, { stage });
    }
    if (onProgress === undefined) return work(new Run(signal, undefined, stage, 0, 1, true));
    if (typeof onProgress !== 'function') {
      throw new ArrowfitError('INVALID_ARGUMENT', `onProgress must be a function, not ${quote(onProgress)}.`, {
        stage,
      });
    }
    // A listener that throws is called from a timer: stop the work, and fail the call with its error.
    const stop = new AbortController();
    let failure: { error: unknown } | undefined;
    let reached = -1;
    const tell = (progress: Progress) => {
      if (progress.fraction <= reached || failure) return;
      reached = progress.fraction;
      try {
        onProgress(progress);
      } catch (error) {
        failure = { error };
        stop.abort();
      }
    };
    const forward = () => stop.abort(signal?.reason);
    if (signal?.aborted) forward();
    signal?.addEventListener('abort', forward);
    try {
      const run = new Run(stop.signal, tell, stage, 0, 1, true);
      run.report(0);
      const result = await work(run);
      run.report(1);
      if (failure) throw failure.error;
      return result;
    } catch (error) {
      throw failure ? failure.error : error;
    } finally {
      signal?.removeEventListener('abort', forward);
    }
  }

  #at(fraction: number): number {
    return fraction >= 1 ? this.to : this.from + (this.to - this.from) * fraction;
  }

  report(fraction: number): void {
    this.tell?.({ stage: this.stage, fraction: this.#at(fraction) });
  }

  /** The share of this run between two fractions. */
  part(from: number, to: number, stage = this.stage): Run {
    return new Run(this.signal, this.tell, stage, this.#at(from), this.#at(to), this.wantsSummary);
  }

  withoutSummary(): Run {
    return new Run(this.signal, this.tell, this.stage, this.from, this.to, false);
  }

  /** Runs a task off the event loop. The core's progress fills this run's share. */
  execute<T>(task: Task<T>): Promise<T> {
    return runAsync(task, { signal: this.signal, report: this.tell && ((fraction) => this.report(fraction)) });
  }

  /** Runs a task off the event loop, and leaves the progress where it is. */
  quietly<T>(task: Task<T>): Promise<T> {
    return runAsync(task, { signal: this.signal });
  }

  check(): void {
    throwIfCancelled(this.signal);
  }
}
