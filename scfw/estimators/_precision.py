"""A sparse inverse covariance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Literal, Self

import numpy as np
from scipy import linalg, sparse
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted

from .._objectives.log_det import LogDet
from .._sets.penalty import L1
from .._sets.simplices import L1Ball
from .._solve.result import Result
from .._validation import arrays, scalars
from .._validation.types import ArrayLike, Flag, Floats, Number, Whole
from ._base import CertifiedEstimator
from ._input import read_samples, read_weights, weighted_mean
from ._offsets import find_offsets, subtract_offsets


class PrecisionEstimator(CertifiedEstimator, ABC):
    assume_centered: Flag

    @abstractmethod
    def _solve(self, S: Floats, start: Floats | None) -> Result: ...

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the precision matrix.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples. No column may be constant.
        y : object, optional
            Ignored.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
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
        """Give the precision matrix, as scikit-learn's covariance estimators do.

        Returns
        -------
        ndarray
            ``precision_``.
        """
        check_is_fitted(self)
        return self.precision_

    def error_norm(
        self,
        comp_cov: ArrayLike,
        norm: Literal["frobenius", "spectral"] = "frobenius",
        scaling: Flag = True,
        squared: Flag = True,
    ) -> float:
        """Measure the distance from ``covariance_`` to another, as EmpiricalCovariance does.

        Parameters
        ----------
        comp_cov : (n_features, n_features) array
            The other covariance.
        norm : {"frobenius", "spectral"}, default "frobenius"
            The norm of their difference.
        scaling : bool, default True
            Whether to divide its square by n_features.
        squared : bool, default True
            Whether to return that square, and not its root.

        Returns
        -------
        float
            The distance.
        """
        check_is_fitted(self)
        other = arrays.finite("comp_cov", comp_cov)
        return float(EmpiricalCovariance.error_norm(self, other, norm, scaling, squared))

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """Give each sample's squared Mahalanobis distance from ``location_``.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            dᵀPd for each sample's deviation d, where P is ``precision_``.
        """
        X = self._read_new(X)
        deviations = (X.toarray() if sparse.issparse(X) else X) - self.location_
        return np.asarray(np.einsum("ij,ij->i", deviations @ self.precision_, deviations))

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give each sample's Gaussian log-likelihood.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            The logarithm of the fitted density at each.
        """
        distances = self.mahalanobis(X)
        log_det = np.linalg.slogdet(self.precision_)[1]
        return np.asarray(log_det - distances - len(self.precision_) * math.log(2 * math.pi)) / 2

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Measure the mean Gaussian log-likelihood.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.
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


class GraphicalLasso(PrecisionEstimator):
    """A Gaussian graphical model with an ℓ1 penalty.

        minimise −ln det P + tr(SP) + alpha Σ |Pᵢⱼ|

    S is the weighted sample covariance. The sum is over all i ≠ j, so over both triangles.

    Parameters
    ----------
    alpha : float, default 0.01
        A larger alpha gives fewer edges. It is that of scikit-learn's GraphicalLasso.
    assume_centered : bool, default False
        Whether to take the mean as 0.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    precision_ : (n_features, n_features) array
        P, whose zeros are exact.
    covariance_ : (n_features, n_features) array
        Its inverse.
    location_ : (n_features,) array
        The mean.
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
        The iterations taken, and at least 1.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : (n_features,) array
        Their names, if X had names that are all strings.

    See Also
    --------
    SparsePrecision : Has a constraint in place of the penalty.
    scfw.LogDet : The objective, which takes S itself.

    Examples
    --------
    The sample covariance is all ones, and the penalty takes alpha from its off-diagonal.

    >>> from scfw.estimators import GraphicalLasso
    >>> GraphicalLasso(alpha=0.25).fit([[1, 1], [-1, -1]]).covariance_.round(2)
    array([[1.  , 0.75],
           [0.75, 1.  ]])
    """

    def __init__(
        self,
        alpha: Number = 0.01,
        *,
        assume_centered: Flag = False,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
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

        minimise −ln det P + tr(SP)  over  Σ |Pᵢⱼ| ≤ radius

    S is the weighted sample covariance. The sum is over all i ≠ j, so over both triangles.

    Parameters
    ----------
    radius : float, default 1
        A smaller radius gives fewer edges.
    assume_centered : bool, default False
        Whether to take the mean as 0.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    precision_ : (n_features, n_features) array
        P.
    covariance_ : (n_features, n_features) array
        Its inverse.
    location_ : (n_features,) array
        The mean.
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
        The iterations taken, and at least 1.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : (n_features,) array
        Their names, if X had names that are all strings.

    See Also
    --------
    GraphicalLasso : Has the penalty.

    Examples
    --------
    Two features that move as one use the whole radius.

    >>> from scfw.estimators import SparsePrecision
    >>> SparsePrecision(radius=1.5).fit([[1, 1], [-1, -1]]).precision_[0, 1].round(3).item()
    -0.75
    """

    def __init__(
        self,
        radius: Number = 1.0,
        *,
        assume_centered: Flag = False,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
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
