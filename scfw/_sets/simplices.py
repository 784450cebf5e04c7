"""The simplex and the l1 balls, which have a local oracle."""

from __future__ import annotations

import numpy as np

from .._core.kernels import filled
from .._core.sets import AxialOracle, Budget, LocalOracle, Region
from .._validation import arrays, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array, ArrayLike, Real
from .budget import BudgetSet, spread
from .polyhedra.constraints import Constraints, Norm
from .polyhedra.terms import Terms, norm_marginal
from .tolerances import ROUNDING


class _Axial(BudgetSet):
    def _local_oracle(
        self, layout: Layout, region: Region, deadline: float = np.inf
    ) -> LocalOracle:
        if region.axes is None:
            raise ValueError("the local oracle needs a bounded set: every weight must be positive")
        return AxialOracle(region.axes)

    def lloo(self, x: ArrayLike, r: Real, c: ArrayLike) -> Array:
        """Minimise a linear function near a point: the local linear minimisation oracle.

        Parameters
        ----------
        x : array
            A point of the set, with n entries.
        r : float
            A distance, which is not negative.
        c : array
            The cost of each entry.

        Returns
        -------
        ndarray
            A point s of the set with c·s ≤ c·y for all its points y within distance r of x. It has
            ‖s − x‖ ≤ r√n, or ‖s − x‖ ≤ r‖w‖ / min(w) if the set has weights w.

        Examples
        --------
        >>> import scfw
        >>> scfw.Simplex().lloo([0.25, 0.25, 0.25, 0.25], 0.1, [1, 2, 3, 4]).round(6)
        array([0.35, 0.25, 0.25, 0.15])
        """
        point = self._read("x", x)
        layout = Layout(point.shape).labelled(self._axes, labels.read("x", x))
        violation = self._violation(point, ROUNDING)
        if violation is not None:
            raise ValueError(f"x is outside the set: {violation}")
        oracle = self._local_oracle(layout, self._region(layout))
        radius, cost = scalars.nonnegative("r", r), layout.pack(layout.read("c", c))
        shift = self._shift(layout.size)
        return layout.unpack(oracle.py_query(layout.pack(point) - shift, radius, cost) + shift)


class Simplex(_Axial):
    """Proportions, such as a long-only portfolio or the weights of a mixture.

        x ≥ 0,  Σⱼ xⱼ = radius

    Parameters
    ----------
    radius : float, default 1
        The total, which is positive.

    See Also
    --------
    CappedSimplex : Has limits on each entry.
    NonnegativeL1Ball : Allows a smaller total.

    Examples
    --------
    >>> import scfw
    >>> scfw.minimize(scfw.LogBarrier([1, 3]), scfw.Simplex(radius=100)).x.round(1)
    array([25., 75.])
    """

    def __init__(self, radius: Real = 1) -> None:
        self.radius = scalars.positive("radius", radius)

    def _terms(self, size: int) -> Terms:
        return Terms(filled(size, 0), filled(size, np.inf), filled(size, 1), self.radius, True)


class NonnegativeL1Ball(_Axial):
    """Points with no negative entry and a limited total.

        x ≥ 0,  Σⱼ xⱼ ≤ radius

    Parameters
    ----------
    radius : float
        The greatest total, which is positive.

    See Also
    --------
    Nonnegative : Has no limit.
    Simplex : Fixes the total.

    Examples
    --------
    >>> import scfw
    >>> ball = scfw.NonnegativeL1Ball(2)
    >>> ball.project([1, -1]).round(6), ball.project([3, 3]).round(6)
    (array([1., 0.]), array([1., 1.]))
    """

    def __init__(self, radius: Real) -> None:
        self.radius = scalars.positive("radius", radius)

    def _terms(self, size: int) -> Terms:
        return Terms(filled(size, 0), filled(size, np.inf), filled(size, 1), self.radius)


class L1Ball(_Axial):
    """A ball of the weighted ℓ1 norm.

        Σⱼ wⱼ |xⱼ − cⱼ| ≤ radius

    The sum is over all entries if x is a matrix. About 0 it caps a portfolio's leverage, and about
    the weights held now its turnover.

    Parameters
    ----------
    radius : float
        Positive.
    weights : float or array, optional
        The w: not negative, and 1 by default. A weight of 0 leaves its entry free, such as an
        intercept or a precision matrix's diagonal.
    center : float or array, optional
        The c, 0 by default.

    See Also
    --------
    L1 : The same norm as a penalty.

    Examples
    --------
    >>> import scfw
    >>> scfw.L1Ball(2).project([3, -2]).round(6)
    array([ 1.5, -0.5])
    >>> scfw.L1Ball(2, weights=[1, 0]).project([3, -2]).round(6)
    array([ 2., -2.])
    """

    def __init__(
        self, radius: Real, weights: ArrayLike | None = None, center: ArrayLike | None = None
    ) -> None:
        self.radius = scalars.positive("radius", radius)
        self.weights = None if weights is None else self._per_entry("weights", weights)
        if self.weights is not None:
            arrays.check_nonnegative("weights", self.weights)
        self.center = None if center is None else self._per_entry("center", center)
        self._origin = None if center is None or arrays.is_zero(self.center) else self.center

    def _constraints(self, size: int) -> Constraints:
        lower, upper, cost, radius, _ = self._terms(size)
        norm = Norm(cost, self._shift(size), radius)
        return Constraints(lower, upper, norms=(norm,), marginal=norm_marginal)

    def _terms(self, size: int) -> Terms:
        cost = spread(1.0 if self.weights is None else self.weights, size)
        return Terms(filled(size, -np.inf), filled(size, np.inf), cost, self.radius)

    def _region(self, layout: Layout) -> Region:
        """With no bounds to fold, a symmetric layout reads only the weights that it holds."""
        weights = np.ones(()) if self.weights is None else self.weights
        cost = layout.pack(
            weights.reshape(layout.shape) if weights.ndim else layout.full(float(weights))
        )
        lower, upper = filled(layout.size, -np.inf), filled(layout.size, np.inf)
        return Budget(lower, upper, cost, self.radius, False)
