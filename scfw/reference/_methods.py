"""Algorithms 1, 2 and 4 of the paper."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._core.certificate import last_word
from .._objectives.base import Objective
from .._sets.intersection import Constraint, read_constraints
from .._sets.penalty import L1
from .._sets.polyhedra.terms import Terms
from .._solve.display import Display
from .._solve.estimates import estimate_lipschitz, estimate_sigma
from .._solve.problem import Problem, check_types
from .._solve.result import Result, Status, conclude, warn_if_short
from .._solve.settings import Settings, read_settings
from .._solve.stages import Stages
from .._validation.layout import Layout
from .._validation.types import (
    Array,
    ArrayLike,
    Callback,
    Flag,
    Floats,
    Method,
    Options,
    Real,
    Step,
    Whole,
)
from . import _objectives, _sets, _steps
from ._objectives import _Twin

# (x, gradient, vertex, gap, k) -> the target and the step toward it
Move = Callable[[Array, Array, Array, float, int], tuple[Array, float]]


def minimize(
    objective: Objective,
    constraint: Constraint | None = None,
    x0: ArrayLike | None = None,
    *,
    penalty: L1 | None = None,
    method: Method = "auto",
    step: Step | None = None,
    rtol: Real = 1e-8,
    atol: Real = 1e-8,
    max_iter: Whole | None = None,
    time_limit: Real | None = None,
    callback: Callback | None = None,
    trace: Flag = False,
    verbose: Flag = False,
    n_threads: Whole | None = None,
    options: Options | None = None,
) -> Result:
    """Minimise by the paper's methods in plain NumPy.

        x ← x + α (s − x)

    s is the oracle's point for the gradient at x, and the step rule gives α.

    Parameters
    ----------
    objective, constraint, x0, penalty
        As in `scfw.minimize`. The set must be bounded.
    method : {"auto", "fw", "lloo"}, default "auto"
        "fw" is Algorithms 1 and 2, and "lloo" is Algorithm 4. Here "auto" means "fw".
    step, rtol, atol, max_iter, time_limit, callback, trace, verbose, options
        As in `scfw.minimize`.
    n_threads : int, optional
        Checked, and otherwise ignored.

    Returns
    -------
    Result
        As from `scfw.minimize`.

    See Also
    --------
    scfw.minimize : The same methods compiled, and faster ones.

    Examples
    --------
    >>> import scfw
    >>> bet = scfw.LogUtility([[1, 2], [1, 0]], weights=[0.6, 0.4])
    >>> scfw.reference.minimize(bet, scfw.Simplex(), step="v1").x.round(3)
    array([0.8, 0.2])
    """
    method = "fw" if method == "auto" else method
    settings = read_settings(
        method, step, rtol, atol, max_iter, time_limit, callback, trace, verbose, n_threads, options
    )
    if method not in ("fw", "lloo"):
        raise ValueError(f"the reference has the methods 'fw' and 'lloo', not {method!r}")
    check_types(objective, penalty)
    settings.threads, settings.by_columns = 1, False
    problem = Problem(objective, read_constraints(constraint), x0, settings, penalty)
    return warn_if_short(Stages(problem, _run).solve())


def _oracle_and_penalty(problem: Problem) -> tuple[Any, Callable[[Array], float]]:
    terms, fees, layout = problem.bare.terms(), problem.fees, problem.layout
    if fees is None and (problem.prepared is problem.constraint or not layout.is_symmetric):
        return _sets.constraint(problem.constraint), lambda x: 0.0
    if fees is None or terms is None:
        oracle: Any = _sets.Compiled(problem.region, layout)
    else:
        oracle = _sets.Penalised(Terms(*terms), fees.weights, fees.centre, layout)
    return oracle, lambda x: fees.at(layout.pack(x)) if fees else 0.0


def _run(problem: Problem) -> Result:
    settings, started = problem.settings, problem.settings.started
    objective, method = problem.objective, settings.method
    f, layout, x = _objectives.relaxed(objective), problem.layout, problem.point()
    oracle, penalty = _oracle_and_penalty(problem)

    def feasible(point: Array) -> Array:
        return layout.unpack(layout.pack(point))  # symmetric, if the variable is

    if method == "lloo":
        local_oracle = _sets.local_oracle(oracle, problem.prepared, layout, problem.region)
        move = _local_move(f, local_oracle, layout, x, settings.sigma)
    else:
        move = _plain_move(f, penalty, layout, x, feasible(oracle.lmo(f.gradient(x))), settings)

    display, history = Display(started) if settings.verbose else None, []
    for k in range(settings.max_iter + 1):
        fun, gradient = f.value(x) + penalty(x), f.gradient(x)
        vertex = feasible(oracle.lmo(gradient))
        gap = max(float(np.vdot(gradient, x - vertex).real) + penalty(x) - penalty(vertex), 0.0)
        history.append([fun, gap, 0.0, time.perf_counter() - started])
        if display is not None and k % 16 == 0:
            display.show(k, fun, gap, x)
        state = OptimizeResult(x=x.copy(), fun=fun, gap=gap, nit=k)
        status = _verdict(state, _size(problem, state, penalty(x)), started, settings)
        if status is not None:
            break
        target, alpha = move(x, gradient, vertex, gap, k)
        following = (1 - alpha) * x + alpha * feasible(target)
        if alpha == 0 or f.value(following) == math.inf:
            status = Status.LEFT_DOMAIN if alpha else Status.STALLED
            break
        x, history[-1][2] = following, alpha

    assert status is not None
    status = Status(last_word(status, fun, gap, settings.rtol, settings.atol))
    if display is not None:
        display.show(k, fun, gap, x, f"{status.name} ({method})")
    columns = zip(("fun", "gap", "step", "time"), np.array(history).T.copy(), strict=True)
    return conclude(
        status,
        x=x,
        fun=fun,
        gap=gap,
        nit=k,
        method=method,
        time=time.perf_counter() - started,
        trace=OptimizeResult(columns) if settings.trace else None,
        marginals=problem.marginals(layout.pack(gradient), layout.pack(x)),
        labels=layout.labels,
    )


def _size(problem: Problem, state: Any, penalty: float) -> float:
    """What rtol applies to. The deviance is the core's, and is asked for only if it can decide."""
    size, model = abs(state.fun), problem.model
    if state.gap <= problem.settings.rtol * size and model.py_move_to(problem.layout.pack(state.x)):
        return float(min(size, max(model.py_deviance(), 0) + penalty))
    return float(size)


def _verdict(state: Any, size: float, started: float, settings: Settings) -> Status | None:
    converged = state.gap <= max(settings.atol, settings.rtol * size)
    nit, status = state.nit, None
    try:
        if settings.callback is not None and nit:
            settings.callback(state)
    except StopIteration:
        status = Status.CALLBACK
    if converged:
        return Status.CONVERGED
    if status is None and nit == settings.max_iter:
        return Status.MAX_ITER
    if status is None and time.perf_counter() - started >= settings.time_limit:
        return Status.TIME_LIMIT
    return status


def _plain_move(
    f: _Twin,
    penalty: Callable[[Array], float],
    layout: Layout,
    x0: Array,
    vertex: Array,
    settings: Settings,
) -> Move:
    def gradient_at(flat: Floats) -> Floats | None:
        x = layout.unpack(flat)
        return layout.pack(f.gradient(x)) if f.value(x) < math.inf else None

    def variant_2() -> _steps.Rule:
        lipschitz = settings.lipschitz or estimate_lipschitz(
            gradient_at, layout.pack(x0), layout.pack(f.gradient(x0)), layout.pack(vertex)
        )
        return _steps.variant_2(lipschitz, settings.gamma_up, settings.gamma_down, settings.guided)

    rules: dict[str, Callable[[], _steps.Rule]] = {
        "v1": lambda: _steps.variant_1,
        "v2": variant_2,
        "line_search": lambda: _steps.line_search,
        "standard": lambda: _steps.standard(settings.offset),
        "monotone": lambda: _steps.monotone(settings.offset),
    }
    rule = rules[settings.step]()

    def move(x: Array, gradient: Array, vertex: Array, gap: float, k: int) -> tuple[Array, float]:
        return vertex, rule(_steps.Chord(f, x, vertex - x, penalty(vertex) - penalty(x)), gap, k)

    return move


def _local_move(f: _Twin, lloo: _sets.Lloo, layout: Layout, x0: Array, given: float | None) -> Move:
    """Algorithm 4, where `bound` is c_k gap(x0)."""
    sigma = given or estimate_sigma(
        lambda v: layout.pack(f.hessp(x0, layout.unpack(v))), layout.size
    )
    bound = 0.0

    def move(x: Array, gradient: Array, vertex: Array, gap: float, k: int) -> tuple[Array, float]:
        nonlocal bound, sigma
        bound = bound or gap
        target = layout.unpack(layout.pack(lloo(x, math.sqrt(6 * bound / sigma), gradient)))
        curvature, e = f.local_norm(x, target - x) ** 2, f.standard_growth(x, target - x)
        alpha = (bound / curvature if bound < curvature else 1.0) / (1 + e)
        gain = alpha * np.vdot(gradient, x - target).real - alpha**2 * curvature * (1 + e) / 2
        if given is None and gain > bound:  # the estimate of sigma was too large: start again
            sigma, bound = sigma / 4, 0.0
        bound *= math.exp(-alpha / 2)
        return target, alpha

    return move
