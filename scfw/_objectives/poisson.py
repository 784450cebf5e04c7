"""The Poisson likelihood."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._storage import loading
from .._storage.loss import Loss
from .._storage.nonnegative_rows import NonnegativeRows
from .._validation import arrays, labels, scalars
from .._validation.types import ArrayLike, MatrixLike
from .linear import LinearObjective, barrier_constant, optional_offset
from .losses import ExponentialLoss, LogLoss


class Poisson(LinearObjective):
    """The negative log-likelihood of Poisson counts, up to a constant.

        f(x) = Σᵢ (zᵢ − yᵢ ln zᵢ),  z = Wx + background ≥ 0

    y is ``counts``. With ``link="log"``, z is the logarithm of the rate, and may have any sign:

        f(x) = Σᵢ (exp(zᵢ) − yᵢzᵢ)

    Parameters
    ----------
    W : (m, n) matrix
        An array, DataFrame, sparse matrix, operator or Dask array. With a `Convolution`,
        x and the other arrays have the image's shape.
    counts : (m,) array
        Not negative, and not necessarily whole. A row with count 0 adds just its rate.
    background : float or (m,) array, default 0
        Not negative. With the log link it is the logarithm of the exposure, of any sign.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.
    link : {"identity", "log"}, default "identity"
        Whether z is the rate or its logarithm.

    Attributes
    ----------
    nu : float
        The order of self-concordance: 3, or 2 with the log link.

    See Also
    --------
    Convolution : A blur, as W.
    TotalVariation : A term that keeps noise out of an image.

    Examples
    --------
    Twelve events in exposures of 1 and 2 give a rate of 4.

    >>> import scfw
    >>> events = scfw.Poisson([[1], [2]], counts=[3, 9])
    >>> scfw.minimize(events, scfw.Nonnegative()).x.round(2)
    array([4.])
    """

    def __init__(
        self,
        W: MatrixLike,
        counts: ArrayLike,
        background: ArrayLike | None = 0,
        linear: ArrayLike | None = None,
        l2: ArrayLike | None = 0.0,
        link: Literal["identity", "log"] = "identity",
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
        """The constant of self-concordance: 2 / √y, for the least positive count y.

        With the log link it is the greatest norm of a row of W, or a bound on that.
        """
        if self._link == "log":
            return float(self._data.row_norms().max())
        return barrier_constant(self._counts)
