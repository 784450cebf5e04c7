"""Solves again from where a solve has ended, in the three cases that call for it.

An objective's non-negative rows are left out until a point breaks them. The minimum without them is
no higher, so the gap of a point that meets them is true. KL's rows enter in the same way once a
solve has stalled against them. And where Newton's method stalls on a polyhedron's multipliers, or
for want of entries that were screened out, its linear program on all of them takes over.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._sets.base import ConvexSet
from .._sets.polyhedra.refinement import EmptyError
from .._sets.polytope import LinearRows
from .._sets.tolerances import ROUNDING, ROUNDOFF
from .._validation.types import Array
from .entropy_rows import RETREATS, edge_rows, entropy_terms
from .problem import Problem
from .result import Result, Status, conclude

ROWS_PER_STAGE = 200  # or five for each variable, or as many as have entered already
ASKED_FOR = (Status.CONVERGED, Status.CALLBACK)
VERDICT = ("success", "status", "message")  # the fields of a result that follow from the rest


class RunOffError(ValueError):
    """The objective is unbounded below over the constraints that it was given."""


class Stages:
    def __init__(self, problem: Problem, run: Callable[[Problem], Result]) -> None:
        self.first, self.problem, self.run, self.settings = problem, problem, run, problem.settings
        self.rows = problem.objective._nonnegative_rows
        self.entered = [np.zeros(0, np.intp) for _ in self.rows]
        self.enclosures: list[ConvexSet] = []  # stand in for the constraint, once rows have entered
        self.cuts: list[ConvexSet] = []
        self.start = problem.start  # the last point that is known to meet everything
        self.nit = self.shown = 0  # iterations of earlier stages, and of this one up to that point
        self.earlier: list[tuple[Any, int]] = []
        self.origin = problem.point() if entropy_terms(problem.objective) else None
        self.stalled: Result | None = None  # the best stall against KL's rows
        self.edges: list[ConvexSet] = []
        self.retreats = list(RETREATS)

    def solve(self) -> Result:
        """Closes the problems' models."""
        by_vertices = False
        while True:
            try:
                result = self._stage()
                if result is not None and self._enter_edge(result):
                    self._leave(result, result.nit)
                elif result is not None and not by_vertices and self._has_other_way(result):
                    self._leave(result, result.nit)
                    self.start, by_vertices = result.x, True
                elif result is not None:
                    return result if self.problem is self.first else self._joined(result)
            finally:
                self.problem.model.close()
            self.problem = self._next(by_vertices)

    def _stage(self) -> Result | None:
        """None if it has met a point that breaks a row."""
        problem, self.shown = self.problem, 0
        if self.origin is not None and self.start is None and problem.bare.polyhedron():
            self.origin = problem.point()  # a retreat toward it must keep the rows
            if self._enter_broken(self.origin):
                return None
        if self.settings.callback and (self.rows or self.nit):
            problem.settings = dataclasses.replace(problem.settings, callback=self._show)
        try:
            result = self.run(problem)
        except RunOffError:
            if not self._enter_broken(problem.point()):
                raise
            result = None
        if result is None or self._enter_broken(result["x"]):
            self._leave(result, self.shown)
            return None
        return result

    def _has_other_way(self, result: Result) -> bool:
        region = self.problem.region
        if result["status"] != Status.STALLED or self.stalled is not None:
            return False
        return self.problem.is_screened or (
            self.settings.method in ("auto", "newton")
            and not (region.unbounded or region.penalised)
            and region.by_vertices() is not region
        )

    def _enter_edge(self, result: Result) -> bool:
        """After a stall, make the edge of KL's domain a constraint. Returns whether it did."""
        first = self.first
        if self.origin is None or result.status != Status.STALLED or not self.retreats:
            return False
        if self.settings.first_order or first.bare.polyhedron() is None:
            return False
        if result.gap < ROUNDING * abs(result.fun):  # no more than rounding is left to gain
            return False
        start = result.x + self.retreats[0] * (self.origin - result.x)
        if not first.objective.value(start) < np.inf:  # the origin was inside only by rounding
            return False
        flat = first.layout.pack(result.x)
        most = max(ROWS_PER_STAGE, 5 * len(flat)) << len(RETREATS) - len(self.retreats)
        rows = edge_rows(first.objective, flat, most, first.bare.nonnegative)
        if rows:
            self.enclosures, self.edges = list(first.constraints), rows
            if self.stalled is None or result.fun < self.stalled.fun:
                self.stalled = result
            self.start, self.retreats = start, self.retreats[1:]
        return bool(rows)

    def _leave(self, result: Result | None, nit: int) -> None:
        self.nit += nit
        if result is not None and result.trace:
            self.earlier.append((result.trace, nit))

    def _next(self, by_vertices: bool) -> Problem:
        settings, first = self.settings, self.first
        resumed = dataclasses.replace(
            settings, max_iter=settings.max_iter - self.nit, offset=settings.offset + self.nit
        )
        parts = [*self.enclosures, *self.cuts, *self.edges] or first.constraints
        try:
            return Problem(first.objective, parts, self.start, resumed, first.penalty, by_vertices)
        except EmptyError as error:
            raise ValueError(
                f"no point of the constraint {first.constraint._name} is in the objective's "
                f"domain: at each, some row of {self.rows[0].data.name} gives a negative rate"
            ) from error

    def _joined(self, result: Result) -> Result:
        result.nit += self.nit
        stalled = self.stalled
        if stalled and result.status not in ASKED_FOR and stalled.fun <= result.fun:
            kept = {name: stalled[name] for name in ("x", "fun", "gap", "marginals")}
            result = conclude(
                result.status, **{k: v for k, v in result.items() if k not in VERDICT} | kept
            )
            if result.trace:
                result.trace.fun[-1], result.trace.gap[-1] = stalled.fun, stalled.gap
        for name in result.trace or ():
            parts = [trace[name][:nit] for trace, nit in self.earlier]
            result.trace[name] = np.concatenate([*parts, result.trace[name]])
        if self.enclosures and self._stands_in():
            result.marginals = [sum(result.marginals[: len(self.enclosures)])]
        result.marginals = result.marginals[: len(self.first.constraints)]
        return result

    def _stands_in(self) -> bool:
        return any(enclosure not in self.first.constraints for enclosure in self.enclosures)

    def _fault(self, x: Array) -> str | None:
        outside = self._stands_in() and self.first.constraint._violation(x, 100 * ROUNDOFF)
        return outside or self.problem.violation(x)

    def _show(self, state: Any) -> None:
        """The user's callback sees only points that meet the rows."""
        assert self.settings.callback is not None
        if self._fault(state.x) is None:
            self.start, self.shown = state.x.copy(), state.nit
            state.nit += self.nit
            self.settings.callback(state)

    def _enter_broken(self, x: Array) -> bool:
        """Add what x breaks to the constraints. Returns whether there was any."""
        fault = self._fault(x) if self.rows else None
        if fault is None:
            return False
        before = len(self.enclosures) + len(self.cuts)
        for part in self.first.constraints:
            enclosure = part._enclosure(x)
            if enclosure is None:
                raise ValueError(
                    f"where the solve ended, {fault}. Rates can be held at 0 or above only over a "
                    f"polyhedron, and this {part._name} is curved or is known only by its oracle; "
                    "use Box, Polytope, L1Ball or a Product of such sets"
                )
            if enclosure not in self.enclosures:
                self.enclosures.append(enclosure)
        flat = self.first.layout.pack(x)
        for k, rows in enumerate(self.rows):
            values = rows.values(flat)
            lowest = np.setdiff1d(rows.below_zero(values), self.entered[k], assume_unique=True)
            new = lowest[: max(ROWS_PER_STAGE, 5 * len(flat), len(self.entered[k]))]
            if len(new):
                self.cuts.append(LinearRows(rows.take(new), -rows.offset[new], np.inf, "rates"))
                self.entered[k] = np.append(self.entered[k], new)
        if len(self.enclosures) + len(self.cuts) == before:
            raise ValueError(f"where the solve ended, {fault}, and rounding keeps it there")
        return True
