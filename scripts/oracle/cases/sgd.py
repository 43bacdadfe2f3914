from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, describe, stage


def case(name: str, **params: Any) -> Case:
    members = ["coefficients", "intercept"]
    return Case(f"{name}: {describe(params)}", "unit", [stage(name, **params)], "unitTest", members, ["prediction"])


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"intercept": True},
        {"iterations": 1},
        {"iterations": 10, "step": 0.1},
        {"convergenceTol": 0.05},
        {"convergenceTol": 0.0, "iterations": 30, "regParam": 0.3, "intercept": True},
        {"featuresCol": "sparse", "step": 0.5, "iterations": 20},
    ]
    for name, variant in product(["LinearRegressionWithSGD", "RidgeRegressionWithSGD", "LassoWithSGD"], variants):
        yield case(name, **variant)
    for penalty, intercept in product(["l1", "l2"], [False, True]):
        yield case("LinearRegressionWithSGD", regType=penalty, regParam=0.2, intercept=intercept, iterations=20)
