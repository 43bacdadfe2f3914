/** What each error code means. Codes are stable; messages may be reworded. */
export const ERROR_CODES = {
  AMBIGUOUS_INPUT: 'A file can be read in more than one way. The message names the option that settles it.',
  BACKEND_UNAVAILABLE: 'Neither the addon nor the WASM module could be loaded.',
  CANCELLED: 'The signal was aborted.',
  COLUMN_TYPE: 'A column has a type that this step cannot use.',
  CONNECTION_FAILED: 'A server could not be reached, or the connection was lost.',
  DIVERGED: 'An iterative fit moved away from the answer.',
  DUPLICATE_COLUMN: 'An output column already exists, or two columns share a name.',
  EMPTY_DATA: 'There are no rows, or none with any weight, to work on.',
  FILE_EXISTS: 'The destination exists, and `overwrite` is not set.',
  FILE_NOT_FOUND: 'Nothing is at that path or address.',
  FIT_FAILED: 'The data does not determine a model.',
  INTERNAL: 'A bug in arrowfit. Later calls still work.',
  INVALID_ARGUMENT: 'A function got an argument or option that it cannot use.',
  INVALID_EXPRESSION: 'A SQL expression or formula cannot be parsed or typed.',
  INVALID_PARAM: 'A param has a value that is not allowed, or conflicts with another.',
  INVALID_VALUE: 'A cell holds a value that this step cannot use, such as a null label.',
  IO_ERROR: 'Reading or writing failed.',
  LIMIT_EXCEEDED: 'An input is larger or more deeply nested than a stated limit.',
  MISSING_COLUMN: 'No column has that name.',
  MODEL_DAMAGED: 'A saved model is incomplete, altered or not a model.',
  MODEL_TOO_NEW: 'A saved model has a format newer than this release reads.',
  NOT_INITIALIZED: 'A synchronous call came before `await init()` in a browser.',
  OUT_OF_MEMORY: 'Memory ran out. Later calls still work.',
  PARSE_ERROR: 'A file does not follow its format or the given schema.',
  REMOTE_ERROR: 'Spark or another server reported an error.',
  ROW_SKIPPED: 'A stage skips this row, so it has no prediction.',
  SIZE_MISMATCH: 'Columns or vectors differ in length from what is needed.',
  UNAVAILABLE: 'This model has no such value, such as standard errors after a lasso fit.',
  UNKNOWN_PARAM: 'A param or option has a name that does not exist.',
  UNKNOWN_STAGE: 'A saved model holds a stage that is not known or not registered.',
  UNSEEN_CATEGORY: 'A category did not occur in the training data.',
  UNSUPPORTED: 'This stage, source or runtime cannot do what was asked.',
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

export class ArrowfitError extends Error {
  override readonly name = 'ArrowfitError';
  readonly code: ErrorCode;
  /** The class name of the stage that failed, if one did. */
  readonly stage: string | undefined;

  constructor(code: ErrorCode, message: string, options: { cause?: unknown; stage?: string } = {}) {
    super(options.stage ? `${options.stage}: ${message}` : message, 'cause' in options ? { cause: options.cause } : {});
    this.code = code;
    this.stage = options.stage;
  }
}

/** Puts a stage's name on an error that has none yet. */
export function blame(stage: string, error: unknown): unknown {
  if (!(error instanceof ArrowfitError) || error.stage !== undefined) return error;
  return new ArrowfitError(error.code, error.message, { stage, ...('cause' in error && { cause: error.cause }) });
}

export function cancellation(signal?: AbortSignal): ArrowfitError {
  return new ArrowfitError('CANCELLED', 'cancelled by the signal.', { cause: signal?.reason });
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancellation(signal);
}
