from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, describe, stage


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"maxIter": 1},
        {"factorSize": 1},
        {"fitIntercept": False},
        {"fitLinear": False},
        {"regParam": 0.01},
        {"initStd": 0.3},
        {"seed": -77},
        {"tol": 0.05, "maxIter": 100},
        {"featuresCol": "sparse"},
    ]
    for (solver, step), variant in product([("adamW", 0.05), ("gd", 0.2)], variants):
        params = {"solver": solver, "stepSize": step, "seed": 11, "factorSize": 3, "maxIter": 25, **variant}
        name = describe({"solver": solver, **variant})
        members = ["intercept", "linear", "factors"]
        yield Case(name, "unit", [stage("FMRegressor", **params)], "unitTest", members, ["prediction"])
    stages = [stage("FMRegressor", seed=5, maxIter=5)]
    yield Case("default step and factorSize", "unit", stages, "unitTest", ["intercept", "linear"], ["prediction"])
