"""Puts together the Frank-Wolfe methods."""

import time

from .._core import frank_wolfe as fw
from .._core.certificate import Progress
from .._validation.types import Floats
from .estimates import estimate_lipschitz, estimate_sigma
from .problem import Problem
from .settings import Settings


def first_order_solver(problem: Problem, progress: Progress) -> fw.FrankWolfe:
    model, region, settings = problem.model, problem.region, problem.settings
    screen = fw.screen_for(model, region) if settings.screening else None
    if settings.method == "lloo":
        oracle = problem.prepared._local_oracle(problem.layout, region, settings.deadline)
        sigma = settings.sigma or estimate_sigma(model.py_hessp, model.n, settings.deadline)
        direction = fw.Local(progress.certificate, screen, oracle, sigma)
        return fw.FrankWolfe(progress, direction, fw.LocalStep(direction, settings.sigma is None))
    rule, pairwise = _step_rule(problem, settings), settings.method == "pairwise"
    if settings.method == "fw":
        return fw.FrankWolfe(progress, fw.Direction(progress.certificate, screen), rule)
    if region.axes is not None:
        return fw.FrankWolfe(progress, fw.AxialAway(progress.certificate, screen, pairwise), rule)
    return fw.FrankWolfe(progress, fw.ListedAway(progress.certificate, pairwise), rule)


def _step_rule(problem: Problem, settings: Settings) -> fw.StepRule:
    if settings.step == "v1":
        return fw.Analytic()
    if settings.step == "line_search":
        return fw.LineSearch()
    if settings.step == "v2":
        lipschitz = settings.lipschitz or _initial_lipschitz(problem)
        return fw.Backtracking(lipschitz, settings.gamma_up, settings.gamma_down, settings.guided)
    as_printed = settings.step == "standard" and settings.method == "fw"
    return fw.Schedule(settings.offset, settings.step == "monotone", as_printed)


def _initial_lipschitz(problem: Problem) -> float:
    if time.perf_counter() >= problem.settings.deadline:  # no step will be taken
        return 1.0
    model, x = problem.model, problem.model.py_point()

    def gradient_at(point: Floats) -> Floats | None:
        return model.py_gradient() if model.py_move_to(point) else None

    gradient = model.py_gradient()
    if time.perf_counter() >= problem.settings.deadline:
        return 1.0
    lipschitz = estimate_lipschitz(gradient_at, x, gradient, problem.region.py_lmo(gradient)[0])
    if not model.py_move_to(x):
        raise ValueError(
            f"the start is no longer in the objective's domain: {problem.objective._why_outside(x)}"
        )
    return lipschitz
