from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, describe, stage

MEMBERS = ["boundaries", "predictions"]


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"featureIndex": 1},
        {"featuresCol": "x", "weightCol": "weight"},
        {"featuresCol": "x", "weightCol": "someZero"},
        {"featuresCol": "coarse"},
        {"featuresCol": "coarse", "weightCol": "weight"},
    ]
    for isotonic, variant in product([True, False], variants):
        params = {"isotonic": isotonic, **variant}
        stages = [stage("IsotonicRegression", **params)]
        yield Case(describe(params), "monotone", stages, "monotoneTest", MEMBERS, ["prediction"])
    stages = [stage("IsotonicRegression", featuresCol="x")]
    yield Case("equal means, and inputs beyond the ends", "plateau", stages, "plateauTest", MEMBERS, ["prediction"])
    yield Case(
        "refuses a featureIndex past the end", "monotone", [stage("IsotonicRegression", featureIndex=2)], fails=True
    )
