"""Solves over an unbounded set, through bounded windows that follow x.

Convexity says nothing of how far off the minimum is, so the gap is that of a window around x.
"""

import dataclasses
import math

import numpy as np
from scipy.optimize import OptimizeResult

from ..._solve.result import Result, Status
from ..._validation.types import Floats
from .doubts import doubt, frank_wolfe_gap
from .feasible_set import FeasibleSet, Polyhedron
from .run import Run, tolerance

DISTANCE = 10  # in sizes of x: how far the gap holds
RESIZED = 3  # if x's size changes by more than this factor, the window no longer suits it
WIDTH = 1 + RESIZED + RESIZED * DISTANCE  # so a window that still suits x holds that distance
RUNNING_RTOL = 1e-2  # while x runs from edge to edge, as the next window undoes finer work
FAR = 1e6  # growth of x, past which rounding may stall a solve along a ray
FARTHEST = 1e12  # growth of x, past which a slope of the first size drowns in rounding
MAX_WINDOWS = 40  # enough for x to shrink by any factor, ten digits at a time
STILL_FALLING = 0.01  # of the fall so far: a larger gap, so far out, is the sign of a ray
FINISHED = (Status.CONVERGED, Status.STALLED)


def _size(x: Floats) -> float:
    return max(1.0, float(np.abs(x).max()))


class Windows:
    def __init__(self, whole: Polyhedron) -> None:
        self.whole, self.distance, self.ran_off = whole, math.inf, False

    def first(self, x0: Floats) -> FeasibleSet:
        self.start = self.whole.nearest(x0)
        return self.whole.window(self.start, WIDTH * _size(self.start))

    def minimise(self, run: Run) -> Result:
        """From the first window. Leaves the calls in the window that the result's gap is for."""
        solves = self._follow(run)
        calls, result, x = run.calls, solves[-1], solves[-1].x
        self.distance = DISTANCE * _size(x)
        calls.feasible = self.whole.window(x, self.distance)
        result.gap = frank_wolfe_gap(calls.feasible, x, calls.gradient(x))
        if result.status in FINISHED and _size(x) > FAR * _size(self.start):
            fall, allowed = solves[0].fun - result.fun, tolerance(run.settings, result.fun)
            self.ran_off = result.gap + doubt(calls, x) > max(allowed, STILL_FALLING * fall)
        for name in result.trace or ():
            earlier = (solve.trace[name][:-1] for solve in solves[:-1])
            result.trace[name] = np.concatenate([*earlier, result.trace[name]])
        result.nit = sum(solve.nit for solve in solves)
        return result

    def _follow(self, run: Run) -> list[Result]:
        """A solve in each window, until x comes to rest. They share the count of iterations."""
        settings, x, nit, solves = run.settings, self.start, 0, []

        def call_back(state: OptimizeResult) -> None:
            assert settings.callback is not None
            state.nit += nit
            settings.callback(state)

        running = False
        for _ in range(MAX_WINDOWS):
            run.settings = dataclasses.replace(
                settings,
                rtol=max(settings.rtol, RUNNING_RTOL * running),
                max_iter=settings.max_iter - nit,
                callback=None if settings.callback is None else call_back,
            )
            result = run.minimise(x)
            solves.append(result)
            growth, x, nit = _size(result.x) / _size(x), result.x, nit + result.nit
            at_rest = not running and 1 / RESIZED <= growth <= RESIZED
            running = growth > WIDTH / 2
            too_far = running and _size(x) > FARTHEST * _size(self.start)
            if at_rest or too_far or result.status not in FINISHED:
                break
            run.calls.feasible = self.whole.window(x, WIDTH * _size(x))
        run.settings = settings
        return solves
