"""Logistic regression with an l1 penalty, or in an l1 ball."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets

from .._objectives.logistic import Logistic
from .._sets.penalty import L1
from .._sets.simplices import L1Ball
from .._solve.result import Result, Status
from .._validation import scalars
from .._validation.types import Array, ArrayLike, Flag, Floats, Number, Real, Whole
from ._input import CHECKING, read_samples_and_targets, read_targets, read_weights
from ._linear import Design, LinearEstimator

SLIGHT = 1e-6  # of the radius: the coefficient of a column that is huge for this ball
OVERDRAFT = 1e-10  # of the radius: what such coefficients may add to a norm that has reached it


class LogisticClassifier(ClassifierMixin, LinearEstimator, ABC):  # type: ignore[misc]
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the coefficients.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.
        y : (n_samples,) array
            Their labels, of two classes.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y = read_samples_and_targets(self, X, y)
        weights = read_weights(sample_weight, len(y))
        classes, signs = _read_classes(y, weights)
        weights = self._weigh_classes(classes, signs, weights)
        design = Design(X, self.fit_intercept)
        loss = Logistic(design.data, signs, weights=weights, l2=self._ridge(design))
        result = self._solve(loss, design, self._warm_start(design, (1, design.n)))
        coef, intercept = design.split(result.x)
        self.classes_, self.coef_, self.intercept_ = classes, coef[None], np.array([intercept])
        self._record(result)
        return self

    @abstractmethod
    def _solve(self, loss: Logistic, design: Design, start: Floats | None) -> Result: ...

    def _weigh_classes(
        self, classes: Array, signs: Floats, weights: Floats | None
    ) -> Floats | None:
        return weights

    def decision_function(self, X: ArrayLike) -> Floats:
        """Give the log-odds of ``classes_[1]``.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            ``X @ coef_[0] + intercept_``.
        """
        return self._linear_predictor(self._read_new(X))

    def predict(self, X: ArrayLike) -> Array:
        """Give the likelier class.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            One of ``classes_`` for each sample.
        """
        is_second = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_second.astype(np.intp)])

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Give the probability of each class.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            A row for each sample, and a column for each of ``classes_``.
        """
        return np.asarray(special.expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Give the logarithm of `predict_proba`, free of underflow.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.

        Returns
        -------
        ndarray
            A row for each sample, and a column for each of ``classes_``.
        """
        return np.asarray(special.log_expit(np.outer(self.decision_function(X), [-1, 1])))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Measure the accuracy.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The samples.
        y : (n_samples,) array
            Their true labels.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        float
            The weighted share of samples whose class is predicted.
        """
        predicted, y = self.predict(X), read_targets(y)
        weights = read_weights(sample_weight, len(predicted))
        with CHECKING:
            return float(accuracy_score(y, predicted, sample_weight=weights))


class L1LogisticRegression(LogisticClassifier):
    """Binary logistic regression with an ℓ1 penalty.

        minimise meanᵢ ln(1 + exp(−yᵢ(xᵢ·w + b))) + alpha ‖w‖₁ + ½ l2 ‖w‖²

    The mean is weighted, and yᵢ is +1 or −1. LogisticRegression's C is ``1 / (alpha * n_samples)``.

    Parameters
    ----------
    alpha : float, default 0.01
        A larger alpha gives fewer non-zero coefficients.
    l2 : float, default 0
        The strength of the ridge term.
    fit_intercept : bool, default True
        Neither alpha nor l2 acts on the intercept. Fitting it takes one copy of X.
    class_weight : dict or "balanced", optional
        Multiplies the weight of each sample by that of its class, which is 1 if it is not listed.
        "balanced" gives the two classes the same total weight.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    classes_ : (2,) array
        The labels, sorted. The second counts as +1.
    coef_ : (1, n_features) array
        w.
    intercept_ : (1,) array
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
    L1BallLogisticRegression : Has a constraint in place of the penalty.
    scfw.l1_path : Solves for many alphas.

    Examples
    --------
    On two separable samples, the penalty leaves each a probability alpha of the wrong class.

    >>> from scfw.estimators import L1LogisticRegression
    >>> model = L1LogisticRegression(alpha=0.2).fit([[-1], [1]], ["no", "yes"])
    >>> model.predict([[1]]).tolist(), model.predict_proba([[1]]).round(2)
    (['yes'], array([[0.2, 0.8]]))
    """

    def __init__(
        self,
        alpha: Number = 0.01,
        *,
        l2: Number = 0.0,
        fit_intercept: Flag = True,
        class_weight: Mapping[Any, Real] | Literal["balanced"] | None = None,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
    ) -> None:
        self.alpha = alpha
        self.l2 = l2
        self.fit_intercept = fit_intercept
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def _solve(self, loss: Logistic, design: Design, start: Floats | None) -> Result:
        return self._minimize(loss, None, start, penalty=L1(self.alpha, design.is_coefficient))

    def _weigh_classes(
        self, classes: Array, signs: Floats, weights: Floats | None
    ) -> Floats | None:
        if self.class_weight is None:
            return weights
        positions = (signs > 0).astype(np.intp)
        if isinstance(self.class_weight, Mapping):
            factors = _listed_weights(self.class_weight, classes.tolist())
        elif isinstance(self.class_weight, str) and self.class_weight == "balanced":
            factors = 1 / np.bincount(positions, weights)
        else:
            raise ValueError(
                f"class_weight must be a dict, 'balanced' or None, not {self.class_weight!r}"
            )
        return factors[positions] if weights is None else factors[positions] * weights


class L1BallLogisticRegression(LogisticClassifier):
    """Binary logistic regression with coefficients in an ℓ1 ball.

        minimise meanᵢ ln(1 + exp(−yᵢ(xᵢ·w + b))) + ½ l2 ‖w‖²  over  ‖w‖₁ ≤ radius

    The mean is weighted, and yᵢ is +1 or −1.

    Parameters
    ----------
    radius : float, default 10
        A smaller radius gives fewer non-zero coefficients.
    l2 : float, default 0
        The strength of the ridge term.
    fit_intercept : bool, default True
        Neither radius nor l2 acts on the intercept. Fitting it takes one copy of X.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.

    Attributes
    ----------
    classes_ : (2,) array
        The labels, sorted. The second counts as +1.
    coef_ : (1, n_features) array
        w.
    intercept_ : (1,) array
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
    L1LogisticRegression : Has a penalty in place of the constraint.

    Examples
    --------
    The feature that separates the classes more widely takes the whole radius.

    >>> from scfw.estimators import L1BallLogisticRegression
    >>> L1BallLogisticRegression(radius=1).fit([[-2, -1], [2, 1]], [0, 1]).coef_.round(3)
    array([[1., 0.]])
    """

    def __init__(
        self,
        radius: Number = 10.0,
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

    def _solve(self, loss: Logistic, design: Design, start: Floats | None) -> Result:
        ball = L1Ball(self.radius, design.is_coefficient if design.has_intercept else None)
        result = self._minimize(loss, ball, None if start is None else ball.project(start))
        if result.status is not Status.STALLED:
            return result
        # The radius magnifies the rounding of a huge column's slope, in any units. Such columns use
        # next to none of it, so free them: a gap over that larger set holds over the ball too.
        is_slight = (result.x != 0) & (np.abs(result.x) < SLIGHT * ball.radius)
        if not is_slight.any():
            return result
        larger = L1Ball(ball.radius, design.is_coefficient * ~is_slight)
        freed = self._minimize(loss, larger, result.x)
        freed.nit += result.nit
        return freed if freed.success and ball.contains(freed.x, OVERDRAFT) else result


def _listed_weights(class_weight: Mapping[Any, Any], classes: list[Any]) -> Floats:
    """As in scikit-learn, other keys are a mistake only if a class has none."""
    unknown = [label for label in class_weight if label not in classes]
    if unknown and not all(label in class_weight for label in classes):
        raise ValueError(f"class_weight lists {unknown[0]!r}, but the classes are {classes}")
    return np.array(
        [scalars.positive(f"class_weight[{c!r}]", class_weight.get(c, 1)) for c in classes]
    )


def _read_classes(y: Array, weights: Floats | None) -> tuple[Array, Floats]:
    with CHECKING:
        check_classification_targets(y)
    classes = np.unique(y)
    if len(classes) > 2:
        raise ValueError(
            f"Only binary classification is supported. y has {len(classes)} classes, so wrap the "
            "estimator in sklearn.multiclass.OneVsRestClassifier"
        )
    signs = np.where(y == classes[-1], 1.0, -1.0)
    if np.ptp(signs if weights is None else signs[weights > 0]) == 0:
        raise ValueError("y has only one class among samples of positive weight; two are needed")
    return classes, signs
