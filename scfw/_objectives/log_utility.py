"""The log-utility, or log-likelihood of a mixture."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._storage import loading, matrices
from .._storage.unit_rows import UnitRows
from .._validation import arrays, labels, scalars
from .._validation.types import ArrayLike, Flag, Floats, MatrixLike
from .linear import LinearObjective, barrier_constant, optional_offset
from .losses import LogLoss

TAME = 1e50  # rows within this factor of 1 are used as they are


class LogUtility(LinearObjective):
    """The negative log-growth of a portfolio, or the negative log-likelihood of a mixture.

        f(x) = −Σᵢ wᵢ ln(aᵢ·x + offsetᵢ)

    The aᵢ are the rows of A, and w is ``weights``.

    Parameters
    ----------
    A : (m, n) matrix
        Price ratios (periods by assets) or likelihoods (observations by components).
        An array, DataFrame, sparse matrix, operator or Dask array.
    weights : (m,) array, optional
        Not negative, and 1 by default. A row with weight 0 is ignored.
    log : bool, default False
        Whether A holds logarithms, where -inf stands for 0. A must then be dense.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.
    offset : float or (m,) array, default 0
        1 if A holds net returns. It cannot be combined with ``log``.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    scfw.estimators.LogOptimalPortfolio : The portfolio, as a scikit-learn estimator.
    scfw.estimators.MixtureWeights : The mixture, as a scikit-learn estimator.

    Examples
    --------
    Stake a fifth of the wealth on an even-money bet that wins 60% of the time.

    >>> import scfw
    >>> cash_or_bet = scfw.LogUtility([[1, 2], [1, 0]], weights=[0.6, 0.4])
    >>> scfw.minimize(cash_or_bet, scfw.Simplex()).x.round(3)
    array([0.8, 0.2])
    """

    def __init__(
        self,
        A: MatrixLike,
        weights: ArrayLike | None = None,
        log: Flag = False,
        linear: ArrayLike | None = None,
        l2: ArrayLike | None = 0.0,
        offset: ArrayLike | None = 0,
    ) -> None:
        log = scalars.flag("log", log)
        data, shifts = _from_logarithms(A) if log else (loading.load("A", A), None)
        offsets = optional_offset("offset", offset, data)
        labels.match_vectors(weights=weights, offset=offset)
        if offsets is None:
            data, shifts = (data, shifts) if log else _tame(data)
        elif log:
            raise ValueError("offset cannot be combined with log=True; pass exp(A) in its place")
        w = arrays.row_weights(weights, data.shape[0], data.row_labels, data.row_shape)
        if shifts is not None:
            self._constant = -float(w @ shifts)
        super().__init__(
            data, LogLoss(w, w if weights is None else np.sqrt(w), 0.0, offsets), linear, l2
        )

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "weights": self._loss.w, "offset": self._loss.offset}

    @property
    def M(self) -> float:
        """The constant of self-concordance: 2 / √w, for the least positive weight w."""
        return barrier_constant(self._loss.w)


def _tame(data: matrices.Data) -> tuple[matrices.Data, Floats | None]:
    """Rescale rows of extreme size, which only adds a constant to f. Returns their logarithms."""
    _, least, greatest = data.summary()
    if least > 1 / TAME and greatest < TAME:
        return data, None
    sizes = data.row_divisors()
    if sizes.min() > 1 / TAME and sizes.max() < TAME:
        return data, None
    # Whoever chose a memory map is short of memory; for others a copy solves faster.
    scaled = UnitRows(data, sizes) if data.is_mapped else data.unit_rows()
    return scaled.labelled_like(data), np.log(sizes)


def _from_logarithms(A: Any) -> tuple[matrices.Data, Floats]:
    """exp(A) with each row shifted by its maximum, and those maxima."""
    logs: Any = loading.wrap("A", A)
    if not logs.in_memory:
        shifts = np.concatenate(logs.each_block(_row_maxima))
        return logs.transform(_exponentiate).labelled_like(logs), shifts
    shifts = _row_maxima(logs)
    return _exponentiate(logs, shifts).labelled_like(logs), shifts


def _row_maxima(logs: matrices.Data, first_row: int = 0) -> Floats:
    if not isinstance(logs, matrices.DenseData):
        raise ValueError("with log=True, A must be dense: an absent entry would mean exp(0) = 1")
    shifts = logs.array.max(axis=1).astype(np.float64)
    wrong = ~(shifts < np.inf)
    if wrong.any():
        (i,) = arrays.first(wrong)
        (j,) = arrays.first(~(logs.array[i] < np.inf))
        raise arrays.refuse_entry("A", (first_row + i, j), logs.array[i, j])
    shifts[shifts == -np.inf] = 0
    return shifts


def _exponentiate(logs: matrices.Data, shifts: Floats | None = None) -> matrices.Data:
    shifts = _row_maxima(logs) if shifts is None else shifts
    with np.errstate(over="ignore", under="ignore"):
        shifted = np.subtract(logs.raw(), shifts[:, None], dtype=np.float64)
        np.exp(shifted, out=shifted)
    return matrices.DenseData("A", shifted)
