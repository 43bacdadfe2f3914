// Records a real Spark's answers in test/oracle/fixtures: `npm run oracle [-- group...] [--stability]`.
import { run } from '../lib/shell.mjs';
import { PYSPARK_VERSION, sparkPython } from './pyspark.mjs';

const python = sparkPython();
run(python, ['scripts/oracle/record.py', '--spark-version', PYSPARK_VERSION, ...process.argv.slice(2)], {
  PYSPARK_PYTHON: python,
  SPARK_LOCAL_IP: '127.0.0.1',
  TZ: 'UTC',
});
