"""Runs the core on a problem, and translates what it reports into the user's terms."""

import math
import time
import weakref
from typing import Any

from scipy.optimize import OptimizeResult

from .._core.certificate import (
    UNBOUNDED_BELOW,
    Certificate,
    DualBound,
    ModelGradient,
    NearbyGradient,
    Progress,
    Recorder,
    Termination,
)
from .._core.kernels import Timer
from .._core.newton import Corrective
from .._host.threads import claim_cores, solve_threads
from .._objectives.base import Objective
from .._sets.intersection import read_constraints
from .._sets.penalty import L1
from .._sets.polyhedra.terms import Terms
from .display import Display
from .first_order import first_order_solver
from .problem import Problem, check_types
from .result import Result, Status, conclude
from .sampling import entries_read, solve_sampled
from .settings import Settings
from .stages import RunOffError, Stages

GRACE = 0.03  # of the time limit: how long after it a finite gap may still be sharpened


def solve(
    objective: Objective,
    constraint: Any,
    x0: Any,
    settings: Settings,
    penalty: L1 | None = None,
) -> Result:
    """minimize without its warning, for adapters: a warning filter would be the whole process's."""
    check_types(objective, penalty)
    constraints = read_constraints(constraint)
    entries = None if penalty else entries_read(objective, constraints, settings)
    if entries is not None:
        return solve_sampled(objective, constraints[0], x0, settings, entries, solve)
    with solve_threads(settings.threads, objective._traits.blas_shares_threads):
        return Stages(Problem(objective, constraints, x0, settings, penalty), run).solve()


def run(problem: Problem) -> Result:
    settings, constant = problem.settings, problem.objective._constant
    if settings.callback or settings.verbose:  # its solver will hold the functions below
        problem = weakref.proxy(problem)
    display = Display(settings.started) if settings.verbose else None
    termination = Termination(settings.max_iter, settings.deadline - time.perf_counter())
    certificate = Certificate(
        problem.model,
        problem.region,
        settings.rtol,
        settings.atol,
        constant,
        _dual_bound(problem),
    )

    def call_back(progress: Progress) -> bool:
        assert settings.callback is not None
        fun, gap = certificate.fun + constant, certificate.gap
        try:
            if progress.nit:
                settings.callback(
                    OptimizeResult(x=problem.point(), fun=fun, gap=gap, nit=progress.nit)
                )
        except StopIteration:
            return True
        return False

    def show(progress: Progress, closing: str = "") -> None:
        assert display is not None
        fun = problem.value() if math.isnan(certificate.fun) else certificate.fun
        display.show(progress.nit, fun + constant, certificate.gap, problem.point(), closing)

    elapsed = time.perf_counter() - settings.started
    recorder = Recorder(
        settings.trace, call_back if settings.callback else None, show if display else None, elapsed
    )
    progress, method = Progress(certificate, termination, recorder), settings.method
    if settings.first_order:
        status = Status(first_order_solver(problem, progress).run())
    else:
        if problem.solver is None:
            warm, wide = problem.start is not None, problem.objective._traits.wide_support
            problem.solver = Corrective(progress, method, warm, wide, claim_cores)
        else:
            problem.solver.resume(progress)
        outcome = problem.solver.run()
        if outcome == UNBOUNDED_BELOW:
            raise RunOffError(
                "the objective is unbounded below, or its minimum is too far out for float64: it "
                f"had fallen to {certificate.fun + constant:.3g} and was still falling when x "
                f"reached {abs(problem.point()).max():.3g}; add a constraint, a penalty or l2"
            )
        status = Status(outcome)
        method = "newton" if problem.solver.corrector.needs_hessian else "prox_newton"
    if display is not None:
        show(progress, f"{status.name} ({method})")
    trace = None
    if settings.trace:
        fun, gap, step, seconds = progress.trace().T.copy()
        trace = OptimizeResult(fun=fun + constant, gap=gap, step=step, time=seconds)
    flat = problem.model.py_point()
    return conclude(
        status,
        problem.objective._caveat() if status else "",
        x=problem.unpack(flat),
        fun=certificate.fun + constant,
        gap=certificate.gap,
        nit=progress.nit,
        method=method,
        time=time.perf_counter() - settings.started,
        trace=trace,
        marginals=problem.marginals(certificate.py_gradient(), flat) if problem.constraints else [],
        labels=problem.layout.labels,
    )


def _dual_bound(problem: Problem) -> DualBound | None:
    """Where the Frank-Wolfe gap is infinite, or a large radius or bad scaling magnifies rounding,
    or total variation gives one that closes sooner.
    """
    model, region, traits = problem.model, problem.region, problem.model.traits
    terms = traits["has_conjugate"] and region.terms()
    is_sharper = (traits["diffuses"] and region.has_box) or (terms and Terms(*terms).is_l1_ball)
    settings = problem.settings
    seconds = settings.deadline + GRACE * settings.time_limit - time.perf_counter()
    if region.unbounded or is_sharper:
        return NearbyGradient(model, region.polyhedron(), Timer(seconds))
    has_witness = hasattr(region.own_newton(), "witness")
    return ModelGradient(model, region, Timer(seconds)) if has_witness else None
