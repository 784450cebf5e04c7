"""The proportions of a mixture with known components."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy import sparse, special

from .._sets.simplices import Simplex
from .._validation import arrays, scalars
from .._validation.types import Array, ArrayLike, Flag, Floats, Number, Whole
from ._input import read_samples, read_weights, refuse_negative
from ._proportions import ProportionsEstimator


class MixtureWeights(ProportionsEstimator):
    """The maximum-likelihood proportions of a mixture whose components are known.

        minimise −meanᵢ ln(xᵢ·w) + ½ l2 ‖w‖²  over  w ≥ 0, Σⱼ wⱼ = 1

    The mean is weighted, and ``X[i, j]`` is sample i's likelihood under component j.

    Parameters
    ----------
    log : bool, default False
        Whether X holds log-likelihoods. It must then be dense, and may hold -inf.
    l2 : float, default 0
        Pulls the proportions toward equality.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    weights_ : (n_features,) array
        The proportions w.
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
    scfw.LogUtility : The objective, to which a prior can be added.

    Examples
    --------
    Three samples fit only the first component, one only the second, and the last fits both.

    >>> from scfw.estimators import MixtureWeights
    >>> MixtureWeights().fit([[1, 0], [1, 0], [1, 0], [0, 1], [1, 1]]).weights_.round(3)
    array([0.75, 0.25])
    """

    def __init__(
        self,
        *,
        log: Flag = False,
        l2: Number = 0.0,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
    ) -> None:
        self.log = log
        self.l2 = l2
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        tags.input_tags.positive_only = tags.input_tags.sparse = not self.log
        return tags

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the proportions.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The likelihoods. A row that is all zero is ignored, with a warning.
        y : object, optional
            Ignored.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        X = read_samples(self, X, ensure_all_finite=False).values
        self._check_likelihoods(X)
        weights = read_weights(sample_weight, X.shape[0])
        self._record(*self._fit_proportions(X, weights, Simplex(), self.log))
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give each sample's log-likelihood under the mixture.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The likelihoods, as for `fit`.

        Returns
        -------
        ndarray
            ln(xᵢ·w) for each sample.
        """
        X = self._read_likelihoods(X)
        if self.log:
            return np.asarray(special.logsumexp(self._log_joint(X), axis=1))
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(X @ self.weights_))

    def responsibilities(self, X: ArrayLike) -> Floats:
        """Give each component's posterior probability.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The likelihoods, as for `fit`.

        Returns
        -------
        ndarray
            In the shape of X, with rows that sum to 1. A sample that no component explains gets
            ``weights_``.
        """
        return self._posterior(self._read_likelihoods(X))

    def predict(self, X: ArrayLike) -> Array:
        """Give each sample's likeliest component.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The likelihoods, as for `fit`.

        Returns
        -------
        ndarray
            For each sample, the position of its greatest responsibility.
        """
        X = self._read_likelihoods(X)
        if sparse.issparse(X):
            return _likeliest_stored(X, self.weights_)
        return np.asarray(self._posterior(X).argmax(axis=1))

    def _posterior(self, X: Any) -> Floats:
        joint = self._log_joint(X)
        with np.errstate(divide="ignore"):
            joint[joint.max(axis=1) == -np.inf] = np.log(self.weights_)
        return np.asarray(special.softmax(joint, axis=1))

    def _log_joint(self, X: Any) -> Floats:
        X = X.toarray() if sparse.issparse(X) else X
        with np.errstate(divide="ignore"):
            return np.asarray((X if self.log else np.log(X, dtype=float)) + np.log(self.weights_))

    def _read_likelihoods(self, X: Any) -> Any:
        X = self._read_new(X, ensure_all_finite=not self.log)
        self._check_likelihoods(X)
        return X

    def _check_likelihoods(self, X: Any) -> None:
        if not scalars.flag("log", self.log):
            refuse_negative(X, self, "if X holds log-likelihoods, pass log=True")
        elif sparse.issparse(X):
            raise ValueError("with log=True, X cannot be sparse: an absent entry would mean exp(0)")
        elif not X.max() < np.inf:
            position = arrays.first(~(X < np.inf))
            raise arrays.refuse_entry("X", position, X[position])


def _likeliest_stored(X: Any, weights: Floats) -> Array:
    """Without a dense copy. Ties go to the first, and an unexplained sample to the heaviest."""
    X = sparse.csr_array(X, dtype=float, copy=True)
    X.sum_duplicates()
    rows, best = X.tocoo().row, np.full(X.shape[0], -np.inf)
    with np.errstate(divide="ignore"):
        joint = np.log(X.data) + np.log(weights)[X.indices]
    np.maximum.at(best, rows, joint)
    wins, likeliest = joint == best[rows], np.full(len(best), len(weights))
    np.minimum.at(likeliest, rows[wins], X.indices[wins])
    return np.where(best > -np.inf, likeliest, weights.argmax())
