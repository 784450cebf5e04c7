"""D-optimal experimental design."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.objectives import Design, Model
from .._host.blas import blas_threads
from .._storage import matrices
from .._validation import arrays, labels
from .._validation.layout import Layout
from .._validation.types import ArrayLike, Floats, Shape
from .base import Needs, Objective, Traits


class DOptimal(Objective):
    """The criterion of D-optimal experimental design.

        f(x) = −ln det(prior + Σᵢ xᵢvᵢvᵢᵀ)

    The vᵢ are the rows of V, and xᵢ is the share of the runs that candidate i gets.

    Parameters
    ----------
    V : (n, p) array
        A row for each candidate experiment. With the prior they must span all p dimensions.
    prior : (p, p) array, optional
        The information matrix of the experiments already run: symmetric and positive semidefinite.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    CappedSimplex : Limits each candidate's share.

    Examples
    --------
    To fit a line, measure at the two ends and not in the middle.

    >>> import scfw
    >>> line = scfw.DOptimal([[1, -1], [1, 0], [1, 1]])
    >>> scfw.minimize(line, scfw.Simplex()).x.round(3)
    array([0.5, 0. , 0.5])
    """

    _traits = Traits(blas_shares_threads=True)

    def __init__(self, V: ArrayLike, prior: ArrayLike | None = None) -> None:
        array = arrays.numeric("V", V)
        matrices.check_shape("V", array.shape)
        arrays.check_order("V", array.shape[1])
        self._labels = labels.of_matrix("V", V)[0]
        labels.match_square(2 * labels.read("V", V)[1:], labels.read("prior", prior))
        self._V: Floats = arrays.finite("V", array)
        with blas_threads(1):
            self._prior = None if prior is None else _read_prior(prior, array.shape[1])
            self._condition()

    def __repr__(self) -> str:
        return f"DOptimal({self._V.shape[0]} candidates, {self._V.shape[1]} parameters)"

    def _condition(self) -> None:
        """Change an ill-conditioned basis of the parameters, which only adds a constant to f."""
        V, p = self._V, self._V.shape[1]
        with np.errstate(all="ignore"):
            information = V.T @ V + (0 if self._prior is None else self._prior)
            scale = np.sqrt(np.diagonal(information))
        if ((scale > 1e-50) & (scale < 1e50)).all():
            if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] > 1e-2:
                return
        rows = V if self._prior is None else np.vstack([V, _square_root(self._prior)])
        scale = np.abs(rows).max(axis=0)
        scale[scale == 0] = 1
        basis, singular, _ = np.linalg.svd(rows / scale, full_matrices=False)
        rank = int(np.sum(singular > singular[0] * max(rows.shape) * np.finfo(float).eps))
        if rank < p:
            raise ValueError(
                f"the rows of V{'' if self._prior is None else ' and prior'} have rank {rank}, "
                f"but must span all {p} dimensions; add candidates, drop dependent columns, or "
                "pass a prior"
            )
        stretch = np.sqrt(len(rows))
        self._constant = -2 * float(np.log(singular / stretch).sum() + np.log(scale).sum())
        self._V = np.ascontiguousarray(basis[: len(V)] * stretch)
        if self._prior is not None:
            self._prior = basis[len(V) :].T @ basis[len(V) :] * len(rows)

    @property
    def M(self) -> float:
        """The constant of self-concordance, 2."""
        return 2.0

    def _arguments(self) -> dict[str, Any]:
        return {"V": self._V, "prior": self._prior}

    def _notes(self) -> dict[str, Any]:
        return {**super()._notes(), "labels": self._labels}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        super()._take_notes(notes)
        self._labels = notes["labels"]

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        return Layout((len(self._V),), self._labels)

    def _model(self, layout: Layout, needs: Needs) -> Model:
        return Design(self._V, self._prior, needs.threads)

    def _why_outside(self, x: Floats) -> str:
        return "the candidates that it uses do not span the space"


def _read_prior(prior: Any, p: int) -> Floats | None:
    array = arrays.finite("prior", prior)
    if array.shape != (p, p):
        raise ValueError(
            f"prior must be a {p} x {p} information matrix, but its shape is {array.shape}; for "
            "experiments U already run, pass U.T @ U"
        )
    array = arrays.hermitian("prior", array)
    values = np.linalg.eigvalsh(array)
    if values[0] < -1e-10 * abs(values[-1]):
        raise ValueError(f"prior must be positive semidefinite, but has eigenvalue {values[0]:.3g}")
    return array if array.any() else None


def _square_root(matrix: Floats) -> Floats:
    """R with R.T @ R == matrix, in which rounding does not pass for rank."""
    scale = np.sqrt(np.abs(np.diagonal(matrix)))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    values[values < len(values) * np.finfo(float).eps * values[-1]] = 0
    return np.asarray((vectors * np.sqrt(values)).T * scale)
