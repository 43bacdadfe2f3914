import { pythonWith } from '../lib/python.mjs';

/** The Spark that the fixtures were recorded from, and that the integration tests start. */
export const PYSPARK_VERSION = '4.3.0';

/** A Python interpreter that has the pinned pyspark. Spark itself needs Java 17 or later. */
export const sparkPython = () => pythonWith([`pyspark==${PYSPARK_VERSION}`, 'numpy']);
