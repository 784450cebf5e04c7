"""Estimators that maximise the mean of log(X @ weights_) over proportions."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._objectives.log_utility import LogUtility
from .._sets.base import ConvexSet
from .._sets.penalty import L1
from .._solve.result import Result
from .._storage import loading
from .._validation import scalars
from .._validation.types import Array, ArrayLike, Flag, Floats, Number
from ._base import CertifiedEstimator
from ._input import weighted_mean


class ProportionsEstimator(CertifiedEstimator, ABC):
    l2: Number

    @abstractmethod
    def score_samples(self, X: ArrayLike) -> Floats: ...

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Measure the mean log-likelihood, or the mean log-growth.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            As for `fit`.
        y : object, optional
            Ignored.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        float
            The weighted mean of `score_samples`.
        """
        return weighted_mean(self.score_samples(X), sample_weight)

    def _fit_proportions(
        self,
        X: Any,
        weights: Floats | None,
        constraint: ConvexSet,
        log: Flag = False,
        costs: L1 | None = None,
    ) -> tuple[Result, float]:
        """Sets weights_, and returns the result with the total weight of its rows.

        `costs` are added to the mean loss.
        """
        data: Any = X if log else loading.load("X", X)
        weights = _without_empty_rows(weights, _empty_rows(data, log))
        total = float(X.shape[0] if weights is None else weights.sum())
        l2 = scalars.nonnegative("l2", self.l2) * total
        start = self._previous("weights_", X.shape[1:])
        if start is not None:
            start = constraint._project(start)
        penalty = costs and L1(costs.alpha * total, costs.weights, costs.center)
        objective = LogUtility(data, weights, log, l2=l2)
        result = self._minimize(objective, constraint, start, total, penalty)
        self.weights_: Floats = result.x
        return result, total


def _empty_rows(data: Any, log: Flag) -> Array:
    if log:
        empty = data[:, 0] == -np.inf
        empty[empty] = (data[empty] == -np.inf).all(axis=1)
        return np.asarray(empty)
    empty = data.row_means == 0
    return np.asarray(data.row_sizes() == 0 if empty.any() else empty)  # a mean can underflow


def _without_empty_rows(weights: Floats | None, empty: Array) -> Floats | None:
    """Such a row scores -inf under all proportions, so it says nothing about them."""
    if not empty.any():
        return weights
    weights = np.ones(len(empty)) if weights is None else weights
    if not weights[~empty].any():
        raise ValueError("every row of X that has a positive weight is all zero")
    dropped = np.flatnonzero(empty & (weights > 0))
    if len(dropped):
        warnings.warn(
            f"the fit ignores rows of X that are all zero: {len(dropped)} of them, the first at "
            f"position {dropped[0]}",
            stacklevel=4,
        )
    return np.where(empty, 0.0, weights)
