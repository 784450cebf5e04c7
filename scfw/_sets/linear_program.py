"""Linear programs over one polytope, by SciPy's HiGHS."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from .._types import Floats

OPTIMAL, INFEASIBLE, UNBOUNDED = 0, 2, 3
COST_SIZE = 1e4  # HiGHS's tolerances are absolute, so larger costs are resolved more finely
TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9}
# Presolve can end on "infeasible or unbounded", and tight tolerances on no verdict at all.
ATTEMPTS = (TIGHT, {**TIGHT, "presolve": False}, {"presolve": False})
NEGLECTED, INFINITE = 1e-9, 1e20  # HiGHS reads such a coefficient as 0, and such a bound as none


class Solution(NamedTuple):
    x: Floats
    prices: Floats  # of the inequalities
    multipliers: Floats  # of the equalities


def _unit(least: Any, greatest: Any) -> Floats:
    """The power of two nearest to 1 within a range of sizes, or 1 if the range is empty."""
    sizes = np.where(least <= greatest, np.clip(1.0, least, greatest), 1.0)
    return np.asarray(np.exp2(np.round(np.log2(sizes))))


def _in_units(A: Any, b: Floats, units: Floats) -> tuple[Any, Floats, Floats]:
    """The rows for x / units, again with largest entry 1, and what each was divided by."""
    scaled = sparse.coo_array(A, copy=True)
    scaled.data *= units[scaled.col]
    sizes = np.zeros(len(b))
    np.maximum.at(sizes, scaled.row, np.abs(scaled.data))
    sizes[sizes == 0] = units.min()
    scaled.data /= sizes[scaled.row]
    return scaled, b / sizes, sizes


class _Scaled:
    """A program in the variables x / units, for HiGHS's tolerances and limits are absolute."""

    def __init__(self, program: "LinearProgram", units: Floats) -> None:
        self.units = units
        self.A_ub, self.b_ub, self.ub_sizes = _in_units(program.A_ub, program.b_ub, units)
        self.A_eq, self.b_eq, self.eq_sizes = _in_units(program.A_eq, program.b_eq, units)
        self.bounds = np.column_stack([program.lower, program.upper]) / units[:, None]

    def solve(self, c: Floats, options: dict[str, Any]) -> tuple[Any, Solution | None]:
        """HiGHS's result, and the solution if there is one that meets the constraints."""
        size = float(np.abs(c * self.units).max()) / COST_SIZE or 1.0
        terms = (c * self.units / size, self.A_ub, self.b_ub, self.A_eq, self.b_eq, self.bounds)
        result = optimize.linprog(*terms, method="highs-ds", options=options)
        if result.status != OPTIMAL:
            return result, None
        y = np.clip(result.x, *self.bounds.T)
        allowed = 1e-9 * (np.abs(y) + 1)
        if (self.A_ub @ y - self.b_ub > abs(self.A_ub) @ allowed).any():
            return result, None
        if (np.abs(self.A_eq @ y - self.b_eq) > abs(self.A_eq) @ allowed).any():
            return result, None
        prices = np.minimum(result.ineqlin.marginals, 0) * size / self.ub_sizes
        return result, Solution(
            y * self.units, prices, result.eqlin.marginals * size / self.eq_sizes
        )


@dataclass
class LinearProgram:
    """A_ub x <= b_ub, A_eq x == b_eq, lower <= x <= upper, with rows of largest entry 1."""

    A_ub: Any
    b_ub: Floats
    A_eq: Any
    b_eq: Floats
    lower: Floats
    upper: Floats

    @cached_property
    def _scalings(self) -> list[_Scaled]:
        """One unit for all variables; then one for each, if HiGHS would misread the first."""
        n, sides = len(self.lower), np.abs(np.append(self.b_ub, self.b_eq))
        ends = np.nan_to_num(np.abs([self.lower, self.upper]), posinf=0)
        sizes = np.append(sides[sides > 0], ends[ends > 0])
        common = _unit(sizes.min(initial=np.inf), sizes.max(initial=0))
        scalings = [_Scaled(self, np.full(n, common))]
        entries = sparse.vstack([self.A_ub, self.A_eq], format="coo", dtype=float)
        entries.eliminate_zeros()
        if (np.abs(entries.data) <= NEGLECTED).any() or (sizes >= INFINITE * common).any():
            columns = np.concatenate([entries.col, np.arange(n), np.arange(n)])
            reaches = np.append(sides[entries.row] / np.abs(entries.data), ends)
            known = (reaches > 0) & np.isfinite(reaches)
            least, greatest = np.full(n, np.inf), np.zeros(n)
            np.minimum.at(least, columns[known], reaches[known])
            np.maximum.at(greatest, columns[known], reaches[known])
            scalings.append(_Scaled(self, _unit(least, greatest)))
        return scalings

    def solve(self, c: Floats) -> Solution:
        for scaled in self._scalings:
            for options in ATTEMPTS:
                result, solution = scaled.solve(c, options)
                if solution is not None:
                    return solution
        if result.status == INFEASIBLE:
            raise ValueError("the Polytope is empty: no point meets all of its constraints")
        if result.status == UNBOUNDED:
            raise ValueError("the Polytope is unbounded; add bounds or constraints that enclose it")
        if result.status == OPTIMAL:
            raise ValueError(
                "the Polytope is empty or badly scaled: the best point that HiGHS finds breaks a "
                "constraint; loosen the constraints, or rescale the variables"
            )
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
            unit = np.eye(1, len(lower), int(j))[0]
            lower[j], upper[j] = self.solve(unit).x[j], self.solve(-unit).x[j]
        return lower, upper

    def minimise(self, c: Floats) -> tuple[Floats, float]:
        """The bound comes from the duals, so it holds whatever HiGHS's tolerances let pass."""
        size = float(np.abs(c).max()) or 1.0
        scaled = c / size
        vertex, prices, multipliers = self.solve(scaled)
        reduced = scaled - self.A_ub.T @ prices - self.A_eq.T @ multipliers
        bound = prices @ self.b_ub + multipliers @ self.b_eq
        bound += reduced @ np.where(reduced > 0, *self.box)
        return vertex, min(float(bound) * size, float(c @ vertex))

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
        return lifted.solve(-np.eye(1, n + 1, n)[0]).x[:n]
