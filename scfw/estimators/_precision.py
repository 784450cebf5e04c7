"""A sparse inverse covariance."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from scipy import linalg, sparse
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted

from .._objectives.log_det import LogDet
from .._sets.penalty import L1
from .._sets.simplices import L1Ball
from .._solve.result import Result
from .._validation import arrays, scalars
from .._validation.types import Floats
from ._base import CertifiedEstimator
from ._input import read_samples, read_weights, weighted_mean
from ._offsets import find_offsets, subtract_offsets


class PrecisionEstimator(CertifiedEstimator, ABC):
    assume_centered: bool

    @abstractmethod
    def _solve(self, S: Floats, start: Floats | None) -> Result: ...

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to the samples X. y is ignored."""
        centred = scalars.flag("assume_centered", self.assume_centered)
        X = read_samples(self, X, ensure_min_samples=1 if centred else 2).values
        location, S = _moments(X, read_weights(sample_weight, X.shape[0]), centred)
        start = self._previous("precision_", S.shape)
        if start is not None:
            units = np.sqrt(np.diagonal(self.covariance_) / np.diagonal(S))
            start = start * np.outer(units, units)
        result = self._solve(S, start)
        inverse = linalg.cho_solve(linalg.cho_factor(result.x), np.eye(len(S)))
        self.location_ = location
        self.precision_: Floats = result.x
        self.covariance_: Floats = (inverse + inverse.T) / 2
        self._record(result)
        return self

    def get_precision(self) -> Floats:
        """precision_, as scikit-learn's covariance estimators give it."""
        check_is_fitted(self)
        return self.precision_

    def error_norm(
        self, comp_cov: Any, norm: str = "frobenius", scaling: bool = True, squared: bool = True
    ) -> float:
        """The distance from covariance_ to comp_cov, as in EmpiricalCovariance."""
        check_is_fitted(self)
        other = arrays.finite("comp_cov", comp_cov)
        return float(EmpiricalCovariance.error_norm(self, other, norm, scaling, squared))

    def mahalanobis(self, X: Any) -> Floats:
        """Each sample's squared Mahalanobis distance from location_."""
        X = self._read_new(X)
        deviations = (X.toarray() if sparse.issparse(X) else X) - self.location_
        return np.asarray(np.einsum("ij,ij->i", deviations @ self.precision_, deviations))

    def score_samples(self, X: Any) -> Floats:
        """Each sample's Gaussian log-likelihood."""
        distances = self.mahalanobis(X)
        log_det = np.linalg.slogdet(self.precision_)[1]
        return np.asarray(log_det - distances - len(self.precision_) * math.log(2 * math.pi)) / 2

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The weighted mean of score_samples."""
        return weighted_mean(self.score_samples(X), sample_weight)


class GraphicalLasso(PrecisionEstimator):
    """A Gaussian graphical model with an l1 penalty.

    It minimises ``-log(det(P)) + trace(S @ P)``, where S is the weighted sample covariance, plus
    alpha times the sum of ``abs(P)`` off the diagonal, over both triangles.

    Parameters
    ----------
    alpha : float
        A larger alpha gives fewer edges. It is that of scikit-learn's GraphicalLasso.
    assume_centered : bool
        Whether to take the mean as 0.
    tol : float
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
    warm_start : bool
        Whether to start from the last fit.

    Attributes
    ----------
    precision_, covariance_ : (n_features, n_features) array
        P and its inverse.
    location_ : (n_features,) array
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        assume_centered: bool = False,
        tol: float = 1e-8,
        max_iter: int | None = None,
        warm_start: bool = False,
    ) -> None:
        self.alpha = alpha
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def _solve(self, S: Floats, start: Floats | None) -> Result:
        return self._minimize(LogDet(S), None, start, penalty=L1(self.alpha, 1 - np.eye(len(S))))


class SparsePrecision(PrecisionEstimator):
    """A Gaussian graphical model: the graphical lasso with a constraint in place of its penalty.

    It minimises ``-log(det(P)) + trace(S @ P)``, where S is the weighted sample covariance.

    Parameters
    ----------
    radius : float
        A limit on the sum of ``abs(P)`` off the diagonal, over both triangles.
    assume_centered : bool
        Whether to take the mean as 0.
    tol : float
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
    warm_start : bool
        Whether to start from the last fit.

    Attributes
    ----------
    precision_, covariance_ : (n_features, n_features) array
        P and its inverse.
    location_ : (n_features,) array
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
    """

    def __init__(
        self,
        radius: float = 1.0,
        *,
        assume_centered: bool = False,
        tol: float = 1e-8,
        max_iter: int | None = None,
        warm_start: bool = False,
    ) -> None:
        self.radius = radius
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def _solve(self, S: Floats, start: Floats | None) -> Result:
        ball = L1Ball(self.radius, 1 - np.eye(len(S)))
        start = None if start is None else _shrink(start, ball.radius)
        return self._minimize(LogDet(S), ball, start)


def _moments(X: Any, weights: Floats | None, centred: bool) -> tuple[Floats, Floats]:
    m, n = X.shape
    fractions = np.full(m, 1 / m) if weights is None else weights / m
    offsets = np.zeros(n) if centred else find_offsets(X, finest=0)
    X = subtract_offsets(X.astype(float), offsets)
    mean = np.zeros(n) if centred else fractions @ X
    if sparse.issparse(X):
        scaled = sparse.diags_array(np.sqrt(fractions)) @ X
        S, rounding = (scaled.T @ scaled).toarray() - np.outer(mean, mean), 1e-12 * mean**2
    else:
        X -= mean
        X *= np.sqrt(fractions)[:, None]
        S, rounding = X.T @ X, (1e-13 * mean) ** 2
    constant = np.flatnonzero(np.diagonal(S) <= rounding)
    if len(constant):
        raise ValueError(
            f"column {constant[0]} of X is constant, so its precision is infinite; drop it, for "
            "example with VarianceThreshold"
        )
    return offsets + mean, S


def _shrink(precision: Floats, radius: float) -> Floats:
    """Toward the diagonal and into the ball. A projection can lose definiteness."""
    diagonal = np.diag(np.diagonal(precision))
    used = np.abs(precision - diagonal).sum()
    return precision if used <= radius else diagonal + (precision - diagonal) * (radius / used)
