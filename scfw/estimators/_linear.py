"""Linear models, whose intercept no radius or penalty acts on."""

from typing import Any

import numpy as np
from scipy import sparse

from .._storage import loading
from .._validation import arrays, scalars
from .._validation.types import Flag, Floats, Number
from ._base import CertifiedEstimator
from ._offsets import find_offsets, subtract_offsets


class Design:
    """The data as the solver sees it. The variable is the coefficients, and then any intercept.

    A free intercept takes up the columns' offsets, which changes neither the loss nor its minimum.
    """

    def __init__(self, X: Any, fit_intercept: Any, intercept_is_free: bool = True) -> None:
        self.n = X.shape[1]
        self.has_intercept = scalars.flag("fit_intercept", fit_intercept)
        self.offsets, self.is_coefficient = np.zeros(self.n), np.ones(self.n)
        if self.has_intercept:
            if sparse.issparse(X):
                X = loading.wrap("X", X).raw()  # checks its indices before they are followed
            self.offsets = find_offsets(X) if intercept_is_free else self.offsets
            self.is_coefficient = np.append(self.is_coefficient, 0)
            X = subtract_offsets(_append_ones(X), np.append(self.offsets, 0))
        self.data: Any = loading.load("X", X)  # objectives take it as it is

    def join(self, coef: Floats, intercept: Any) -> Floats:
        return np.append(coef, intercept + self.offsets @ coef) if self.has_intercept else coef

    def split(self, x: Floats) -> tuple[Floats, float]:
        coef = x[: self.n].copy()
        return coef, float(x[self.n] - self.offsets @ coef) if self.has_intercept else 0.0


class LinearEstimator(CertifiedEstimator):
    l2: Number
    fit_intercept: Flag
    coef_: Floats
    intercept_: Any

    def _ridge(self, design: Design, total: float = 1.0) -> Any:
        l2 = scalars.nonnegative("l2", self.l2) * total
        return l2 and l2 * design.is_coefficient

    def _warm_start(self, design: Design, shape: tuple[int, ...]) -> Floats | None:
        coef = self._previous("coef_", shape)
        return None if coef is None else design.join(coef.ravel(), self.intercept_)

    def _linear_predictor(self, X: Any) -> Floats:
        return np.asarray(X @ self.coef_.ravel() + self.intercept_)


def _append_ones(X: Any) -> Any:
    """One copy, in the format, order and precision of X."""
    m, n = X.shape
    if sparse.issparse(X):
        return _append_sparse_ones(X)
    wider = np.empty((m, n + 1), dtype=X.dtype, order="F" if X.flags.f_contiguous else "C")
    wider[:, :n], wider[:, n] = X, 1
    return wider


def _append_sparse_ones(X: Any) -> Any:
    """sparse.hstack would take half as long as a solve."""
    (m, n), stored = X.shape, int(X.indptr[-1])
    index = np.int32 if max(stored + m, n + 1) <= arrays.MAX_LENGTH else np.int64
    if X.format == "csc":
        is_old: Any = slice(stored)
        indices = np.concatenate([X.indices[:stored], np.arange(m)], dtype=index)
        starts = np.append(X.indptr, stored + m)
    else:
        starts = X.indptr + np.arange(m + 1)
        is_old = np.ones(stored + m, dtype=bool)
        is_old[starts[1:] - 1] = False
        indices = np.full(stored + m, n, dtype=index)
        indices[is_old] = X.indices[:stored]
    values = np.ones(stored + m, dtype=X.dtype)
    values[is_old] = X.data[:stored]
    return type(X)((values, indices, starts.astype(index)), shape=(m, n + 1))
