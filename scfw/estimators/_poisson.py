"""Poisson regression with a log link or an identity link."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from scipy import special
from sklearn.base import RegressorMixin

from .._objectives.base import Objective
from .._objectives.log_utility import LogUtility
from .._objectives.poisson import Poisson
from .._sets.budget import BudgetSet
from .._sets.penalty import L1
from .._sets.polyhedra.terms import Terms
from .._storage import loading
from .._validation import arrays, scalars
from .._validation.types import ArrayLike, Flag, Floats, Number, Whole
from ._input import read_samples_and_targets, read_weights, refuse_negative, weighted_mean
from ._linear import Design, LinearEstimator

ADVICE = "rates add up from features, so scale X with MinMaxScaler(clip=True)"


class _Limits(BudgetSet):
    """``0 <= x <= upper`` and ``cost @ x <= radius``."""

    def __init__(self, upper: Floats, cost: Floats, radius: float) -> None:
        if cost @ upper <= radius:
            cost, radius = np.zeros(len(upper)), 0.0
        self._whole = Terms(np.zeros(len(upper)), upper, cost, radius)

    def _terms(self, size: int) -> Terms:
        return self._whole


class CountRegressor(RegressorMixin, LinearEstimator, ABC):  # type: ignore[misc]
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    @abstractmethod
    def _rates(self, X: Any) -> Floats: ...

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Measure D², as PoissonRegressor does.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.
        y : (n_samples,) array
            Their true counts.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        float
            The fraction of the Poisson deviance that is explained, which is at most 1.
        """
        rates = self._rates(X)
        counts = _read_counts(y, len(rates))
        deviance = weighted_mean(special.kl_div(counts, rates), sample_weight)
        mean = weighted_mean(counts, sample_weight)
        baseline = weighted_mean(special.kl_div(counts, mean), sample_weight)
        return 1 - deviance / baseline if baseline > 0 else float(deviance == 0)


class L1PoissonRegressor(CountRegressor):
    """Poisson regression with a log link and an ℓ1 penalty.

        minimise meanᵢ (μᵢ − yᵢ ln μᵢ) + alpha ‖w‖₁ + ½ l2 ‖w‖²,  μ = exp(Xw + b)

    The mean is weighted, and is half the mean Poisson deviance up to a constant. PoissonRegressor's
    alpha is l2.

    Parameters
    ----------
    alpha : float, default 0.01
        A larger alpha gives fewer non-zero coefficients.
    l2 : float, default 0
        The strength of the ridge term.
    fit_intercept : bool, default True
        Neither alpha nor l2 acts on the intercept. Fitting it takes one copy of X.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    coef_ : (n_features,) array
        w.
    intercept_ : float
        b.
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
    NonnegativePoissonRegressor : Its features add to the rate, and do not multiply it.

    Examples
    --------
    The penalty draws the two rates toward each other, each by ``alpha * n_samples``.

    >>> from scfw.estimators import L1PoissonRegressor
    >>> X = [[0], [1]]
    >>> L1PoissonRegressor(alpha=0.5).fit(X, [1, 5]).predict(X).round(2)
    array([2., 4.])
    """

    def __init__(
        self,
        alpha: Number = 0.01,
        *,
        l2: Number = 0.0,
        fit_intercept: Flag = True,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
    ) -> None:
        self.alpha = alpha
        self.l2 = l2
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the coefficients.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.
        y : (n_samples,) array
            Their counts, which are not negative.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y = read_samples_and_targets(self, X, y, y_numeric=True)
        m = len(y)
        counts, weights = _read_counts(y, m), read_weights(sample_weight, m)
        background: Floats | float = 0.0
        if weights is not None:  # a weight is an exposure, and multiplies the rate and the count
            if not weights.all():
                loading.load("X", X)  # so that an error counts the rows as the user does
                X, counts, weights = X[weights > 0], counts[weights > 0], weights[weights > 0]
            counts, background = counts * weights, np.log(weights)
        design = Design(X, self.fit_intercept)
        loss = Poisson(design.data, counts, background, l2=self._ridge(design, m), link="log")
        penalty = L1(self.alpha, m * design.is_coefficient)
        result = self._minimize(loss, None, self._warm_start(design, (design.n,)), m, penalty)
        self.coef_, self.intercept_ = design.split(result.x)
        self._record(result, m)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Give the expected counts.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            ``exp(X @ coef_ + intercept_)``.
        """
        return self._rates(X)

    def _rates(self, X: Any) -> Floats:
        return np.exp(self._linear_predictor(self._read_new(X)))


class NonnegativePoissonRegressor(CountRegressor):
    """Poisson regression in which each feature adds to the rate.

        minimise meanᵢ (μᵢ − yᵢ ln μᵢ) + ½ l2 ‖w‖²,  μ = Xw + b,  over  w ≥ 0, b ≥ 0

    The mean is weighted.

    Parameters
    ----------
    radius : float, optional
        A limit on ``sum(coef_)``. By default there is none.
    l2 : float, default 0
        The strength of the ridge term.
    fit_intercept : bool, default True
        The intercept is a background rate, on which neither radius nor l2 acts. Fitting it
        takes one copy of X.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    coef_ : (n_features,) array
        w.
    intercept_ : float
        b.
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
    L1PoissonRegressor : Has a log link, and takes features of any sign.

    Examples
    --------
    >>> from scfw.estimators import NonnegativePoissonRegressor
    >>> model = NonnegativePoissonRegressor().fit([[0], [1], [2]], [1, 3, 5])
    >>> model.coef_.round(2), round(model.intercept_, 2)
    (array([2.]), 1.0)
    """

    def __init__(
        self,
        radius: Number | None = None,
        *,
        l2: Number = 0.0,
        fit_intercept: Flag = True,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
    ) -> None:
        self.radius = radius
        self.l2 = l2
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the coefficients.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples, with no negative entry.
        y : (n_samples,) array
            Their counts, which are not negative.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y = read_samples_and_targets(self, X, y, y_numeric=True)
        design, m = Design(X, self.fit_intercept, intercept_is_free=False), len(y)
        refuse_negative(X, self, ADVICE)
        counts, weights = _read_counts(y, m), read_weights(sample_weight, m)
        if weights is not None:
            counts *= weights
        data, l2 = design.data, self._ridge(design, m)
        exposures = data.core(1).rmatvec(np.ones(m) if weights is None else weights)
        loss: Objective
        if weights is None or not counts.any():
            loss = Poisson(data, counts, l2=l2)
        else:  # the same function, with the weights applied and no scaled copy of X
            loss = LogUtility(data, counts, linear=exposures, l2=l2)
        # The minimiser predicts no more counts than were seen, which bounds every entry in the
        # units of its own column.
        upper = counts.sum() / np.where(exposures > 0, exposures, np.inf)
        radius = np.inf if self.radius is None else scalars.positive("radius", self.radius)
        limits = _Limits(upper, design.is_coefficient, radius)
        start = self._warm_start(design, (design.n,))
        result = self._minimize(loss, limits, None if start is None else limits.project(start), m)
        self.coef_, self.intercept_ = design.split(result.x)
        self._record(result, m)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Give the expected counts.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples. Negative features are refused if they make a count negative.

        Returns
        -------
        ndarray
            ``X @ coef_ + intercept_``.
        """
        X = self._read_new(X)
        rates = self._linear_predictor(X)
        if rates.min() < 0:
            refuse_negative(X, self, ADVICE)
        return rates

    def _rates(self, X: Any) -> Floats:
        return np.maximum(self._linear_predictor(self._read_new(X)), 0)


def _read_counts(y: Any, length: int) -> Floats:
    counts = arrays.vector("y", y, length)
    arrays.check_nonnegative("y", counts)
    return counts
