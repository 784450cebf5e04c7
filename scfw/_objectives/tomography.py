"""Quantum state tomography."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.objectives import Model
from .._host.blas import blas_threads
from .._storage import loading
from .._storage.kets import ProductKets, measurements, product_kets
from .._validation import arrays, labels
from .._validation.layout import Hermitian, Layout
from .._validation.types import Array, ArrayLike, Shape
from .base import Needs
from .linear import LinearObjective, barrier_constant
from .losses import LogLoss

INDEFINITE = 1e-7  # of the largest eigenvalue: one less far below 0 is rounding
BLAS_BOUND = 2e6  # multiply-adds a product, beyond which general kets spend their time in BLAS


class Tomography(LinearObjective):
    """The negative log-likelihood of a quantum state.

        f(ρ) = −Σᵢ nᵢ ln tr(Eᵢρ)

    ρ is a Hermitian d × d matrix, so solve over a `Spectraplex`.

    Parameters
    ----------
    effects : (m, d, d) or (m, d) array
        The Hermitian matrices Eᵢ, or kets v that stand for ``outer(v, v.conj())``.
    counts : (m,) array
        The nᵢ, which are not negative. An effect that was never seen adds nothing.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    Spectraplex : The density matrices.

    Examples
    --------
    A qubit that is measured 100 times in each of the bases Z and X:

    >>> import scfw
    >>> h = 0.5**0.5
    >>> shots = scfw.Tomography([[1, 0], [0, 1], [h, h], [h, -h]], [90, 10, 70, 30])
    >>> scfw.minimize(shots, scfw.Spectraplex()).x.real.round(2)
    array([[0.9, 0.2],
           [0.2, 0.1]])
    """

    def __init__(self, effects: ArrayLike, counts: ArrayLike) -> None:
        array = arrays.numeric("effects", effects, complex_ok=True)
        if array.ndim not in (2, 3):
            raise ValueError(
                f"effects must be m x d x d matrices or m x d kets, but its shape is {array.shape}"
            )
        arrays.check_order("effects", array.shape[1])
        array = arrays.finite("effects", array, complex_ok=True)
        w = arrays.vector("counts", counts, len(array))
        arrays.check_nonnegative("counts", w)
        axes = labels.read("effects", effects)
        labels.match(axes[:1], labels.read("counts", counts))
        basis = labels.match(*((axis,) for axis in axes[1:]))
        names = None if not basis or basis[0].labels is None else list(basis[0].labels)
        self._hermitian = Hermitian(array.shape[1], names)
        if array.ndim == 3:
            self._matrices = array = arrays.hermitian("effects", array)
            _check_semidefinite(array, w == 0)
            data = loading.load("effects", (array.real + array.imag).reshape(len(array), -1))
        else:
            with blas_threads(1):
                data = measurements(np.asarray(array, complex))
        super().__init__(data, LogLoss(w, np.sqrt(w)), None, 0.0)
        general = not (data.has_columns or isinstance(data, ProductKets))
        in_blas = general and data.shape[0] * data.shape[1] > BLAS_BOUND
        self._traits = self._traits._replace(blas_shares_threads=not in_blas)

    def __repr__(self) -> str:
        return f"Tomography({self._data.shape[0]} effects, dimension {self._hermitian.shape[0]})"

    @property
    def M(self) -> float:
        """The constant of self-concordance: 2 / √n, for the least positive count n."""
        return barrier_constant(self._loss.w)

    def _arguments(self) -> dict[str, Any]:
        data = self._data
        if data.has_columns:
            effects = self._matrices
        else:
            effects = (
                product_kets(*data.terms) if isinstance(data, ProductKets) else data.raw().kets
            )
        return {"effects": effects, "counts": self._loss.w}

    def _notes(self) -> dict[str, Any]:
        return {"labels": self._hermitian.labels}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        self._hermitian.labels = notes.get("labels")

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        return self._hermitian

    def _model(self, layout: Layout, needs: Needs) -> Model:
        threads = needs.threads if self._traits.blas_shares_threads else 1
        return super()._model(layout, needs._replace(by_columns=False, threads=threads))


def _check_semidefinite(effects: Array, unseen: Array) -> None:
    """An effect that was never seen has no barrier to keep its probability from falling below 0."""
    with blas_threads(1):
        values = np.linalg.eigvalsh(effects[unseen])
    wrong = values[:, 0] < -INDEFINITE * np.abs(values).max(axis=1)
    if wrong.any():
        (i,) = arrays.first(wrong)
        raise ValueError(
            f"effects[{np.flatnonzero(unseen)[i]}] has a count of 0, so it must "
            f"be positive semidefinite, but has eigenvalue {values[i, 0]:.3g}; "
            "for an observable O of outcomes 1 and -1, effects are (I + O) / 2 and (I - O) / 2"
        )
