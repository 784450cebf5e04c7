"""The Poisson likelihood."""

from functools import cached_property
from typing import Any

import numpy as np

from .._storage import loading
from .._storage.loss import Loss
from .._storage.nonnegative_rows import NonnegativeRows
from .._validation import arrays, labels, scalars
from .linear import LinearObjective, barrier_constant, optional_offset
from .losses import ExponentialLoss, LogLoss


class Poisson(LinearObjective):
    """``sum(z - counts * log(z))`` with ``z = W @ x + background``, where no z is negative.

    Parameters
    ----------
    W : (m, n) array, DataFrame, sparse matrix, Convolution, operator or Dask array
        With a Convolution, counts, background and x have the image's shape.
    counts : (m,) array
        Not negative, and not necessarily whole. A row with count 0 adds just its z.
    background : float or (m,) array
        Not negative, unless the link is "log".
    linear, l2
        Add ``linear @ x`` (a scalar or a vector) and ``l2 / 2 * x @ x``.
    link : {"identity", "log"}
        With "log", z is the rate's logarithm and the objective is ``sum(exp(z) - counts * z)``.
    """

    def __init__(
        self,
        W: Any,
        counts: Any,
        background: Any = 0,
        linear: Any = None,
        l2: float = 0.0,
        link: str = "identity",
    ) -> None:
        self._link = scalars.choice("link", link, ("identity", "log"))
        data = loading.load("W", W)
        self._counts = w = data.row_vector("counts", counts)
        arrays.check_nonnegative("counts", w)
        offset = optional_offset("background", background, data)
        labels.match_vectors(counts=counts, background=background)
        loss: Loss
        if link == "log":
            loss, self.nu = ExponentialLoss(np.ones(len(w)), w, 0.0, offset), 2.0
        else:
            loss = LogLoss(w, np.sqrt(w), 1.0, offset)
            if offset is not None:
                arrays.check_nonnegative("background", offset)
            if not w.all():  # a count of 0 puts no barrier on its rate
                self._nonnegative_rows = (NonnegativeRows(data, offset),)
        super().__init__(data, loss, linear, l2)

    def _arguments(self) -> dict[str, Any]:
        own = {"counts": self._counts, "background": self._loss.offset, "link": self._link}
        return {**super()._arguments(), **own}

    @cached_property
    def M(self) -> float:
        if self._link == "log":
            return float(self._data.row_norms().max())
        return barrier_constant(self._counts)
