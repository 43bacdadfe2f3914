from collections.abc import Iterator
from typing import Any

from case import Case, describe, stage
from cases.tree import CATEGORICAL

MEMBERS = ["totalNumNodes", "treeWeights", "featureImportances", "trees.0.toDebugString"]
MEMBERS += [f"evaluateEachIteration($test,{loss})" for loss in ["squared", "absolute"]]
BASE = {"maxIter": 6, "maxDepth": 3, "minInstancesPerNode": 12}


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"maxIter": 1},
        {"maxIter": 20, "maxDepth": 5},
        {"stepSize": 0.4},
        {"stepSize": 1.0, "maxIter": 3},
        {"maxBins": 8},
        {"maxDepth": 1},
        {"minInfoGain": 1.0},
        {"minWeightFractionPerNode": 0.1},
        {"weightCol": "weight"},
        {"featuresCol": "sparse"},
        # Its targets are all 1 or -1, so small nodes often tie.
        {"lossType": "absolute", "maxDepth": 2, "minInstancesPerNode": 60},
        {"lossType": "absolute", "maxDepth": 2, "weightCol": "weight", "stepSize": 0.5},
        {"validationIndicatorCol": "held", "maxIter": 30},
        {"validationIndicatorCol": "held", "maxIter": 30, "validationTol": 0.04},
        {"validationIndicatorCol": "held", "maxIter": 30, "validationTol": 0.0, "stepSize": 0.4},
        {"validationIndicatorCol": "held", "maxIter": 30, "weightCol": "weight"},
        {"validationIndicatorCol": "held", "maxIter": 30, "lossType": "absolute", "maxDepth": 2, "stepSize": 0.9},
    ]
    for params in variants:
        stages = [stage("GBTRegressor", **{**BASE, "leafCol": "leaf", **params})]
        yield Case(describe(params), "tree", stages, "treeTest", MEMBERS, ["prediction", "leaf"])
    for name in ["StringIndexer", "OneHotEncoder"]:
        stages = [*CATEGORICAL[name], stage("GBTRegressor", **BASE, featuresCol="v")]
        yield Case(f"after {name}", "tree", stages, "treeTest", ["toDebugString", "featureImportances"], ["prediction"])
    for params in [{"subsamplingRate": 0.7}, {"featureSubsetStrategy": "sqrt"}]:
        stages = [stage("GBTRegressor", maxIter=12, maxDepth=3, stepSize=0.2, **params)]
        yield Case(f"ten seeds: {describe(params)}", "noisy", stages, "noisyTest", seeds=10)
