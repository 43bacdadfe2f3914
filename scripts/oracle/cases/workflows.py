from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, Spec, assembler, describe, sql, stage

# test/oracle/workflows.test.ts writes these out as a user would. A column of draws stands in for a random split.
ERRORS = [{"metricName": "mse"}, {"metricName": "rmse"}]
MODEL = ["coefficients", "intercept"]
BIKE_CATEGORIES = "season yr mnth hr holiday weekday workingday weathersit".split()
BIKE_NUMBERS = "temp atemp hum windspeed".split()


def apartments() -> Iterator[Case]:
    split = {"table": "apartments", "train": "draw < 0.7", "columns": ["prediction"]}
    net = stage("LinearRegression", labelCol="price", maxIter=10, regParam=0.3, elasticNetParam=0.8)
    yield Case("apartments: area", stages=[assembler("area"), net], members=MODEL, **split)
    indexer = stage("StringIndexer", inputCol="district", outputCol="districtIndex", handleInvalid="keep")
    five = [indexer, assembler("area", "rooms", "parking", "renovated", "districtIndex"), net]
    yield Case("apartments: five features", stages=five, members=MODEL, **split)
    search = stage(
        "CrossValidator",
        estimator=stage("Pipeline", stages=five),
        evaluator=stage("RegressionEvaluator", labelCol="price"),
        grid=[[2, "regParam", [0.0, 0.5, 1.0]]],
        numFolds=5,
        foldCol="fold",
    )
    metrics = [{**metric, "labelCol": "price"} for metric in ERRORS]
    yield Case("apartments: tuned", stages=[search], members=["avgMetrics"], metrics=metrics, **split)


def ensemble() -> Iterator[Case]:
    glm = stage("GeneralizedLinearRegression", family="gaussian", predictionCol="glr")
    yield Case("ensemble: GLM", "noisy", [glm], members=MODEL)
    first = stage("RandomForestRegressor", numTrees=100, predictionCol="rf1", seed=1)
    stages = [first, glm, assembler("rf1", "glr", output="stacked")]
    stages += [stage("RandomForestRegressor", featuresCol="stacked")]
    yield Case("ensemble: stacked", "noisy", stages, "noisyTest", seeds=10)


def loan() -> Iterator[Case]:
    stages = [assembler("ApplicantIncome", "CoapplicantIncome", handleInvalid="skip")]
    stages += [stage("LinearRegression", labelCol="LoanAmount")]
    yield Case("loan: null labels", "loans", stages, fails=True)
    stages = [sql("SELECT * FROM __THIS__ WHERE LoanAmount is not NULL"), *stages]
    yield Case("loan: filtered", "loans", stages, train="draw < 0.7", members=MODEL, columns=["prediction"])


def bikes() -> Iterator[Case]:
    hot = [f"{name}Hot" for name in BIKE_CATEGORIES]
    encoder = stage("OneHotEncoder", inputCols=BIKE_CATEGORIES, outputCols=hot, dropLast=False)
    linear, raw = [encoder, assembler(*hot, *BIKE_NUMBERS)], [assembler(*BIKE_CATEGORIES, *BIKE_NUMBERS)]
    metrics = [{"metricName": name, "labelCol": "cnt", "predictionCol": "p"} for name in ["mse", "mae"]]
    metrics += [{"labelCol": "logCount", "predictionCol": "logP"}]

    def case(name: str, before: list[Spec], regressor: Spec, members: list[str], logged: bool = False) -> Case:
        p = "exp(prediction)" if logged else "prediction"
        regressor["params"]["labelCol"] = "target"
        stages = [sql(f"SELECT *, {'ln(cnt)' if logged else 'cnt'} AS target FROM __THIS__"), *before, regressor]
        stages += [sql(f"SELECT cnt, {p} AS p, log1p(cnt) AS logCount, log1p({p}) AS logP FROM __THIS__")]
        members = [f"$model.stages.{len(before) + 1}.{member}" for member in members]
        return Case(f"bikes: {name}", "bikes", stages, train="draw < 0.8", members=members, metrics=metrics)

    sweeps: list[dict[str, Any]] = [{}, {"iterations": 1}, {"iterations": 50}, {"step": 0.01}, {"step": 0.05}]
    sweeps += [{"regType": kind, "regParam": value} for kind, value in product(["l1", "l2"], [1.0, 10.0])]
    for params, logged in [*((each, False) for each in sweeps), ({}, True)]:
        sgd = stage("LinearRegressionWithSGD", **{"iterations": 10, "step": 0.1, **params})
        yield case(f"SGD, {describe(params)}{', log' * logged}", linear, sgd, ["coefficients"], logged)
    sweeps = [{}, {"maxDepth": 1}, {"maxDepth": 3}, {"maxBins": 4}, {"maxBins": 64}]
    for params, logged in [*((each, False) for each in sweeps), ({}, True)]:
        tree = stage("DecisionTreeRegressor", minInstancesPerNode=10, **params)
        yield case(f"tree, {describe(params)}{', log' * logged}", raw, tree, ["depth", "numNodes"], logged)


def songs() -> Iterator[Case]:
    stages = [assembler(*(f"_c{i}" for i in range(1, 91)))]
    stages += [stage("LinearRegression", labelCol="_c0", maxIter=10, regParam=0.3)]
    members = [*MODEL, "summary.rootMeanSquaredError", "summary.r2"]
    yield Case("songs: ridge", "songs", stages, train="_c1 < 2.5", members=members, columns=["prediction"])


def cases() -> Iterator[Case]:
    for workflow in [apartments, ensemble, loan, bikes, songs]:
        yield from workflow()
