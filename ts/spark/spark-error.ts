/** An exception on the cluster. It is the `cause` of an ArrowfitError with the code `REMOTE_ERROR`. */
export class SparkError extends Error {
  override readonly name = 'SparkError';

  constructor(
    message: string,
    /** The JVM class, such as `org.apache.spark.sql.AnalysisException`. */
    readonly exceptionClass?: string,
    /** Spark's own name for the condition, such as `PATH_NOT_FOUND`. */
    readonly errorClass?: string,
    cause?: SparkError,
  ) {
    super(message, cause && { cause });
  }
}
