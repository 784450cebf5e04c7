"""Keeps trial points on the near side of a barrier.

A formula such as 1 / z**2 or ln |det X| is finite beyond its barrier too, and a problem does not
say where that is. But a convex function's slope only grows along a segment, so a point where it
is positive, and larger than further on, proves a barrier. Two clues say where to look for such a
point. Neither is proof: a logistic loss's margins change sign freely.
"""

import heapq
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._validation.types import Floats
from .own_methods import OwnMethods

ROUNDING = 1e4 * float(np.finfo(float).eps)  # of a value, relative to the size of its terms
SLOPE_MARGIN = 1e-3  # a relative excess of slope that an inexact gradient does not explain
APPROACHES = (1e-3, 1e-6, 1e-9, 1e-12)  # the weaker a barrier, the nearer to it that it shows
LEAST_MISFIT = 1e-6  # relative to the segment's bend: about what MAX_SPLITS can resolve
MISFIT_GROWTH = 1.5  # with each false alarm in a row, so that smooth problems soon pay nothing
MAX_SPLITS = 60  # enough to halve a segment down to rounding
MAX_FALSE_ALARMS = 32  # in a row; after them an argument's sign is no longer watched


class Sample(NamedTuple):
    t: float
    value: float
    slope: float


class NearSide(OwnMethods):
    """A trial point's value is infinite if it is past a barrier, or not low enough to take."""

    least_gain = 0.0  # as a share of what the tangent promises

    def lmo(self, cost: Floats) -> tuple[Floats, float]:
        """Begins a new segment."""
        self._x = x = self.iterate()
        self._move_to(x)
        vertex, bound = super().lmo(cost)
        self._direction = vertex - x
        self._length2 = float(self._direction @ self._direction)
        self._start = self._cleared = Sample(0.0, self._value, float(cost @ self._direction))
        self._noise = ROUNDING * (abs(self._value) + float(np.abs(cost) @ np.abs(x)))
        self._cleared_arguments, self._wall = self._arguments(x), math.inf
        return vertex, bound

    def value(self, x: Floats) -> float:
        if np.array_equal(x, self.iterate()):  # a move and not a trial
            return self._evaluate(x)
        with np.errstate(all="ignore"):
            t = float((x - self._x) @ self._direction / self._length2)
            if t >= self._wall:
                return math.inf
            value = self._evaluate(x)
            if value > self._start.value + self.least_gain * t * self._start.slope + self._noise:
                return math.inf
            return math.inf if t > self._cleared.t and self._is_past_barrier(x, t) else value

    def _is_past_barrier(self, x: Floats, t: float) -> bool:
        arguments, end = self._arguments(x), Sample(t, self._value, self._slope(x))
        if end.slope == math.inf:
            return True
        too_steep = max(end.slope, 0) + SLOPE_MARGIN * (abs(self._start.slope) + abs(end.slope))
        clues = [(name, self._near_zeros(name, after, t)) for name, after in arguments.items()]
        for name, samples in [*clues, ("misfit", self._near_misfits(end))]:
            for sample in samples:
                if sample.slope > too_steep:
                    self._wall, self.false_alarms[name] = sample.t, 0
                    return True
        self._cleared, self._cleared_arguments = end, arguments
        return False

    def _arguments(self, x: Floats) -> dict[str, Floats]:
        """What a barrier may keep from 0, where the problem stands."""
        found = {}
        for name, array in (("x", x.reshape(self.shape)), ("param", _param(self.problem))):
            is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
            if is_square and self._trusts(f"spectrum of {name}") and np.isfinite(array).all():
                found[f"spectrum of {name}"] = _spectrum(array)
            if self._trusts(name):
                found[name] = array.flatten()
        return found

    def _near_zeros(self, name: str, after: Floats, end: float) -> Iterator[Sample]:
        """The first clue: points just short of where an argument changes sign."""
        before, start = self._cleared_arguments.get(name), self._cleared.t
        if before is None or before.shape != after.shape:
            return
        crossed = np.flatnonzero(before * after < 0)

        def argument(t: float, j: int) -> float:
            if t in (start, end):
                return float((before if t == start else after)[j])
            x = self._x + t * self._direction
            entries = self._arguments(x).get(name, ()) if self._evaluate(x) < math.inf else ()
            return float(entries[j]) if len(entries) > j and math.isfinite(entries[j]) else 0.0

        # Entries of one kind tend to be adjacent, so take some from all over.
        for j in crossed[:: 1 + len(crossed) // MAX_FALSE_ALARMS][::-1]:
            if not self._trusts(name):
                return
            zero = brentq(argument, start, end, (j,), xtol=math.ulp(0), disp=False)
            yield from (self._sample(zero * (1 - distance)) for distance in APPROACHES)
            self.false_alarms[name] += 1

    def _near_misfits(self, end: Sample) -> Iterator[Sample]:
        """The second clue: halve whichever piece of the segment is least like a parabola."""
        pieces: list[tuple[float, Sample, Sample]] = []
        bend = min(abs(end.slope - self._start.slope), abs(self._start.slope))
        tolerance = LEAST_MISFIT * np.power(MISFIT_GROWTH, self.false_alarms["misfit"])
        allowed = tolerance * bend * end.t + self._noise

        def add(a: Sample, b: Sample) -> None:
            half = (b.t - a.t) / 2
            misfit = abs(b.value - a.value - half * (a.slope + b.slope))
            if misfit > allowed:
                heapq.heappush(pieces, (-misfit, a, b))

        add(self._cleared, end)
        if not pieces:
            return
        for _ in range(MAX_SPLITS):
            if not pieces:
                break
            _, a, b = heapq.heappop(pieces)
            middle = self._sample((a.t + b.t) / 2)
            yield middle
            add(a, middle)
            add(middle, b)
        self.false_alarms["misfit"] += 1

    def _trusts(self, clue: str) -> bool:
        return self.false_alarms[clue] < MAX_FALSE_ALARMS

    def _sample(self, t: float) -> Sample:
        x = self._x + t * self._direction
        value = self._evaluate(x)
        return Sample(t, value, self._slope(x) if value < math.inf else math.inf)

    def _slope(self, x: Floats) -> float:
        slope = float(np.vdot(np.asarray(self._unchecked_gradient(x)), self._direction))
        return slope if math.isfinite(slope) else math.inf


class NearSideOfBacktracking(NearSide):
    least_gain = 0.5  # its test refuses less anyway, so such a trial needs no gradient


def _param(problem: Any) -> Floats:
    try:
        param = np.asarray(getattr(problem, "param", ()))
    except (TypeError, ValueError):  # a problem may cache anything there
        return np.empty(0)
    return param if param.dtype.kind == "f" else np.empty(0)


def _spectrum(matrix: Floats) -> Floats:
    """Numbers with the signs of the sorted eigenvalues. Pivots are cheaper, where they exist."""
    try:
        return np.sort(np.diagonal(np.linalg.cholesky(matrix)) ** 2)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.eigvalsh(matrix), dtype=np.float64)
