"""Linear programs over one polytope, by SciPy's HiGHS."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, sparse

from .._types import Floats

OPTIMAL, INFEASIBLE, UNBOUNDED = 0, 2, 3
COST_SIZE = 1e4  # HiGHS's tolerances are absolute, so larger costs are resolved more finely
TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9}


@dataclass
class LinearProgram:
    """A_ub x <= b_ub, A_eq x == b_eq, lower <= x <= upper, with rows of largest entry 1."""

    A_ub: Any
    b_ub: Floats
    A_eq: Any
    b_eq: Floats
    lower: Floats
    upper: Floats

    def solve(self, c: Floats) -> Any:
        terms = (c, self.A_ub, self.b_ub, self.A_eq, self.b_eq)
        bounds = np.column_stack([self.lower, self.upper])
        # Presolve can end on "infeasible or unbounded", and tight tolerances on no verdict at all.
        for options in (TIGHT, {**TIGHT, "presolve": False}, {"presolve": False}):
            result = optimize.linprog(*terms, bounds, method="highs-ds", options=options)
            if result.status == OPTIMAL:
                return result
        if result.status == INFEASIBLE:
            raise ValueError("the Polytope is empty: no point meets all of its constraints")
        if result.status == UNBOUNDED:
            raise ValueError("the Polytope is unbounded; add bounds or constraints that enclose it")
        raise RuntimeError(f"HiGHS could not minimise over the Polytope: {result.message}")

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """Finite bounds that hold the polytope. Raises if it is empty or unbounded."""
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        # No variable with one bound is further from it than all such variables are together.
        inward = 1.0 * has_lower - has_upper
        ends = np.where(has_lower, self.lower, np.where(has_upper, self.upper, 0))
        reach = max(float(inward @ (self.solve(-inward).x - ends)), 0) * (1 + 1e-6)
        lower = np.where(has_lower, self.lower, self.upper - reach)
        upper = np.where(has_upper, self.upper, self.lower + reach)
        for j in np.flatnonzero(~has_lower & ~has_upper):
            unit = np.eye(1, len(lower), j)[0]
            lower[j], upper[j] = self.solve(unit).x[j], self.solve(-unit).x[j]
        return lower, upper

    def minimise(self, c: Floats) -> tuple[Floats, float]:
        """The bound comes from the duals, so it holds whatever HiGHS's tolerances let pass."""
        size = float(np.abs(c).max()) or 1.0
        scaled = c / size * COST_SIZE
        result = self.solve(scaled)
        vertex = np.clip(result.x, self.lower, self.upper)
        prices, multipliers = np.minimum(result.ineqlin.marginals, 0), result.eqlin.marginals
        reduced = scaled - self.A_ub.T @ prices - self.A_eq.T @ multipliers
        bound = prices @ self.b_ub + multipliers @ self.b_eq
        bound += reduced @ np.where(reduced > 0, *self.box)
        return vertex, min(float(bound) / COST_SIZE * size, float(c @ vertex))

    def centre(self) -> Floats:
        """The point with the largest least slack."""
        n, (lower, upper) = len(self.lower), self.box
        wide = upper > lower
        identity = sparse.eye_array(n, format="csr")[np.flatnonzero(wide)]
        rows = sparse.vstack([self.A_ub, identity, -identity])
        lifted = LinearProgram(
            sparse.hstack([rows, np.ones((rows.shape[0], 1))]),
            np.concatenate([self.b_ub, upper[wide], -lower[wide]]),
            sparse.hstack([self.A_eq, sparse.csr_array((len(self.b_eq), 1))]),
            self.b_eq,
            np.append(self.lower, 0),
            np.append(self.upper, (upper - lower).max()),
        )
        return np.clip(lifted.solve(-np.eye(1, n + 1, n)[0]).x[:n], self.lower, self.upper)
