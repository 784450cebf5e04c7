"""Corrects a result's gap and status for finite differences and for a non-convex function."""

import math
from collections.abc import Iterator

import numpy as np

from .._result import Result, Status
from .._sets.base import ConvexSet
from .._types import Floats
from .calls import Calls
from .region import ROUNDING, Region


def probe_points(shape: ConvexSet, point: Floats) -> Iterator[Floats]:
    """Feasible points near the solution and far from it."""
    for cost in np.random.default_rng(0).standard_normal((3, len(point))):
        for vertex in (shape.lmo(cost), shape.lmo(-cost)):
            yield from (point + t * (vertex - point) for t in (0.99, 0.3, 0.01))


def judge(
    result: Result, calls: Calls, point: Floats, probes: list[Floats], tolerance: float
) -> None:
    """The solver trusts fun to be convex and its gradient exact. Correct it where they are not."""
    doubt = 0.0
    if calls.jac is None:
        doubt = _widest_effect(calls.region, point, calls.gradient_error(point))
        result.gap += doubt
        if result.gap <= tolerance:
            reason = "The duality gap, estimated by finite differences, meets the tolerance"
            _overrule(result, Status.CONVERGED, reason)
        elif result.status in (Status.CONVERGED, Status.STALLED):
            reason = "Finite differences are too coarse for this tolerance; pass jac, or raise tol"
            _overrule(result, Status.STALLED, reason)
    for probe in probes:
        tangent = result.fun + result.jac @ (probe - point)
        size = abs(result.fun) + np.abs(result.jac) @ (np.abs(probe) + np.abs(result.x))
        if calls.value(probe) < tangent - doubt - max(tolerance, ROUNDING * size):
            result.gap = math.inf
            reason = "fun is not convex, or jac is not its gradient, so x may not be the minimum"
            _overrule(result, Status.STALLED if result.success else result.status, reason)
            return


def _widest_effect(region: Region, point: Floats, error: Floats) -> float:
    """A bound on error @ abs(s - point) over the s of the shape."""
    if not np.isfinite(error).all():
        return math.inf
    floor = region.lower - region.origin
    for j in np.flatnonzero(np.isinf(floor)):
        floor[j] = region.shape.lmo(np.eye(1, len(floor), int(j))[0])[j]
    return float(error @ (point + region.shape.lmo(-error) - 2 * floor))


def _overrule(result: Result, status: Status, reason: str) -> None:
    result.status, result.success = status, status is Status.CONVERGED
    result.message = f"{reason} (gap {result.gap:.3g})."
