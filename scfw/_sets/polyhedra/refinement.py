"""Iterative refinement of a linear program's solution.

HiGHS's tolerances are absolute. So each answer is judged on the data as given, every row and column
by the size of its own terms, and what it misses is magnified and handed back to HiGHS.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._validation.types import Floats
from ..tolerances import ROUNDING, ROUNDOFF
from . import highs
from .highs import COST_SIZE, INFEASIBLE, OPTIMAL, UNBOUNDED, Answer, System, power_of_two

Bounds = tuple[Floats, Floats]

ROUNDS = 8  # each gains about nine digits, of the point or of the multipliers
GAP = 1e-12  # a gap this small, relative to the value's terms, is not worth another round
COST_NOISE = 4 * np.finfo(float).eps  # a reduced cost this small, relative to its terms, is 0
CONTRAST = 1e7  # the most that a correction's costs and bounds exceed what it has to mend
NO_POINT = "the Polytope is empty: no point meets all of its constraints"


class EmptyError(ValueError):
    pass


class UnboundedError(ValueError):
    pass


class Solution:
    """A point within the bounds, multipliers of the rows, and what keeps them from optimality."""

    def __init__(
        self, system: System, c: Floats, box: Bounds, x: Floats, multipliers: Floats
    ) -> None:
        self.system, self.c, self.box, self.x, self.multipliers = system, c, box, x, multipliers
        self.terms = system.terms(x)
        slack = system.b - system.A @ x
        self.slack = np.where(np.abs(slack) > ROUNDOFF * self.terms, slack, 0)
        self.excess = np.where(system.is_equality, np.abs(self.slack), np.maximum(-self.slack, 0))
        self.infeasibility = (self.excess / np.where(self.excess, self.terms, 1)).max(initial=0)

        reduced = c - multipliers @ system.A
        travel = np.maximum(np.where(reduced > 0, x - box[0], box[1] - x), 0)
        noise = np.where(np.isinf(travel), GAP, COST_NOISE)
        is_noise = np.abs(reduced) <= noise * (np.abs(c) + np.abs(multipliers) @ system.magnitudes)
        self.reduced, self.travel = np.where(is_noise, 0, reduced), np.where(is_noise, 0, travel)
        # The gap has a term from each variable and one from each row.
        self.gap_terms = np.abs(np.append(self.reduced * self.travel, multipliers * self.slack))
        self.gap = float(self.gap_terms.sum())
        self.allowed = GAP * float(np.abs(c) @ np.abs(x) + np.abs(multipliers) @ self.terms)
        self.bound = float(c @ x + multipliers @ slack - np.abs(self.reduced) @ self.travel)

    def correction(self, scaled: highs.Scaled) -> Answer:
        """Solve for the change of x and of the slacks, at their reduced costs."""
        system, (m, n) = self.system, self.system.A.shape
        units = np.append(scaled.units, scaled.row_units)
        costs = np.append(self.reduced, -self.multipliers) * units
        wrong = self.gap_terms > self.allowed / (m + n)
        distances = np.append(self.travel, np.abs(self.slack)) / units
        if self.infeasibility:
            zoom, radius = (self.excess / scaled.row_units).max(), CONTRAST
        else:
            zoom, radius = distances[wrong & np.isfinite(distances)].max(initial=0) or 1.0, np.inf
        size = np.abs(costs[wrong] if wrong.any() else costs).max()
        zoom, size = power_of_two(zoom), power_of_two(size / COST_SIZE)
        costs = np.clip(costs / size, -CONTRAST * COST_SIZE, CONTRAST * COST_SIZE)
        A = sparse.hstack([scaled.system.A, sparse.eye_array(m)], format="csr")
        # Rows that depend on each other agree only to rounding, which the zoom magnifies too.
        for play in (0, ROUNDOFF / 2 * self.terms):
            most = np.where(system.is_equality, play - self.slack, np.inf)
            lower = np.append(system.lower - self.x, -self.slack - play) / units / zoom
            upper = np.append(system.upper - self.x, most) / units / zoom
            bounds = np.maximum(lower, -radius), np.minimum(upper, radius)
            answer = highs.call(System(A, np.zeros(m), np.full(m, True), *bounds), costs)
            if answer.x is not None and answer.multipliers is not None:
                step = answer.x[:n]
                x = _add(self.x, step * zoom * scaled.units)
                x = np.select(
                    [step <= lower[:n], step >= upper[:n]], [system.lower, system.upper], x
                )
                y = _add(self.multipliers, answer.multipliers * size / scaled.row_units)
                y = np.where(system.is_equality, y, np.minimum(y, 0))
                return answer._replace(x=np.clip(x, system.lower, system.upper), multipliers=y)
        return answer


def _add(values: Floats, changes: Floats) -> Floats:
    """What is left of a cancellation is noise, and could never be small beside its own size."""
    sums = values + changes
    return np.where(np.abs(sums) > GAP * np.abs(values), sums, 0)


def _attempts(system: System, c: Floats, box: Bounds, failures: list[Answer]) -> Iterator[Solution]:
    for scaled in system.scalings():
        answer = scaled.solve(c)
        for _ in range(ROUNDS):
            if answer.x is None or answer.multipliers is None:
                failures.append(answer)
                break
            solution = Solution(system, c, box, answer.x, answer.multipliers)
            yield solution
            answer = solution.correction(scaled)


def solve(system: System, c: Floats, box: Bounds | None = None) -> Solution:
    """The best solution found. Its bound is finite. `box` is known to hold the feasible points."""
    failures: list[Answer] = []
    usable = []
    for solution in _attempts(system, c, box or (system.lower, system.upper), failures):
        if not solution.infeasibility and solution.gap <= solution.allowed:
            return solution
        if solution.infeasibility <= ROUNDING and solution.gap < np.inf:
            usable.append(solution)
    if usable:
        return min(usable, key=lambda solution: (solution.infeasibility, solution.gap))
    statuses = {failure.status for failure in failures}
    if UNBOUNDED in statuses:
        raise UnboundedError("the linear program over the Polytope is unbounded")
    if INFEASIBLE in statuses:
        raise EmptyError(NO_POINT)
    if statuses <= {OPTIMAL}:
        raise EmptyError(
            "the Polytope is empty or badly scaled: the best point that HiGHS finds breaks a "
            "constraint; loosen the constraints, or rescale the variables"
        )
    raise RuntimeError(f"HiGHS could not minimise over the Polytope: {failures[-1].message}")
