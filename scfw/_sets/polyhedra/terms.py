"""Bounds and one l1 budget: the polyhedra that the core's Budget holds, with faster oracles."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.kernels import value_range
from ..._validation.types import Floats
from .constraints import Constraints, Duals, Norm, Rows


class Terms(NamedTuple):
    """lower <= x <= upper and sum(cost * abs(x)) <= radius, or == radius. All flat."""

    lower: Floats
    upper: Floats
    cost: Floats
    radius: float
    equality: bool = False

    @property
    def is_l1_ball(self) -> bool:
        """With no weights at all, it is all of space."""
        return value_range(self.lower)[1] == -np.inf and value_range(self.upper)[0] == np.inf

    def constraints(self) -> Constraints:
        if not self.radius:
            return Constraints(self.lower, self.upper)
        if value_range(self.lower)[0] < 0:
            norm = Norm(self.cost, np.zeros(len(self.cost)), self.radius)
            return Constraints(self.lower, self.upper, norms=(norm,), marginal=norm_marginal)
        row = Rows.of(self.cost[None], self.radius if self.equality else -np.inf, self.radius)
        return Constraints(self.lower, self.upper, row, marginal=row_marginal)


def budget_starts(budget: Any) -> Iterator[Floats]:
    """The sparsest first, the most central last."""
    *_, equality = budget.terms()
    if not equality:
        yield budget.py_repair(np.zeros(budget.n))
    yield budget.centre()


def row_marginal(duals: Duals) -> Any:
    return 0.0 - float(duals.rows[0])


def norm_marginal(duals: Duals) -> Any:
    return 0.0 - float(duals.norms[0])


def as_terms(constraints: Constraints) -> tuple[Terms, float] | None:
    """If that is all they are; with the factor that turns their row into the cost."""
    lower, upper = constraints.lower, constraints.upper
    rows, norms = constraints.rows, constraints.norms
    cost = np.zeros(len(lower))
    if len(rows.low) + len(norms) != 1:
        return None if len(rows.low) or norms else (Terms(lower, upper, cost, 0.0), 1.0)
    if norms:
        cost, centre, radius = norms[0]
        return None if centre.any() or not radius else (Terms(lower, upper, cost, radius), 1.0)
    factor = 1 / rows.value[np.abs(rows.value).argmax()]
    cost[rows.column] = costs = rows.value * factor
    low, radius = sorted((rows.low[0] * factor, rows.high[0] * factor))
    if (costs <= 0).any() or lower[rows.column].any() or not 0 < radius < np.inf:
        return None
    if low <= 0 or (low == radius and costs @ upper[rows.column] >= radius):
        return Terms(lower, upper, cost, float(radius), bool(low > 0)), float(factor)
    return None
