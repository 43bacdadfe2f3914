"""Loads each saved model in a real Spark, and writes what it makes of a Parquet table."""

import json
import sys
from pathlib import Path

from pyspark.ml.util import DefaultParamsReader
from pyspark.sql import SparkSession

sys.path.insert(0, str(Path(__file__).parents[3] / "scripts" / "oracle"))
from record import session  # noqa: E402

spark: SparkSession = session()
for job in json.loads(sys.argv[1]):
    try:
        model = DefaultParamsReader.loadParamsInstance(job["model"], spark)
        model.transform(spark.read.parquet(job["input"])).write.parquet(job["output"])
    except Exception as error:
        Path(job["output"] + ".error").write_text(str(error))
