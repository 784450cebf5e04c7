"""The logistic loss."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._core.kernels import filled, value_range
from .._sets.tolerances import ROUNDOFF
from .._storage import loading, matrices
from .._validation import arrays, containers, frames, labels
from .._validation.optional import is_instance
from .._validation.types import Array, ArrayLike, Floats, MatrixLike
from .linear import LinearObjective, optional_offset
from .losses import LogisticLoss


class Logistic(LinearObjective):
    """The mean loss of binary logistic regression.

        f(x) = Σᵢ wᵢ ln(1 + exp(−yᵢ(aᵢ·x + offsetᵢ))) / Σᵢ wᵢ

    The aᵢ are the rows of X, and w is ``weights``.

    Parameters
    ----------
    X : (m, n) matrix
        An array, DataFrame, sparse matrix, operator or Dask array. For an intercept, add
        a column of ones.
    y : (m,) array
        Any two labels. The larger counts as +1 and the other as −1.
    offset : float or (m,) array, default 0
        A known part of the log-odds.
    weights : (m,) array, optional
        Not negative, and equal by default.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.

    Attributes
    ----------
    nu : float
        The order of self-concordance: 2, or 3 if all of l2 is positive.

    See Also
    --------
    l1_path : Fits it for many penalties.
    scfw.estimators.L1LogisticRegression : The penalised fit, as a scikit-learn estimator.

    Examples
    --------
    Three successes in four trials give odds of 3.

    >>> import numpy as np, scfw
    >>> trials = scfw.Logistic(np.ones((4, 1)), [1, 1, 1, 0])
    >>> np.exp(scfw.minimize(trials).x).round(2)
    array([3.])
    """

    def __init__(
        self,
        X: MatrixLike,
        y: ArrayLike,
        offset: ArrayLike | None = 0,
        weights: ArrayLike | None = None,
        linear: ArrayLike | None = None,
        l2: ArrayLike | None = 0.0,
    ) -> None:
        data = loading.load("X", X)
        signs, w = _signs(y, data), _normalised(weights, data)
        loss = LogisticLoss(w, signs, 0.0, optional_offset("offset", offset, data))
        labels.match_vectors(y=y, offset=offset, weights=weights)
        super().__init__(data, loss, linear, l2)
        self.nu = 3.0 if value_range(self._l2)[0] else 2.0

    def _arguments(self) -> dict[str, Any]:
        loss = self._loss
        return {**super()._arguments(), "y": loss.y, "offset": loss.offset, "weights": loss.w}

    @cached_property
    def M(self) -> float:
        """The constant of self-concordance: the greatest row norm, over √min(l2) if nu is 3."""
        longest = float(self._data.row_norms()[self._loss.w > 0].max())
        return longest / math.sqrt(np.min(self._l2)) if self.nu == 3 else longest


def _normalised(weights: Any, data: matrices.Data) -> Floats:
    if weights is None:
        return filled(data.shape[0], 1 / data.shape[0])
    w = arrays.row_weights(weights, data.shape[0], data.row_labels, data.row_shape)
    if w.max() > 1 or abs(w.sum() - 1) > ROUNDOFF:  # a stored objective must keep its digits
        w /= w.max()
        w /= w.sum()
    return w


def _read_classes(y: Any) -> Array:
    if type(y) is np.ndarray and y.dtype.kind in "fiub":
        return arrays.finite("y", y)
    y = containers.computed("y", y)
    if sparse.issparse(y):
        return arrays.finite("y", y)
    if is_instance(y, "pandas", "Series", "DataFrame"):
        missing = np.asarray(y.isna())
        if missing.any():
            raise arrays.refuse_entry("y", arrays.first(missing)[:1], math.nan)
    if isinstance(y, Sequence):
        try:
            classes = np.asarray(containers.unwrap("y", y), dtype=object)
        except ValueError:
            return arrays.finite("y", y)
    else:
        classes = frames.entries(y)
        containers.check_unmasked("y", classes)
    if classes.dtype.kind not in "OUST":
        return arrays.finite("y", y)
    is_text = np.array([isinstance(label, (str, bytes)) for label in classes.flat], dtype=bool)
    if not is_text.any():
        return arrays.finite("y", y)
    if not is_text.all():
        (i,) = arrays.first(~is_text)
        raise ValueError(f"y[{i}] is {classes.flat[i]!r} among text labels; drop or fill it")
    return np.asarray(classes)


def _signs(y: Any, data: matrices.Data) -> Floats:
    labels.check("y", y, data.row_labels)
    classes = arrays.flatten("y", _read_classes(y), data.shape[0], "row")
    like_first = classes == classes[0]
    other = like_first.argmin()
    is_known = like_first | (classes == classes[other])
    if i := is_known.argmin():
        seen = classes[[0, other, i]].tolist()
        raise ValueError(
            f"y must have two labels, but y[{i}] is a third: {seen[2]!r}, after {seen[0]!r} and "
            f"{seen[1]!r}; compare y with one label to fit that class against the rest"
        )
    if other:
        first_is_positive = classes[0] > classes[other]
    elif classes[0] in (-1, 0, 1):
        first_is_positive = classes[0] == 1
    else:
        raise ValueError(
            f"y has only the label {classes[:1].tolist()[0]!r}, so its sign is unknown; give two "
            "labels, or write it as 1 or -1"
        )
    return np.where(like_first, *((1.0, -1.0) if first_is_positive else (-1.0, 1.0)))
