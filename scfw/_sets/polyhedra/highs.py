"""Calls to SciPy's HiGHS, in units that suit its absolute tolerances and limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from ..._validation.types import Array, Floats
from ..tolerances import ROUNDING

OPTIMAL, INFEASIBLE, UNBOUNDED, NO_VERDICT = 0, 2, 3, 4
COST_SIZE = 1e4  # larger costs are resolved more finely
TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9}
# Presolve can end on "infeasible or unbounded", and tight tolerances on no verdict at all.
ATTEMPTS = (TIGHT, {**TIGHT, "presolve": False}, {"presolve": False})
PIVOTS = 20  # for each row and column; a few suffice, unless tight tolerances make HiGHS cycle
LEAST_COEFFICIENT = 1e-8  # HiGHS reads a tenth of this as 0
GREATEST_COEFFICIENT = 1e8  # lifting a row further costs more digits than its least entry holds
SCALING_PASSES = 8  # geometric scaling settles in a few
PROPAGATION_PASSES = 4  # bounds may shrink for ever, and the first passes find their magnitude
MARGIN = 1e-6  # of an implied bound, relative to the terms that imply it


@dataclass
class System:
    """A x <= b, with == in the rows that are equalities, and lower <= x <= upper."""

    A: Any
    b: Floats
    is_equality: Array
    lower: Floats
    upper: Floats

    @cached_property
    def magnitudes(self) -> Any:
        return abs(self.A)

    @cached_property
    def entries(self) -> Any:
        entries = sparse.coo_array(self.A, dtype=float, copy=True)
        entries.eliminate_zeros()
        return entries

    def excess(self, x: Floats) -> Floats:
        """By how much x breaks each row."""
        residual = self.A @ x - self.b
        return np.where(self.is_equality, np.abs(residual), np.maximum(residual, 0))

    def terms(self, x: Floats) -> Floats:
        """The size of what each row sums at x."""
        return np.asarray(self.magnitudes @ np.abs(x) + np.abs(self.b))

    def largest_terms(self, x: Floats) -> Floats:
        row, column = self.entries.row, self.entries.col
        return _extremes(row, np.abs(self.entries.data * x[column]), len(self.b))[1]

    def with_columns(self, columns: Any, lower: Any, upper: Any) -> "System":
        """The same rows, with further variables."""
        ones = np.ones(columns.shape[1])
        bounds = np.append(self.lower, lower * ones), np.append(self.upper, upper * ones)
        A = sparse.hstack([self.A, columns], format="csr")
        return System(A, self.b, self.is_equality, *bounds)

    def with_rows(self, rows: Any, b: Floats, is_equality: bool) -> "System":
        A, kinds = sparse.vstack([self.A, rows], format="csr"), np.full(len(b), is_equality)
        return System(
            A, np.append(self.b, b), np.append(self.is_equality, kinds), self.lower, self.upper
        )

    def implied_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Tighten bounds on the solutions by what each row leaves for each of its variables."""
        mirrored = self.with_rows(-self.A[self.is_equality], -self.b[self.is_equality], False)
        entries, b = mirrored.entries, mirrored.b
        row, column, a = entries.row, entries.col, entries.data
        lower, upper, rising = lower.copy(), upper.copy(), a > 0
        for _ in range(PROPAGATION_PASSES):
            least = a * np.where(rising, lower[column], upper[column])
            is_open = np.isinf(least)
            least[is_open] = 0
            least -= MARGIN * np.abs(least)
            others, sizes, opens = (
                np.bincount(row, part, len(b))[row] for part in (least, np.abs(least), is_open)
            )
            room = b[row] + MARGIN * np.abs(b[row]) - (others - least) + ROUNDING * sizes
            with np.errstate(over="ignore"):
                ends = np.where(opens > is_open, np.inf, room) / a
            np.minimum.at(upper, column[rising], ends[rising])
            np.maximum.at(lower, column[~rising], ends[~rising])
        return lower, upper

    def scalings(self) -> Iterator["Scaled"]:
        """No choice of units suits every system. The first suits all that are well scaled."""
        yield self._in_common_units
        yield from self._in_own_units

    @cached_property
    def _in_common_units(self) -> "Scaled":
        return Scaled(self, self._near_the_data(np.ones(len(self.lower)), self.b))

    @cached_property
    def _in_own_units(self) -> list["Scaled"]:
        """Units that even out the matrix, at two sizes; then each variable's greatest and least."""
        (m, n), row, column = self.A.shape, self.entries.row, self.entries.col
        sizes, even = np.abs(self.entries.data), np.ones(n)
        for _ in range(SCALING_PASSES):
            divisors = _middles(row, sizes * even[column], m)
            even = 1 / _middles(column, sizes / divisors[row], n)
        largest = even * np.abs(self.b / divisors).max(initial=0)
        even = self._near_the_data(even, self.b / divisors)
        ends = np.abs(self.implied_bounds(self.lower, self.upper))
        reaches = np.append(np.abs(self.b[row]) / sizes, ends)
        least = _extremes(np.concatenate([column, np.arange(n), np.arange(n)]), reaches, n)[0]
        choices = even, largest, ends.max(axis=0), least
        return [Scaled(self, np.where(_is_size(units), units, even)) for units in choices]

    def _near_the_data(self, units: Floats, sides: Floats) -> Floats:
        """The units, times the number nearest to 1 within the range of the sides and bounds."""
        sizes = np.abs(np.concatenate([sides, self.lower / units, self.upper / units]))
        sizes = sizes[_is_size(sizes)]
        return units * (np.clip(1.0, sizes.min(), sizes.max()) if len(sizes) else 1.0)


def _is_size(values: Floats) -> Array:
    return (values > 0) & (values < np.inf)


def _extremes(groups: Array, sizes: Floats, count: int) -> tuple[Floats, Floats]:
    """The least and the greatest of each group's sizes; inf and 0 if it has none."""
    least, greatest, known = np.full(count, np.inf), np.zeros(count), _is_size(sizes)
    np.minimum.at(least, groups[known], sizes[known])
    np.maximum.at(greatest, groups[known], sizes[known])
    return least, greatest


def _middles(groups: Array, sizes: Floats, count: int) -> Floats:
    least, greatest = _extremes(groups, sizes, count)
    return np.sqrt(np.where(greatest > 0, least, 1)) * np.sqrt(np.where(greatest > 0, greatest, 1))


def power_of_two(sizes: Any) -> Any:
    """Scaling by one rounds nothing."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


class Answer(NamedTuple):
    """What HiGHS says. There is no point unless it is optimal and nearly meets the rows."""

    status: int
    message: str = ""
    x: Floats | None = None
    multipliers: Floats | None = None


class Scaled:
    """A system in the variables x / units, with each row divided by its row_units."""

    def __init__(self, system: System, units: Floats) -> None:
        self.units, entries = power_of_two(units), system.entries.copy()
        entries.data *= self.units[entries.col]
        least, greatest = _extremes(entries.row, np.abs(entries.data), len(system.b))
        divisors = np.clip(least / LEAST_COEFFICIENT, greatest / GREATEST_COEFFICIENT, greatest)
        self.row_units = power_of_two(np.where(greatest > 0, divisors, self.units.min()))
        entries.data /= self.row_units[entries.row]
        bounds = system.lower / self.units, system.upper / self.units
        self.system = System(
            entries.tocsr(), system.b / self.row_units, system.is_equality, *bounds
        )

    def solve(self, c: Floats) -> Answer:
        size = power_of_two(np.abs(c * self.units).max() / COST_SIZE)
        answer = call(self.system, c * self.units / size)
        if answer.x is None or answer.multipliers is None:
            return answer
        multipliers = answer.multipliers * size / self.row_units
        return answer._replace(x=answer.x * self.units, multipliers=multipliers)


def call(system: System, c: Floats) -> Answer:
    equal, bounds = system.is_equality, np.column_stack([system.lower, system.upper])
    rows = system.A[~equal], system.b[~equal], system.A[equal], system.b[equal]
    for attempt in ATTEMPTS:
        options = {**attempt, "maxiter": PIVOTS * sum(system.A.shape)}
        result = optimize.linprog(c, *rows, bounds, method="highs-ds", options=options)
        if result.status == NO_VERDICT and attempt is ATTEMPTS[-1]:  # on costs that nearly tie
            result = optimize.linprog(c, *rows, bounds, method="highs-ipm", options=options)
        if result.status != OPTIMAL:
            continue
        x = np.clip(result.x, system.lower, system.upper)
        if (system.excess(x) <= ROUNDING * system.terms(np.abs(x) + 1)).all():
            multipliers = np.empty(len(equal))
            multipliers[~equal] = np.minimum(result.ineqlin.marginals, 0)
            multipliers[equal] = result.eqlin.marginals
            return Answer(OPTIMAL, x=x, multipliers=multipliers)
    return Answer(result.status, result.get("message", ""))
