"""The peers score the trees that arrowfit fitted, from row-major single precision where they can use it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xgboost
from harness import THREADS, WIDE_FEATURES, Peer, column, matrix, rmse, table
from tree_formats import read_trees, to_lightgbm, to_onnx, to_xgboost


def batch(name: str) -> Iterator[Peer]:
    trees, wide = read_trees(name), table("wide")
    x, error = matrix(wide, WIDE_FEATURES, dtype=np.float32), partial(rmse, labels=column(wide, "label"))
    yield Peer("XGBoost", partial(to_xgboost(trees).inplace_predict, x), error)
    yield Peer("LightGBM", partial(to_lightgbm(trees).predict, x, num_threads=THREADS), error)
    yield Peer("ONNX Runtime", partial(to_onnx(trees, THREADS).run, ["y"], {"x": x}), error)


def one_by_one(name: str, rows: int) -> Iterator[Peer]:
    trees, test = read_trees(name), table("wide-test").slice(0, rows)
    inputs = [{"x": row[np.newaxis]} for row in matrix(test, WIDE_FEATURES, dtype=np.float32)]
    error = partial(rmse, labels=column(test, "label"))
    for threads, label in [(1, "ONNX Runtime, one thread"), (THREADS, "ONNX Runtime")]:
        run = to_onnx(trees, threads).run
        yield Peer(label, lambda run=run: [run(["y"], each) for each in inputs], error, calls=rows)


def contributions(name: str, rows: int) -> Iterator[Peer]:
    trees, x = read_trees(name), matrix(table("wide-test").slice(0, rows), WIDE_FEATURES)

    def size(shares: np.ndarray) -> float:
        return float(np.abs(shares[:, :-1]).mean(dtype=np.float64))

    yield Peer("LightGBM", partial(to_lightgbm(trees).predict, x, pred_contrib=True, num_threads=THREADS), size)
    yield Peer("XGBoost", partial(to_xgboost(trees).predict, xgboost.DMatrix(x), pred_contribs=True), size)
