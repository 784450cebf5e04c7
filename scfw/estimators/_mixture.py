"""The proportions of a mixture with known components."""

from typing import Any, Self

import numpy as np
from scipy import sparse, special

from .._sets.simplices import Simplex
from .._validation import arrays, scalars
from .._validation.types import Array, Floats
from ._input import read_samples, read_weights, refuse_negative
from ._proportions import ProportionsEstimator


class MixtureWeights(ProportionsEstimator):
    """Maximum-likelihood proportions, where X[i, j] is sample i's likelihood under component j.

    It minimises the weighted mean of ``-log(X @ weights_)`` plus ``l2 / 2 * sum(weights_**2)``.

    Parameters
    ----------
    log : bool
        Whether X holds log-likelihoods. It must then be dense, and may hold -inf.
    l2 : float
        Pulls the proportions toward equality.
    tol : float
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
    warm_start : bool
        Whether to start from the last fit.

    Attributes
    ----------
    weights_ : (n_features,) array
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
    """

    def __init__(
        self,
        *,
        log: bool = False,
        l2: float = 0.0,
        tol: float = 1e-8,
        max_iter: int | None = None,
        warm_start: bool = False,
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

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to the likelihoods X. y is ignored."""
        X = read_samples(self, X, ensure_all_finite=False).values
        self._check_likelihoods(X)
        weights = read_weights(sample_weight, X.shape[0])
        self._record(*self._fit_proportions(X, weights, Simplex(), self.log))
        return self

    def score_samples(self, X: Any) -> Floats:
        """Each sample's log-likelihood under the mixture."""
        X = self._read_likelihoods(X)
        if self.log:
            return np.asarray(special.logsumexp(self._log_joint(X), axis=1))
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(X @ self.weights_))

    def responsibilities(self, X: Any) -> Floats:
        """Each component's posterior probability. A sample that none explains gets weights_."""
        return self._posterior(self._read_likelihoods(X))

    def predict(self, X: Any) -> Array:
        """The position of each sample's likeliest component."""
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
