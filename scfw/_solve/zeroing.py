"""The least alpha at which an l1 penalty holds every entry that it weighs at 0.

With those entries pinned, the others are fitted. The alpha must then outweigh the steepest fall
that releasing one of them would bring.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._host.threads import solve_threads
from .._objectives.base import Objective, layout_at
from .._sets.boxes import Box
from .._sets.intersection import intersect, read_constraints
from .._sets.penalty import L1
from .._sets.polyhedra.constraints import Norm
from .._sets.polyhedral import prepare
from .._validation.types import Array, Floats
from .problem import Problem
from .run import solve
from .settings import Settings, read_settings

TOLERANCE = 1e-14  # of the pinned fit: the alpha is a slope, whose error is the root of the gap
MARGIN = 1e-12  # added to the alpha, relatively, so that rounding releases no entry
# Each search for a steeper fall is at this part of the steepest so far. A new one must beat it by
# more than the fit's own error.
PROBES = (0, 0.9, 0.9, 0.99, 0.99, 0.999, 0.9999, 1 - 1e-5, 1 - 1e-6)
STEEPER = 1 + 1e-7


def least_zeroing_alpha(
    objective: Objective, constraint: Any, x0: Any, settings: Settings, unit: L1
) -> tuple[float, Array]:
    """That multiple of the penalty `unit`, and the minimiser under it."""
    parts = read_constraints(constraint)
    whole = intersect(parts)
    if x0 is None:
        layout = objective._layout(whole._shape or unit._shape).labelled(unit._axes)
    else:
        layout = layout_at(objective, "x0", x0).labelled(unit._axes)
    whole._check_layout(layout)
    fee, origin = unit._packed(layout)
    if not fee.any():
        raise ValueError("weights are all 0, so every alpha gives the same x; call minimize")
    whole = prepare(whole, layout)
    bare, reach = whole._region(layout), np.where(layout.unpack(fee) > 0, 0, np.inf)
    pinned = [*parts, Box(-reach, reach)]

    def step(point: Floats, alpha: float) -> Floats:
        return whole._penalised(layout, bare, Norm(alpha * fee, origin, np.inf)).py_project(point)

    step(origin, 1)  # refuses a set that takes no penalty
    try:
        inside = prepare(intersect(pinned), layout)._region(layout)
    except ValueError as error:
        raise _no_such_alpha("the constraint holds no point where they all are 0") from error
    exact = dataclasses.replace(
        read_settings(rtol=TOLERANCE, atol=min(settings.atol, TOLERANCE)),
        threads=settings.threads,
        started=settings.started,
        time_limit=settings.time_limit,
    )
    with solve_threads(settings.threads):
        start = None
        if x0 is not None:
            start = layout.unpack(inside.py_project(layout.pack(layout.read("x0", x0))))
            start = None if objective.value(start) == np.inf else start
        try:
            found = Problem(objective, pinned, start, exact)
        except ValueError as error:
            Problem(objective, parts, x0, settings, unit).model.close()  # other faults first
            raise _no_such_alpha("the objective, or its slope, is infinite there") from error
        start = found.point()
        found.model.close()
        x = solve(objective, pinned, start, exact).x
        gradient = layout.pack(objective.gradient(x))
    if not np.isfinite(gradient).all():
        raise _no_such_alpha("the objective's slope is infinite there")
    return _steepest_fall(step, layout.pack(x), gradient, fee) * (1 + MARGIN), x


def _steepest_fall(
    step: Callable[[Floats, float], Floats], x: Floats, gradient: Floats, fee: Floats
) -> float:
    """For each unit of penalty. A proximal step under too small an alpha finds a steeper one."""
    alpha, length = 0.0, (np.abs(x).max() or 1.0) / (np.abs(gradient).max() or 1.0)
    for probe in PROBES:
        move = step(x - length * gradient, length * probe * alpha) - x
        # Not by @: a BLAS call would leave its threads spinning during the path.
        paid, fall = np.sum(fee * np.abs(move)), -np.sum(gradient * move)
        if paid > 0 and fall > STEEPER * alpha * paid:
            alpha = float(fall / paid)
    return alpha


def _no_such_alpha(reason: str) -> ValueError:
    return ValueError(
        f"no alpha zeroes every penalised entry, as {reason}; pass alphas as a list of values"
    )
