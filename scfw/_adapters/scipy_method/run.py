"""Finds a start and runs the solver, again with a barrier if fun turns out to be singular."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..._core.certificate import allowed_gap
from ..._objectives.function import Function
from ..._solve.result import Result, Status
from ..._solve.run import solve
from ..._solve.settings import Settings
from ..._validation.types import Floats
from .calls import Calls
from .differences import near_bound
from .doubts import doubt, frank_wolfe_gap
from .feasible_set import EPSILON
from .objectives import Barrier, Plain, Singular

# Parts of the tolerance. What they leave is for the error of differences.
SOLVER_PART = 0.1
BARRIER_PART = 0.4
NEGLIGIBLE_PART = 1e-3  # for each entry
TOWARDS_CENTRE = 0.1  # how far a start moves off the bounds, so that the barrier is finite
# The barrier's weight follows rtol * fun, which only a solve reveals. It is solved again unless the
# tolerance turns out to be within these multiples of the one that was assumed.
SUITED = (0.7, 10)
MAX_BARRIERS = 4
PATIENCE = 6  # iterations on differences that show no gain, in the value or in the gap


def tolerance(settings: Settings, fun: float) -> float:
    return allowed_gap(fun, settings.rtol, settings.atol)


class Run:
    """The result's x is a point of the constraint, and its gap trusts the gradient."""

    def __init__(self, calls: Calls, settings: Settings, constants: dict[str, Any]) -> None:
        self.calls, self.settings, self.constants = calls, settings, constants

    def minimise(self, x0: Floats) -> Result:
        start = self._start(x0)
        try:
            plain = self._solve(Plain(self.calls), start, 1 if self.calls.jac else SOLVER_PART)
        except Singular:
            return self._solve_with_barrier(start)
        feasible = self.calls.feasible
        stalled = plain.status is Status.STALLED and plain.gap > tolerance(self.settings, plain.fun)
        if stalled and near_bound(feasible, feasible.to_x(plain.x)).any():
            return min(plain, self._solve_with_barrier(plain.x), key=lambda result: result.gap)
        return plain

    def _solve_with_barrier(self, start: Floats) -> Result:
        calls = self.calls
        centre = self._centres()[0]
        inner = start + TOWARDS_CENTRE * (centre - start)
        point = _first_finite([inner, centre, start], calls.value_if_differentiable)
        centre, fun = point, calls.value(point)
        for _ in range(MAX_BARRIERS):
            allowed = self._allowed(fun)
            result = self._solve(Barrier(calls, centre, BARRIER_PART * allowed), point, SOLVER_PART)
            point, fun = result.x, result.fun
            suited = SUITED[0] < self._allowed(fun) / allowed < SUITED[1]
            if suited or result.status not in (Status.CONVERGED, Status.STALLED):
                break
        return result

    def _allowed(self, fun: float) -> float:
        """The tolerance, kept above 0 so that the barrier has a weight."""
        return max(tolerance(self.settings, fun), EPSILON * max(1, abs(fun)))

    def _solve(self, form: Plain | Barrier, start: Floats, part: float) -> Result:
        calls, settings, penalties = self.calls, self.settings, [form.penalty(start)]
        lowest, least_gap, idle, drowned = math.inf, math.inf, 0, False

        def observe(state: OptimizeResult) -> None:
            nonlocal lowest, least_gap, idle, drowned
            # The errors of differences look like slopes, which the solver would follow for ever.
            fallen = state.fun + 4 * EPSILON * max(1, abs(state.fun)) < lowest
            idle = 0 if fallen or state.gap < least_gap / 2 else idle + 1
            is_noise = not calls.jac and (
                idle >= PATIENCE or (state.fun >= lowest and state.gap <= doubt(calls, state.x))
            )
            lowest, least_gap = min(lowest, state.fun), min(least_gap, state.gap)
            penalties.append(form.penalty(state.x))
            state.x = calls.feasible.to_x(state.x)
            state.update(fun=state.fun - penalties[-1], gap=state.gap + form.excess_gap)
            if settings.callback is not None:
                settings.callback(state)
            if drowned := is_noise:
                raise StopIteration

        calls.tune_differences(start, NEGLIGIBLE_PART * settings.atol)
        own = dataclasses.replace(
            settings,
            rtol=part * settings.rtol,
            atol=max(part * settings.atol, self._harmless_noise(start)),
            callback=observe if settings.callback or settings.trace or not calls.jac else None,
        )
        objective = Function(form.value, form.gradient, form.hessian_product, **self.constants)
        result = solve(objective, calls.feasible.constraint, start, own)
        if drowned and result.status is Status.CALLBACK:
            result.status = Status.STALLED
        # The solver measured the form, and with differences that were tuned at the start.
        calls.tune_differences(result.x, calls.negligible)
        result.fun = calls.value(result.x)
        result.gap = frank_wolfe_gap(calls.feasible, result.x, calls.gradient(result.x))
        if result.trace is not None:
            result.trace.fun -= [*penalties[: result.nit], form.penalty(result.x)]
            result.trace.gap += form.excess_gap
        return result

    def _harmless_noise(self, start: Floats) -> float:
        """The error of differences, if it explains the start's gap and leaves that in tolerance."""
        calls = self.calls
        if calls.jac:
            return 0.0
        gap = frank_wolfe_gap(calls.feasible, start, calls.gradient(start))
        room = tolerance(self.settings, calls.value(start)) - gap
        noise = doubt(calls, start) if gap <= room else 0.0
        return noise if gap <= noise <= room else 0.0

    def _start(self, x0: Floats) -> Floats:
        """The feasible point nearest x0 if it is in the domain, or else a central one."""
        constraint, point = self.calls.feasible.constraint, x0 - self.calls.feasible.origin
        if constraint._can_project():
            point = constraint._project(point)
        if constraint.contains(point) and self.calls.value(point) < math.inf:
            return point
        return _first_finite(self._centres(), self.calls.value)

    def _centres(self) -> list[Floats]:
        """The most central first."""
        feasible = self.calls.feasible
        return list(feasible.constraint._centres(np.shape(feasible.lower)))[::-1]


def _first_finite(points: list[Floats], value: Callable[[Floats], float]) -> Floats:
    for point in points:
        if value(point) < math.inf:
            return point
    raise ValueError(
        "fun or its gradient is not finite at x0, nor at the centre of the feasible set; pass a "
        "feasible x0 where both are"
    ) from None
