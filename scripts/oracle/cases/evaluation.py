from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, describe


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [{}, {"throughOrigin": True}, {"labelCol": "whole"}, {"weightCol": "weight"}]
    variants += [{"weightCol": "weight", "throughOrigin": True}]
    for metric, variant in product(["rmse", "mse", "mae", "r2", "var"], variants):
        params = {"metricName": metric, **variant}
        # Spark's weighted r2 about the mean changes when the weights are rescaled. Ours is the usual one.
        if params != {"metricName": "r2", "weightCol": "weight"}:
            yield Case(describe(params), "scored", metrics=[params])
    yield Case("refuses a null prediction", "gaps", metrics=[{"predictionCol": "b"}], fails=True)
    yield Case("refuses a string label", "gaps", metrics=[{"predictionCol": "label", "labelCol": "word"}], fails=True)
