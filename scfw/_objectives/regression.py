"""Least squares, relative entropy and inverse powers."""

from functools import cached_property
from typing import Any

import numpy as np

from .._storage import loading
from .._validation import arrays, scalars
from .linear import LinearObjective
from .losses import EntropyLoss, PowerLoss, SquareLoss


class LeastSquares(LinearObjective):
    """``sum((A @ x - b) ** 2) / 2``, plus ``linear @ x`` and ``l2 / 2 * x @ x``."""

    def __init__(self, A: Any, b: Any, linear: Any = None, l2: float = 0.0) -> None:
        data = loading.load("A", A)
        target = data.row_vector("b", b)
        ones = np.ones(len(target))
        super().__init__(data, SquareLoss(ones, ones, 0.0, -target), linear, l2)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "b": -np.asarray(self._loss.offset)}

    @property
    def M(self) -> float:
        return 0.0


class KL(LinearObjective):
    """``sum(z * log(z / b) - z)`` with ``z = W @ x``, plus ``linear @ x`` and ``l2 / 2 * x @ x``.

    b must be positive. M and nu are those of each row's term as a function of its z.
    """

    nu = 4.0

    def __init__(self, W: Any, b: Any, linear: Any = None, l2: float = 0.0) -> None:
        data = loading.load("W", W)
        target = data.row_vector("b", b)
        self._b = target
        arrays.check_nonnegative("b", target, strict=True)
        # An all-zero row adds 0 ln 0 = 0 whatever x is.
        counted: Any = (
            np.ones(len(target)) if data.summary().least else 1.0 * (data.row_sizes() > 0)
        )
        super().__init__(data, EntropyLoss(counted, np.log(target)), linear, l2)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "b": self._b}

    @property
    def M(self) -> float:
        return 1.0


class InversePower(LinearObjective):
    """The mean of ``(A @ x) ** -q`` for q > 0, plus ``linear @ x`` and ``l2 / 2 * x @ x``.

    With rows that are labels times features, this is distance-weighted discrimination.
    """

    def __init__(self, A: Any, q: float, linear: Any = None, l2: float = 0.0) -> None:
        data, power = loading.load("A", A), scalars.positive("q", q)
        w = np.full(data.shape[0], 1 / data.shape[0])
        super().__init__(data, PowerLoss(w, w, power), linear, l2)
        self.nu = 2 * (power + 3) / (power + 2)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "q": self._loss.constant}

    @cached_property
    def M(self) -> float:
        q, m = self._loss.constant, self._data.shape[0]
        of_one_row = (q + 2) * (m / (q * (q + 1))) ** (1 / (q + 2))
        return float(of_one_row * self._data.row_norms().max() ** (3 - self.nu))
