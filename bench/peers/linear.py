"""The peers of bench/jobs/linear.mjs. Each gets its matrix ready made, in the layout that suits it best."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
import sklearn
import tabmat
from glum import GeneralizedLinearRegressor
from harness import (
    FLIGHT_CATEGORIES,
    FLIGHT_NUMBERS,
    THREADS,
    WIDE_FEATURES,
    Peer,
    column,
    matrix,
    sparse_matrix,
    table,
)
from scipy.special import xlogy
from sklearn.linear_model import ElasticNet, ElasticNetCV, PoissonRegressor, Ridge


def designs(name: str) -> tuple[Any, Any]:
    """The features for scikit-learn, and for glum."""
    source = table(name)
    if name == "sparse":
        return sparse_matrix(source), None
    if name == "wide":
        x = matrix(source, WIDE_FEATURES, order="F")
        return x, x
    numbers = tabmat.DenseMatrix(matrix(source, FLIGHT_NUMBERS, order="F"))
    airports = [tabmat.CategoricalMatrix(pd.Categorical(column(source, each))) for each in FLIGHT_CATEGORIES]
    parts = [scipy.sparse.csr_matrix(numbers.toarray()), *(each.tocsr() for each in airports)]
    return scipy.sparse.hstack(parts, format="csr", dtype=np.float64), tabmat.SplitMatrix([numbers, *airports])


def penalty(model: Any, l1: float, l2: float) -> float:
    return float(l1 * np.abs(model.coef_).sum() + l2 / 2 * model.coef_ @ model.coef_)


def squared_objective(x: Any, y: np.ndarray, l1: float = 0, l2: float = 0) -> Callable[[Any], float]:
    return lambda model: float(np.mean((x @ model.coef_ + model.intercept_ - y) ** 2) / 2) + penalty(model, l1, l2)


def least_squares(name: str, l1: float, l2: float) -> Iterator[Peer]:
    (x, for_glum), y = designs(name), column(table(name), "label")
    quality = squared_objective(x, y, l1, l2)
    strength = {"alpha": l1 + l2, "l1_ratio": l1 and l1 / (l1 + l2)}
    if l1:
        yield Peer("scikit-learn", lambda: ElasticNet(**strength, precompute=True).fit(x, y), quality)
    else:
        # LinearRegression, which takes an SVD, is far slower than Ridge without a penalty.
        for solver in ["cholesky"] if name == "wide" else ["sparse_cg", "lsqr"]:
            yield Peer(f"scikit-learn {solver}", lambda s=solver: Ridge(l2 * len(y), solver=s).fit(x, y), quality)
    if for_glum is not None:
        yield Peer("glum", lambda: GeneralizedLinearRegressor(family="normal", **strength).fit(for_glum, y), quality)


def poisson(name: str, l2: float) -> Iterator[Peer]:
    (x, for_glum), y = designs(name), column(table(name), "count").astype(np.float64)

    def quality(model: Any) -> float:
        mean = np.exp(x @ model.coef_ + model.intercept_)
        return float(np.mean(xlogy(y, y / mean) - y + mean)) + penalty(model, 0, l2)

    # On columns of such different sizes, L-BFGS takes far longer and does not converge.
    yield Peer("scikit-learn", lambda: PoissonRegressor(alpha=l2, solver="newton-cholesky").fit(x, y), quality)
    yield Peer("glum", lambda: GeneralizedLinearRegressor(family="poisson", alpha=l2).fit(for_glum, y), quality)


def sgd(iterations: int, step: float) -> Iterator[Peer]:
    x, y = designs("wide")[0], column(table("wide"), "label")

    def descend() -> np.ndarray:
        weights = np.zeros(x.shape[1])
        for t in range(1, iterations + 1):
            weights -= step / np.sqrt(t) * (x.T @ (x @ weights - y)) / len(y)
        return weights

    yield Peer("NumPy", descend, lambda weights: float(np.mean((x @ weights - y) ** 2) / 2))


def cross_validation(folds: int, penalties: list[float]) -> Iterator[Peer]:
    x, y = designs("wide")[0], column(table("wide"), "label")
    search = ElasticNetCV(l1_ratio=0.5, alphas=penalties, cv=folds, precompute=True, n_jobs=THREADS)
    yield Peer("scikit-learn", lambda: sklearn.clone(search).fit(x, y), squared_objective(x, y))
