from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, assembler, describe, stage

MODEL = ["coefficients", "intercept"]
FIT = "meanSquaredError rootMeanSquaredError meanAbsoluteError r2 r2adj explainedVariance numInstances".split()
FIT += ["degreesOfFreedom", "devianceResiduals"]
SUMMARY = [f"summary.{name}" for name in FIT]
INFERENCE = ["summary.coefficientStandardErrors", "summary.tValues", "summary.pValues"]
HISTORY = ["summary.objectiveHistory", "summary.totalIterations"]
WEIGHTED = {"weightCol": "weight"}
VARIANTS: list[dict[str, Any]] = [{}, {"fitIntercept": False}, {"standardization": False}, WEIGHTED]
VARIANTS += [{"fitIntercept": False, "standardization": False, **WEIGHTED}]
RIDGE, LASSO, NET = ({"regParam": 0.3, "elasticNetParam": alpha} for alpha in (0.0, 1.0, 0.8))
SPARSE = {"featuresCol": "sparse", "labelCol": "sparseLabel"}
HUBER = {"loss": "huber", "labelCol": "heavy"}
# Where a run stops at the default tol is settled by rounding, so these runs go on to the optimum.
CONVERGED = {"tol": 1e-14, "maxIter": 1000}


def case(members: list[str], **params: Any) -> Case:
    stages = [stage("LinearRegression", **params)]
    # Spark's weighted r2 about the mean changes when the weights are rescaled. Ours is the usual one.
    if "weightCol" in params and params.get("fitIntercept", True):
        members = [path for path in members if ".r2" not in path]
    return Case(describe(params), "linear", stages, "linearTest", members, ["prediction"])


def cases() -> Iterator[Case]:
    for penalty, variant in product([{}, RIDGE], [*VARIANTS, SPARSE, {"weightCol": "someZero"}]):
        yield case(MODEL + SUMMARY + INFERENCE + HISTORY, **penalty, **variant)
    for penalty, variant in product([LASSO, NET], VARIANTS):
        yield case(MODEL + SUMMARY + HISTORY, **penalty, **variant, maxIter=10)
    for penalty, variant in product([{}, RIDGE, NET], [*VARIANTS, SPARSE]):
        yield case(MODEL + HISTORY, solver="l-bfgs", **penalty, **variant, maxIter=5)
    for solver, iterations in product(["normal", "l-bfgs"], [1, 2, 3]):
        yield case(MODEL + HISTORY, solver=solver, **NET, maxIter=iterations)
    for solver, penalty in product(["normal", "l-bfgs"], [RIDGE, LASSO, NET]):
        yield case(MODEL + SUMMARY, solver=solver, **penalty)
        yield case(MODEL + HISTORY, solver=solver, **penalty, tol=0.01)
    yield case(MODEL + HISTORY, solver="l-bfgs", maxIter=0)
    yield case(MODEL + SUMMARY + HISTORY, solver="l-bfgs")
    yield case(MODEL, regParam=50.0, elasticNetParam=1.0)
    yield case(MODEL, labelCol="whole")
    yield case(MODEL + HISTORY, **NET, **SPARSE, maxIter=10)
    for variant in [{}, WEIGHTED, {"fitIntercept": False}]:
        names = [*FIT, "residuals"]
        yield case([f"evaluate($test).{name}" for name in names], regParam=0.1, **variant)
    for solver in ["normal", "l-bfgs"]:
        yield case(MODEL + HISTORY, solver=solver, labelCol="constant")
        yield case(MODEL, solver=solver, labelCol="constant", fitIntercept=False, **CONVERGED)
        yield case(MODEL, solver=solver, featuresCol="withConstant", **RIDGE, **CONVERGED)
        yield case(MODEL, solver=solver, featuresCol="withConstant", **CONVERGED)
        yield case([], solver=solver, featuresCol="collinear", **CONVERGED)
    for penalty, variant in product([{}, {"regParam": 0.2}], VARIANTS):
        yield case([*MODEL, "scale"], **HUBER, **penalty, **variant)
    for iterations in [1, 2, 5, 10]:
        yield case([*MODEL, "scale", *HISTORY], **HUBER, maxIter=iterations)
    yield case([*MODEL, "scale", *SUMMARY], **HUBER, epsilon=2.0)
    yield case([*MODEL, "scale"], loss="huber", **SPARSE)
    for params in [{**HUBER, "solver": "normal"}, {**HUBER, **NET}, {"weightCol": "label"}, {"epsilon": 1.0}]:
        yield Case(f"refuses {describe(params)}", "linear", [stage("LinearRegression", **params)], fails=True)
    for label in ["a", "b"]:
        stages = [assembler("label"), stage("LinearRegression", labelCol=label)]
        yield Case(f"refuses the gaps in label {label}", "gaps", stages, fails=True)
    yield Case("refuses a NaN feature", "gaps", [stage("LinearRegression", featuresCol="holed")], fails=True)
