from collections.abc import Iterator
from typing import Any

from case import Case, describe, stage
from cases.tree import CATEGORICAL

MEMBERS = ["toDebugString", "totalNumNodes", "treeWeights", "featureImportances", "trees.0.numNodes"]
FIXED = {"bootstrap": False, "featureSubsetStrategy": "all", "numTrees": 2, "maxDepth": 4, "minInstancesPerNode": 6}


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        {"numTrees": 1, "featureSubsetStrategy": "auto"},
        {"featureSubsetStrategy": "1.0"},
        {"featureSubsetStrategy": "5"},
        {"weightCol": "weight"},
        {"maxBins": 8, "minInfoGain": 0.5},
        {"minWeightFractionPerNode": 0.1},
    ]
    for params in variants:
        stages = [stage("RandomForestRegressor", **{**FIXED, "leafCol": "leaf", **params})]
        yield Case(f"no sampling: {describe(params)}", "tree", stages, "treeTest", MEMBERS, ["prediction", "leaf"])
    stages = [*CATEGORICAL["StringIndexer"], stage("RandomForestRegressor", **FIXED, featuresCol="v")]
    yield Case("no sampling: categories", "tree", stages, "treeTest", MEMBERS, ["prediction"])
    sampled: list[dict[str, Any]] = [
        {},
        {"featureSubsetStrategy": "sqrt", "maxDepth": 8},
        {"featureSubsetStrategy": "log2", "subsamplingRate": 0.5},
        {"featureSubsetStrategy": "1", "numTrees": 40},
        {"featureSubsetStrategy": "0.6", "bootstrap": False, "subsamplingRate": 0.6},
        {"featureSubsetStrategy": "all", "weightCol": "weight", "minInstancesPerNode": 10},
    ]
    for params in sampled:
        stages = [stage("RandomForestRegressor", **params)]
        yield Case(f"ten seeds: {describe(params)}", "noisy", stages, "noisyTest", seeds=10)
