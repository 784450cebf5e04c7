"""Linear programs over one polytope."""

import contextlib
import dataclasses
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._validation.types import Array, Floats
from ..tolerances import ROUNDING, size_of_zero
from .highs import MARGIN, System
from .refinement import NO_POINT, Bounds, EmptyError, UnboundedError, solve

OWN_UNITS = MARGIN / 10  # a variable this much smaller than the set has a size of its own
LOOSE_BOX = 1e3  # a box this much wider than the set's vertices says nothing of the set's size


class LinearProgram:
    """Rows that can be met only to rounding are loosened by the least that lets them be met."""

    def __init__(self, given: System) -> None:
        """The largest entry of each row is near 1."""
        self._given, self.lower, self.upper = given, given.lower, given.upper

    @cached_property
    def _feasible(self) -> tuple[System, Floats]:
        """The system that is solved, and a point of it."""
        with contextlib.suppress(EmptyError):
            return self._given, _any_point(self._given)
        loosened = _loosen(self._given)
        return loosened, _any_point(loosened)

    @property
    def point(self) -> Floats:
        """Raises if the polyhedron is empty."""
        return self._feasible[1]

    @cached_property
    def box(self) -> Bounds:
        """Bounds that hold the polyhedron, and are finite if it is bounded."""
        system = self._feasible[0]
        with contextlib.suppress(UnboundedError):
            return system.implied_bounds(*_enclose(system))
        return system.implied_bounds(self.lower, self.upper)

    def minimise(self, c: Floats) -> tuple[Floats, float]:
        """The bound comes from the duals, so it holds whatever HiGHS's tolerances let pass."""
        size = float(np.abs(c).max()) or 1.0
        solution = solve(self._feasible[0], c / size, self.box)
        return solution.x, min(solution.bound * size, float(c @ solution.x))

    def nearest(self, x: Floats) -> Floats:
        """The point that differs least from x in the l1 norm, each entry in its own size."""
        return _nearest(self._feasible[0], x, self._sizes(x))

    def misses(self, x: Floats, tol: float) -> tuple[Array, Array]:
        """The rows, and the entries' bounds, that x breaks by more than tol of their size."""
        rows = self._given.excess(x) > tol * self._given.terms(x)
        outside = np.maximum(self.lower - x, x - self.upper)
        entries = outside > tol * np.abs(x)
        if rows.any() or entries.any():
            system, sizes = self._feasible[0], self._sizes(x)
            rows &= system.excess(x) > tol * np.maximum(
                system.terms(x), system.largest_terms(sizes)
            )
            entries &= outside > tol * sizes
        return np.flatnonzero(rows), np.flatnonzero(entries)

    @cached_property
    def _width(self) -> float:
        lower, upper = self.box
        if np.isinf(upper - lower).any():  # then the sides and bounds are all that gives a size
            ends = np.abs(np.concatenate([self._given.b, self.lower, self.upper]))
            return size_of_zero(ends[np.isfinite(ends)].max(initial=0) or 1.0)
        widths = (upper - lower)[upper > lower]
        return min(widths.min(initial=np.inf), LOOSE_BOX * _extent(self._feasible[0]))

    def _sizes(self, x: Floats) -> Floats:
        """What a miss in each entry of x is measured by."""
        whole, own = float(np.abs(x).max()) + self._width, np.abs(self.box).max(axis=0)
        return np.where((own > 0) & (own < OWN_UNITS * whole), own, whole)


def _any_point(system: System) -> Floats:
    solution = solve(system, np.zeros(len(system.lower)))
    if solution.infeasibility:
        raise EmptyError(NO_POINT)
    return solution.x


def _enclose(system: System) -> Bounds:
    """No slack is larger than all of them together, which one linear program bounds."""
    lower, upper = system.lower, system.upper
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    if has_lower.all() and has_upper.all():
        return lower, upper
    free, inward = ~has_lower & ~has_upper, 1.0 * has_lower - has_upper
    ends = np.where(has_lower, lower, np.where(has_upper, upper, 0))
    counted = 1.0 * (~system.is_equality & (system.magnitudes @ free > 0))
    furthest = solve(system, counted @ system.A - inward)
    reach = max(counted @ system.b - furthest.bound - inward @ ends, 0)
    reach += MARGIN * (
        np.abs(inward) @ (np.abs(furthest.x) + np.abs(ends)) + counted @ furthest.terms
    )
    lower = np.where(has_lower, lower, ends - reach * ~free)
    upper = np.where(has_upper, upper, ends + reach * ~free)
    if free.any():
        middle, half = lower / 2 + upper / 2, upper / 2 - lower / 2
        centre, spread = _solve_interval(
            system.A[:, np.flatnonzero(free)].toarray(),
            system.b - system.A @ middle - counted * reach / 2,
            system.magnitudes @ half + counted * reach / 2,
        )
        lower[free], upper[free] = centre - spread, centre + spread
    return lower, upper


def _solve_interval(A: Floats, middle: Floats, half: Floats) -> tuple[Floats, Floats]:
    """A centre and half-widths for the x that bring A @ x within `half` of `middle`."""
    columns = np.abs(A).max(axis=0, initial=0)
    if not columns.all():
        raise UnboundedError
    rows = np.abs(A / columns).max(axis=1)
    rows[rows == 0] = np.inf
    scaled = A / columns / rows[:, None]
    inverse = np.linalg.pinv(scaled)
    error = np.abs(inverse @ scaled - np.eye(len(columns))).sum(axis=1).max()
    if not error < 1 / 2:
        raise UnboundedError
    centre, spread = inverse @ (middle / rows), np.abs(inverse) @ (half / rows)
    spread += (MARGIN * np.abs(inverse) @ np.abs(middle / rows)) + 2 * error * (
        np.abs(centre) + spread
    ).max()
    return centre / columns, spread / columns


def _extent(system: System) -> float:
    """The largest entry of two opposite vertices."""
    direction = np.linspace(1, 2, len(system.lower))
    return max(float(np.abs(solve(system, c).x).max()) for c in (direction, -direction))


def _nearest(system: System, x: Floats, sizes: Floats) -> Floats:
    n, identity = len(x), sparse.eye_array(len(x))
    moves = system.with_columns(sparse.csr_array((len(system.b), 2 * n)), 0, np.inf)
    moves = moves.with_rows(sparse.hstack([identity, identity, -identity]), x, True)
    weights = np.divide(sizes.max(), sizes, out=np.ones(n), where=sizes > 0)
    return solve(moves, np.concatenate([np.zeros(n), weights, weights])).x[:n]


def _loosen(system: System) -> System:
    """Move the sides by the least that admits a point. Raises if that is more than rounding."""
    (m, n), identity = system.A.shape, sparse.eye_array(len(system.b))
    elastic = system.with_columns(sparse.hstack([identity, -identity]), 0, np.inf)
    sizes = np.ones(m)
    for _ in range(2):  # the first pass finds the rows' sizes, by which the second shares the miss
        x = solve(elastic, np.append(np.zeros(n), np.tile(sizes.min(initial=1) / sizes, 2))).x[:n]
        sides = np.where(system.excess(x) > 0, system.A @ x, system.b)
        loosened = dataclasses.replace(system, b=sides)
        # Far from the origin, large terms would excuse any miss.
        terms = system.terms(_nearest(loosened, np.zeros(n), np.ones(n)))
        if (system.excess(x) > ROUNDING * terms).any():
            extent = np.inf
            with contextlib.suppress(ValueError):  # it may be unbounded
                extent = _extent(loosened)
            terms = np.maximum(terms, size_of_zero(extent))
        sizes = np.where(terms > 0, terms, 1)
    if (system.excess(x) > ROUNDING * terms).any():
        raise EmptyError(NO_POINT)
    return loosened
