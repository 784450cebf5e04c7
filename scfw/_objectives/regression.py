"""Least squares, relative entropy and inverse powers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._storage import loading
from .._validation import arrays, scalars
from .._validation.types import ArrayLike, MatrixLike, Real
from .linear import LinearObjective
from .losses import EntropyLoss, PowerLoss, SquareLoss


class LeastSquares(LinearObjective):
    """Half the sum of squared residuals.

        f(x) = ½ ‖Ax − b‖²

    Parameters
    ----------
    A : (m, n) matrix
        An array, DataFrame, sparse matrix, operator or Dask array.
    b : (m,) array
        The targets.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    Quadratic : Takes AᵀA in place of A.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> scfw.minimize(scfw.LeastSquares(np.eye(2), [3, -1]), scfw.Nonnegative()).x.round(3)
    array([3., 0.])
    """

    def __init__(
        self,
        A: MatrixLike,
        b: ArrayLike,
        linear: ArrayLike | None = None,
        l2: ArrayLike | None = 0.0,
    ) -> None:
        data = loading.load("A", A)
        target = data.row_vector("b", b)
        ones = np.ones(len(target))
        super().__init__(data, SquareLoss(ones, ones, 0.0, -target), linear, l2)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "b": -np.asarray(self._loss.offset)}

    @property
    def M(self) -> float:
        """The constant of self-concordance, 0."""
        return 0.0


class KL(LinearObjective):
    """The Kullback-Leibler divergence of Wx from b, up to a constant.

        f(x) = Σᵢ (zᵢ ln(zᵢ / bᵢ) − zᵢ),  z = Wx

    Parameters
    ----------
    W : (m, n) matrix
        An array, DataFrame, sparse matrix, operator or Dask array.
    b : (m,) array
        Positive.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.

    Attributes
    ----------
    nu : float
        The order of self-concordance of each row's term as a function of its z, 4.

    See Also
    --------
    Poisson : The divergence in the other direction.
    RelativeEntropy : The divergence of x itself.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> scfw.minimize(scfw.KL(np.eye(2), [1, 3]), scfw.Simplex()).x.round(3)
    array([0.25, 0.75])
    """

    nu = 4.0

    def __init__(
        self,
        W: MatrixLike,
        b: ArrayLike,
        linear: ArrayLike | None = None,
        l2: ArrayLike | None = 0.0,
    ) -> None:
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
        """The constant of self-concordance of each row's term as a function of its z, 1."""
        return 1.0


class InversePower(LinearObjective):
    """The mean of an inverse power, as in distance-weighted discrimination.

        f(x) = (1/m) Σᵢ (aᵢ·x)^−q,  Ax > 0

    Parameters
    ----------
    A : (m, n) matrix
        An array, DataFrame, sparse matrix, operator or Dask array. For discrimination,
        row aᵢ is a sample's features times its label, +1 or −1.
    q : float
        Positive.
    linear : float or (n,) array, optional
        Adds linear·x.
    l2 : float or (n,) array, default 0
        Adds ½ Σⱼ l2ⱼ xⱼ². Not negative.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 2(q + 3) / (q + 2).

    Examples
    --------
    On the simplex, 1/x₀ + 1/(9x₁) is least where x₀ = 3x₁.

    >>> import scfw
    >>> scfw.minimize(scfw.InversePower([[1, 0], [0, 9]], q=1), scfw.Simplex()).x.round(3)
    array([0.75, 0.25])
    """

    def __init__(
        self, A: MatrixLike, q: Real, linear: ArrayLike | None = None, l2: ArrayLike | None = 0.0
    ) -> None:
        data, power = loading.load("A", A), scalars.positive("q", q)
        w = np.full(data.shape[0], 1 / data.shape[0])
        super().__init__(data, PowerLoss(w, w, power), linear, l2)
        self.nu = 2 * (power + 3) / (power + 2)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "q": self._loss.constant}

    @cached_property
    def M(self) -> float:
        """The constant of self-concordance, which grows with m and with the rows' norms."""
        q, m = self._loss.constant, self._data.shape[0]
        of_one_row = (q + 2) * (m / (q * (q + 1))) ** (1 / (q + 2))
        return float(of_one_row * self._data.row_norms().max() ** (3 - self.nu))
