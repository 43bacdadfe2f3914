from collections.abc import Iterator
from itertools import product
from typing import Any

from case import Case, Spec, assembler, describe, stage

MEMBERS = ["toDebugString", "depth", "numNodes", "featureImportances"]


def indexer(**params: Any) -> Spec:
    return stage("StringIndexer", inputCol="kind", outputCol="index", **params)


# Each way in which a feature comes to be categorical.
CATEGORICAL: dict[str, list[Spec]] = {
    "StringIndexer": [indexer(), assembler("a", "index", "b", output="v")],
    "StringIndexer with keep": [indexer(handleInvalid="keep"), assembler("a", "index", "b", output="v")],
    "OneHotEncoder": [
        indexer(),
        stage("OneHotEncoder", inputCol="index", outputCol="hot"),
        assembler("a", "hot", output="v"),
    ],
    "VectorIndexer": [stage("VectorIndexer", inputCol="features", outputCol="v", maxCategories=8)],
    "Bucketizer": [
        stage("Bucketizer", inputCol="a", outputCol="bucket", splits=[-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0]),
        assembler("bucket", "step", output="v"),
    ],
}


def tree(**params: Any) -> Spec:
    # In a node of a few rows, two features can split off the same ones, and then rounding picks between them.
    return stage("DecisionTreeRegressor", **{"minInstancesPerNode": 6, **params})


def cases() -> Iterator[Case]:
    variants: list[dict[str, Any]] = [
        {},
        *({"maxDepth": depth} for depth in [0, 1, 2, 7]),
        *({"maxBins": bins} for bins in [2, 3, 8, 100, 300, 2000]),
        {"minInstancesPerNode": 1, "maxDepth": 3},
        {"minInstancesPerNode": 40},
        {"minInfoGain": 0.8},
        {"minWeightFractionPerNode": 0.08},
        {"weightCol": "weight"},
        {"weightCol": "weight", "maxBins": 10},
        {"weightCol": "weight", "minWeightFractionPerNode": 0.05},
        {"featuresCol": "sparse"},
        {"featuresCol": "sparse", "maxBins": 6},
    ]
    for params in variants:
        stages = [tree(varianceCol="variance", leafCol="leaf", **params)]
        yield Case(describe(params), "tree", stages, "treeTest", MEMBERS, ["prediction", "variance", "leaf"])
    for (name, before), params in product(CATEGORICAL.items(), [{}, {"weightCol": "weight", "maxBins": 8}]):
        stages = [*before, tree(featuresCol="v", **params)]
        yield Case(f"after {name}: {describe(params)}", "tree", stages, "treeTest", MEMBERS, ["prediction"])
    before = [indexer(handleInvalid="keep"), assembler("a", "index", "b", output="v", handleInvalid="keep")]
    stages = [*before, tree(featuresCol="v")]
    yield Case("scores NaN and unseen categories", "tree", stages, "treeOdd", columns=["prediction"])
    stages = [tree(minInstancesPerNode=1, maxDepth=30, maxBins=64)]
    yield Case("grown in full", "unit", stages, columns=["prediction"])
    stages = [tree(labelCol="constant")]
    yield Case("constant label", "linear", stages, "linearTest", MEMBERS, ["prediction"])
    for params in [{"maxDepth": 31}, {"maxBins": 1}, {"weightCol": "label"}]:
        yield Case(f"refuses {describe(params)}", "tree", [tree(**params)], fails=True)
