from collections.abc import Iterator
from typing import Any

from case import Case, Spec, assembler, stage

LINEAR = stage("LinearRegression", maxIter=10)
PENALTIES = [[None, "regParam", [0.01, 0.3, 2.0]], [None, "elasticNetParam", [0.0, 0.8]]]
SCORES = ["avgMetrics", "stdMetrics"]


def validator(estimator: Spec, grid: list[Any], metric: dict[str, Any] | None = None, **params: Any) -> list[Spec]:
    evaluator = stage("RegressionEvaluator", **(metric or {}))
    return [
        stage("CrossValidator", estimator=estimator, evaluator=evaluator, grid=grid, **{"foldCol": "fold", **params})
    ]


def linear_case(name: str, stages: list[Spec], members: list[str]) -> Case:
    return Case(name, "linear", stages, "linearTest", members, ["prediction"])


def cases() -> Iterator[Case]:
    members = [*SCORES, "bestModel.coefficients"]
    for metric in ["rmse", "mse", "mae", "r2", "var"]:
        yield linear_case(f"elastic nets by {metric}", validator(LINEAR, PENALTIES, {"metricName": metric}), members)
    yield linear_case("uneven folds", validator(LINEAR, PENALTIES, foldCol="unevenFold", numFolds=4), members)
    yield linear_case("an empty grid", validator(LINEAR, []), members)
    weighted = stage("LinearRegression", weightCol="weight", regParam=0.2)
    grid = [[None, "fitIntercept", [False, True]], [None, "standardization", [True, False]]]
    yield linear_case("weights", validator(weighted, grid, {"weightCol": "weight"}), members)
    yield linear_case("GLM", validator(stage("GeneralizedLinearRegression"), PENALTIES[:1]), members)
    grid = [[None, "maxDepth", [1, 3]], [None, "maxBins", [4, 32]]]
    tree = stage("DecisionTreeRegressor", minInstancesPerNode=8)
    yield linear_case("trees", validator(tree, grid), [*SCORES, "bestModel.numNodes"])
    boosted = stage("GBTRegressor", minInstancesPerNode=12, maxDepth=2)
    yield linear_case("GBT", validator(boosted, [[None, "maxIter", [2, 5]]]), SCORES)
    stages = [
        stage("StringIndexer", inputCol="city", outputCol="index", handleInvalid="keep"),
        stage("TargetEncoder", inputCol="index", outputCol="mean", targetType="continuous", handleInvalid="keep"),
        assembler("x", "mean", output="raw"),
        stage("StandardScaler", inputCol="raw", outputCol="features"),
        stage("LinearRegression", standardization=False),
    ]
    grid = [[1, "smoothing", [0.0, 10.0]], [3, "withStd", [True, False]], [4, "regParam", [0.1, 1.0]]]
    search = validator(stage("Pipeline", stages=stages), grid)
    members = [*SCORES, "bestModel.stages.4.coefficients"]
    yield Case("feature stages are fitted in each fold", "mixed", search, "mixedTest", members, ["prediction"])
    # The split is random, but any split picks the same candidate, which is then refitted on every row.
    evaluator, grid = stage("RegressionEvaluator"), [[None, "regParam", [100.0, 0.01, 20.0]]]
    for name in ["TrainValidationSplit", "CrossValidator"]:
        search = [stage(name, estimator=LINEAR, evaluator=evaluator, grid=grid, seed=1)]
        yield linear_case(f"{name} refits its best", search, ["bestModel.coefficients"])
    for name, folds in [("a fold number out of range", 2), ("an empty fold", 4)]:
        yield Case(f"refuses {name}", "linear", validator(LINEAR, [], numFolds=folds), fails=True)
