from collections.abc import Iterator
from typing import Any

from case import Case, describe, stage


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"fitIntercept": False},
        {"censorCol": "observed"},
        {"featuresCol": "withConstant"},
        {"featuresCol": "sparse"},
        {"quantileProbabilities": [0.3, 0.6]},
        {"tol": 0.01},
        {"fitIntercept": False, "maxIter": 4},
        *({"maxIter": iterations} for iterations in [1, 2, 5, 10]),
    ]
    for params in variants:
        stages = [stage("AFTSurvivalRegression", quantilesCol="quantiles", **params)]
        members = ["coefficients", "intercept", "scale"]
        yield Case(describe(params), "survival", stages, "survivalTest", members, ["prediction", "quantiles"])
    for params in [{"censorCol": "label"}, {"labelCol": "censor"}, {"quantileProbabilities": [0.0, 0.5]}]:
        yield Case(f"refuses {describe(params)}", "survival", [stage("AFTSurvivalRegression", **params)], fails=True)
