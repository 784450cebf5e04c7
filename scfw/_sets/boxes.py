"""Sets with bounds on each entry."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from .._core.kernels import filled, value_range
from .._core.sets import Region
from .._validation import arrays, scalars
from .._validation.layout import Layout
from .._validation.types import ArrayLike, Floats, Real, Whole
from .base import ConvexSet, Optimum
from .budget import BudgetSet, spread
from .polyhedra.constraints import Constraints, Duals, Rows
from .polyhedra.refinement import EmptyError
from .polyhedra.terms import Terms, row_marginal
from .tolerances import ROUNDING, uncross


def _ordered(name: str, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    lower, upper = uncross(lower, upper)
    crossed = np.asarray(lower > upper)
    if crossed.any():
        position = arrays.first(crossed)
        raise ValueError(f"{name} is empty: {arrays.at('lower', position)} is above upper")
    if value_range(lower)[1] == np.inf or value_range(upper)[0] == -np.inf:
        raise ValueError(f"{name} is empty: no number is above a lower bound of inf, or below -inf")
    return lower, upper


class CappedSimplex(BudgetSet):
    """A fixed total with limits on each entry, such as a portfolio with position limits.

        lower ≤ x ≤ upper,  Σⱼ xⱼ = radius

    Parameters
    ----------
    upper : float or array
        The most for every entry, or for each. inf means no limit.
    radius : float, default 1
        The total. It must be positive if lower is 0.
    lower : float or array, default 0
        The least, which is finite. Below 0 it allows short positions.

    See Also
    --------
    Simplex : Has no upper limits.

    Examples
    --------
    The cheapest entries fill up first.

    >>> import scfw
    >>> scfw.CappedSimplex(0.4).lmo([1, 2, 3, 4]).round(6)
    array([0.4, 0.4, 0.2, 0. ])
    """

    def __init__(self, upper: ArrayLike, radius: Real = 1, lower: ArrayLike | None = 0) -> None:
        is_default = lower is None or (type(lower) is int and lower == 0)
        self.lower = np.zeros(()) if is_default else self._per_entry("lower", lower)
        limits = arrays.numeric("upper", upper)
        if not arrays.is_zero(self.lower):
            self.radius, self._origin = scalars.real("radius", radius), self.lower
            self.upper = self._per_entry("upper", upper, infinite=True)
            self.upper = _ordered(self._name, self.lower, self.upper)[1]
        else:
            self.radius = scalars.positive("radius", radius)
            least, most = value_range(limits)
            if not most < np.inf:  # no limit is the same as one that cannot bind
                limits = np.where(np.isposinf(limits), self.radius, limits)
            if not least >= 0:  # perhaps by rounding
                limits = np.where((limits < 0) & (limits >= -ROUNDING * self.radius), 0, limits)
            self.upper = self._per_entry("upper", upper, limits)
            arrays.check_nonnegative("upper", self.upper, strict=self.upper.ndim == 0)
        if self._shape is not None:
            self._terms(math.prod(self._shape))

    def _terms(self, size: int) -> Terms:
        lower, upper = spread(self.lower, size), spread(self.upper, size)
        most = float(upper.sum())
        if self._origin is None and most >= self.radius:
            return Terms(lower, upper, filled(size, 1), self.radius, True)
        least = float(lower.sum())
        rounding = ROUNDING * (abs(self.radius) + float(np.abs(lower).sum()))
        if most < self.radius - rounding:
            raise EmptyError(
                f"CappedSimplex is empty: upper sums to {most:.12g} over {size} entries, less "
                f"than the radius {self.radius:.12g}; raise upper"
            )
        if least > self.radius + rounding:
            raise EmptyError(
                f"CappedSimplex is empty: lower sums to {least:.12g} over {size} entries, more "
                f"than the radius {self.radius:.12g}"
            )
        radius = max(min(self.radius, most) - least, 0.0)
        room = np.maximum(upper - lower, 0) if radius else filled(size, 0)
        return Terms(filled(size, 0), room, filled(size, 1), radius, True)

    def _constraints(self, size: int) -> Constraints:
        self._terms(size)
        lower, upper = spread(self.lower, size), spread(self.upper, size)
        row = Rows.of(np.ones((1, size)), self.radius, self.radius)
        return Constraints(np.minimum(lower, upper), upper, row, marginal=row_marginal)


class Box(BudgetSet):
    """Bounds on each entry.

        lower ≤ x ≤ upper

    Parameters
    ----------
    lower : float or array
        The least for every entry, or for each. -inf means no bound.
    upper : float or array
        The most. inf means no bound.

    See Also
    --------
    Nonnegative : The box from 0 to inf.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> scfw.Box(0, [1, np.inf]).project([2, 2])
    array([1., 2.])
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        lower = self._per_entry("lower", lower, infinite=True)
        upper = self._per_entry("upper", upper, infinite=True)
        self.lower, self.upper = _ordered(self._name, lower, upper)

    def _terms(self, size: int) -> Terms:
        return Terms(spread(self.lower, size), spread(self.upper, size), filled(size, 0), 0.0)


class EntryBounds(Box):
    """SciPy's Bounds, which gives a single pair one dimension."""

    _name = "Bounds"

    def __init__(self, lb: Any, ub: Any, name: str) -> None:
        try:
            super().__init__(*(np.reshape(e, ()) if np.size(e) == 1 else e for e in (lb, ub)))
        except ValueError as error:
            raise ValueError(f"in {name}, {error}") from None


class Nonnegative(BudgetSet):
    """Points with no negative entry.

        x ≥ 0

    It is unbounded, so only the Newton methods accept it, and a `Function` needs M and hessp.

    See Also
    --------
    NonnegativeL1Ball : Also limits the total.

    Examples
    --------
    >>> import scfw
    >>> scfw.Nonnegative().project([2, -1])
    array([2., 0.])
    """

    def _terms(self, size: int) -> Terms:
        zeros = filled(size, 0)
        return Terms(zeros, filled(size, np.inf), zeros, 0.0)


class Everywhere(BudgetSet):
    """What ``constraint=None`` means."""

    def _check_layout(self, layout: Layout) -> None:
        if layout.is_complex:
            raise ValueError(
                "a complex variable needs a constraint, such as Spectraplex(); without one, "
                "Tomography is unbounded below"
            )

    def _terms(self, size: int) -> Terms:
        return Terms(filled(size, -np.inf), filled(size, np.inf), filled(size, 0), 0.0)

    def _region(self, layout: Layout) -> Region:
        return self._budget(layout.size)


class KSparse(BudgetSet):
    """The convex hull of the points with at most k non-zeros, each at most radius in size.

        maxⱼ |xⱼ| ≤ radius,  Σⱼ |xⱼ| ≤ k · radius

    Parameters
    ----------
    k : int
        The most non-zeros of a vertex, 1 or more. Other points of the set may have more.
    radius : float
        Positive.

    See Also
    --------
    L1Ball : The case k = 1.

    Examples
    --------
    >>> import scfw
    >>> scfw.KSparse(2, radius=1).lmo([3, -2, 1])
    array([-1.,  1.,  0.])
    """

    def __init__(self, k: Whole, radius: Real) -> None:
        self.k, self.radius = scalars.integer("k", k, 1), scalars.positive("radius", radius)

    def _terms(self, size: int) -> Terms:
        upper = filled(size, self.radius)
        return Terms(-upper, upper, filled(size, 1), self.k * self.radius)

    def _constraints(self, size: int) -> Constraints:
        def marginal(duals: Duals) -> float:
            capped = np.abs(duals.x) >= self.radius * (1 - ROUNDING)
            return 0.0 - float(self.k * duals.norms[0] + np.abs(duals.bounds[capped]).sum())

        return dataclasses.replace(super()._constraints(size), marginal=marginal)

    def _marginal(self, at: Optimum) -> Any:
        """The radius also sets the bounds, so their multipliers count."""
        feasible = ConvexSet._feasible(self, at.layout)
        assert feasible is not None
        return feasible.marginal(at.region, at.gradient, at.x, at.penalty)
