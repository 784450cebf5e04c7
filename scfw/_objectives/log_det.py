"""The Gaussian graphical model."""

from __future__ import annotations

from typing import Any

from .._core import objectives
from .._core.objectives import Model
from .._validation import arrays, labels
from .._validation.layout import Layout, Symmetric
from .._validation.types import ArrayLike, Floats, Shape
from .base import Needs, Objective, Traits

SMALL = 20  # up to this many variables, the Hessian matrix is cheap


class LogDet(Objective):
    """The loss of a Gaussian graphical model, as a function of its precision matrix.

        f(X) = −ln det X + tr(SX)

    X is symmetric and positive definite.

    Parameters
    ----------
    S : (p, p) array
        Symmetric, and usually a sample covariance. It may be singular.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    L1 : The penalty that makes it the graphical lasso.
    scfw.estimators.GraphicalLasso : That fit, as a scikit-learn estimator.

    Examples
    --------
    Without a penalty, the minimiser is the inverse of S.

    >>> import scfw
    >>> scfw.minimize(scfw.LogDet([[2, 1], [1, 1]])).x.round(2)
    array([[ 1., -1.],
           [-1.,  2.]])
    """

    def __init__(self, S: ArrayLike) -> None:
        array = arrays.numeric("S", S)
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise ValueError(f"S must be a square matrix, but its shape is {array.shape}")
        arrays.check_order("S", len(array))
        plain = arrays.plainly_symmetric(array)
        self._S = arrays.hermitian("S", arrays.finite("S", array)) if plain is None else plain
        rows, columns = labels.of_matrix("S", S)
        layout = Symmetric(len(array), rows if columns is None else columns)
        self._symmetric = layout.labelled(labels.read("S", S))
        self._traits = Traits(wide_support=len(array) > SMALL, blas_shares_threads=True)

    def __repr__(self) -> str:
        return f"LogDet({len(self._S)} variables)"

    @property
    def M(self) -> float:
        """The constant of self-concordance, 2."""
        return 2.0

    def _arguments(self) -> dict[str, Any]:
        return {"S": self._S}

    def _notes(self) -> dict[str, Any]:
        return {"labels": self._symmetric.labels}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        self._symmetric.labels = notes["labels"]

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        return self._symmetric

    def _model(self, layout: Layout, needs: Needs) -> Model:
        assert isinstance(layout, Symmetric)
        return objectives.LogDet(layout.starts, layout.triangle(self._S), needs.threads)

    def _why_outside(self, x: Floats) -> str:
        return "it is not positive definite"
