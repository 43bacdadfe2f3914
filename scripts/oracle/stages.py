"""Turns a case's specs into PySpark objects."""

from types import SimpleNamespace
from typing import Any

from case import Spec
from pyspark import ml
from pyspark.ml import evaluation, feature, regression, tuning
from pyspark.mllib import regression as rdd_regression
from pyspark.mllib.linalg import Vectors as RddVectors
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, StructField, StructType


class SgdModel(ml.Model):
    def __init__(self, model: Any, columns: SimpleNamespace) -> None:
        super().__init__()
        self.model, self.columns = model, columns
        self.coefficients, self.intercept = model.weights, model.intercept

    def _transform(self, dataset: DataFrame) -> DataFrame:
        features = self.columns.features
        rows = [(*row, float(self.model.predict(RddVectors.fromML(row[features])))) for row in dataset.collect()]
        schema = StructType([*dataset.schema, StructField("prediction", DoubleType())])
        return dataset.sparkSession.createDataFrame(rows, schema)


class Sgd(ml.Estimator):
    """One of the RDD API's trainers, as a pipeline stage."""

    def __init__(self, name: str, featuresCol: str = "features", labelCol: str = "label", **options: Any) -> None:
        super().__init__()
        self.trainer, self.options = getattr(rdd_regression, name), options
        self.columns = SimpleNamespace(features=featuresCol, label=labelCol)

    def _fit(self, dataset: DataFrame) -> SgdModel:
        rows = dataset.select(self.columns.label, self.columns.features).collect()
        points = [rdd_regression.LabeledPoint(label, RddVectors.fromML(features)) for label, features in rows]
        data = dataset.sparkSession.sparkContext.parallelize(points, 1)
        return SgdModel(self.trainer.train(data, **self.options), self.columns)


def param_maps(estimator: Any, grid: list[list[Any]]) -> list[Any]:
    """Each entry is a stage's index in the pipeline (or None for the estimator itself), a param and its values."""
    builder = tuning.ParamGridBuilder()
    for index, name, values in grid:
        builder.addGrid((estimator if index is None else estimator.getStages()[index]).getParam(name), values)
    return builder.build()


def build(value: Any) -> Any:
    if isinstance(value, list):
        return [build(item) for item in value]
    if not isinstance(value, dict):
        return value
    spec: Spec = value
    name, params = spec["stage"], {key: build(item) for key, item in spec["params"].items()}
    if name.endswith("WithSGD"):
        return Sgd(name, **params)
    if "grid" in params:
        params["estimatorParamMaps"] = param_maps(params["estimator"], params.pop("grid"))
    built = getattr(next(m for m in (regression, feature, evaluation, tuning, ml) if hasattr(m, name)), name)()
    # Some params are in no constructor's signature.
    return built._set(**params)
