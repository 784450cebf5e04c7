"""Sets that the core's Budget represents: bounds on each entry, and one weighted l1 budget."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._core.kernels import all_close, filled
from .._core.sets import Budget, Region
from .._validation import arrays, labels
from .._validation.layout import Layout, Symmetric
from .._validation.optional import is_instance
from .._validation.types import Array, Floats, Shape
from .base import Optimum, Projectable
from .polyhedra.constraints import Constraints
from .polyhedra.feasible import Feasible
from .polyhedra.terms import Terms, budget_starts
from .tolerances import ROUNDING, ROUNDOFF, bound_sizes, uncross


def spread(value: Any, size: int) -> Floats:
    """A scalar or an array of this size, as a flat array."""
    return value.reshape(-1) if getattr(value, "ndim", 0) else filled(size, float(value))


class BudgetSet(Projectable):
    _origin: Floats | None = None  # if the terms are those of x less this point

    @abstractmethod
    def _terms(self, size: int) -> Terms: ...

    def _constraints(self, size: int) -> Constraints:
        return self._terms(size).constraints()

    def _feasible(self, layout: Layout) -> Feasible | None:
        return None if self._origin is None else super()._feasible(layout)

    def _shift(self, size: int) -> Floats:
        return spread(0.0 if self._origin is None else self._origin, size)

    def _per_entry(
        self, name: str, value: Any, entries: Array | None = None, *, infinite: bool = False
    ) -> Floats:
        """Read a parameter that is a scalar or has an entry for each coordinate.

        `entries` stand in for its numbers, if those had to be adjusted.
        """
        array = arrays.finite(name, value if entries is None else entries, infinite_ok=infinite)
        if array.ndim:
            if self._shape not in (None, array.shape):
                raise ValueError(f"{name} has shape {array.shape}, which is not {self._shape}")
            self._shape = array.shape
            self._axes = labels.match(self._axes, labels.read(name, value))
        if is_instance(value, "pandas", "Series", "DataFrame"):
            self._indexed += ((name, value),)
        return array

    def _budget(self, size: int) -> Budget:
        return Budget(*self._terms(size))

    def _check_layout(self, layout: Layout) -> None:
        super()._check_layout(layout)
        for name, value in self._indexed:
            labels.check(name, value, layout.labels, "column")

    def _region(self, layout: Layout) -> Region:
        if not isinstance(layout, Symmetric):
            return self._budget(layout.size)
        terms = self._terms(layout.shape[0] ** 2)
        lower, upper = uncross(*layout.pack_bounds(terms.lower, terms.upper))
        cost = layout.pack(terms.cost.reshape(layout.shape))
        radius = terms.radius
        if terms.equality:
            radius = min(radius, float(cost[cost > 0] @ upper[cost > 0]))
        if (lower > upper).any() or radius < terms.radius * (1 - ROUNDING):
            raise ValueError(f"the constraint {type(self).__name__} holds no symmetric matrix")
        return Budget(lower, upper, cost, radius, terms.equality)

    def _minimise(self, c: Array) -> tuple[Array, float]:
        budget, flat = self._budget(c.size), c.reshape(-1)
        vertex, bound = budget.py_lmo(flat)
        if budget.unbounded and bound == -np.inf:
            lower, upper, cost, *_ = self._terms(c.size)
            runaway = (cost == 0) & (flat != 0) & np.isinf(np.where(flat < 0, upper, lower))
            entry = arrays.at("c", arrays.first(runaway.reshape(c.shape)))
            raise ValueError(
                f"the set is unbounded where its weight is 0 or its bound is infinite, and {entry} "
                "is not 0, so c has no minimum over it"
            )
        if self._origin is not None:
            shift = self._shift(c.size)
            vertex, bound = vertex + shift, bound + float(flat @ shift)
        return vertex.reshape(c.shape), bound

    def _project(self, x: Array) -> Array:
        shift = self._shift(x.size)
        return (self._budget(x.size).py_project(x.reshape(-1) - shift) + shift).reshape(x.shape)

    def _violation(self, x: Array, tol: float) -> str | None:
        lower, upper, cost, radius, equality = self._terms(x.size)
        shift = self._shift(x.size)
        flat, whole = x.reshape(-1) - shift, radius + float(cost @ np.abs(shift))
        outside = np.flatnonzero((flat < lower) | (flat > upper))
        if len(outside):  # an open side gives no size, so the point's own stands in
            ends = np.nan_to_num(
                [lower, upper], posinf=np.abs(flat).max(), neginf=-np.abs(flat).max()
            )
            sizes = bound_sizes(*ends)
        for j in outside:
            size = whole / cost[j] if cost[j] else sizes[j]
            if not lower[j] - tol * size <= flat[j] <= upper[j] + tol * size:
                position = [int(i) for i in np.unravel_index(j, x.shape)]
                low, value, high = np.array([lower[j], flat[j], upper[j]]) + shift[j]
                return f"entry {position} is {value:g}, not in [{low:g}, {high:g}]"
        used = float((cost * np.abs(flat)).sum())
        if equality and abs(used - radius) > tol * whole:
            return f"it sums to {used + shift.sum():.12g}, not to {radius + shift.sum():g}"
        if used > radius + tol * whole:
            measure = "distance from the centre" if shift.any() else "norm"
            return f"its l1 {measure} is {used:.12g}, more than {radius:g}"
        return None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        layout = Layout(shape)
        starts = self._starts(layout, self._budget(layout.size))
        return (layout.unpack(start + self._shift(layout.size)) for start in starts)

    def _starts(self, layout: Layout, region: Region) -> Iterable[Floats]:
        return budget_starts(region)

    def _admit(self, x0: Array, layout: Layout, region: Region) -> Floats:
        flat = layout.pack(x0)
        start = region.py_repair(flat)  # which is in the set
        return start if all_close(start, flat, ROUNDOFF, 0) else super()._admit(x0, layout, region)

    def _marginal(self, at: Optimum) -> Any:
        if not hasattr(self, "radius"):
            return None
        return 0.0 - at.region.py_multipliers(at.gradient, at.x)[0]
