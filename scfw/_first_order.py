"""Puts together the Frank-Wolfe methods."""

from ._core import steps
from ._core.away import AxialAway, ListedAway
from ._core.budget import Budget
from ._core.directions import Direction, Local, LocalStep
from ._core.frank_wolfe import FrankWolfe
from ._core.linear_model import LinearModel
from ._core.progress import Progress
from ._core.screen import Screen
from ._data import DenseData
from ._estimates import estimate_lipschitz, estimate_sigma
from ._objectives.function import Function
from ._objectives.linear import LinearObjective
from ._problem import Problem
from ._settings import Settings
from ._types import Floats


def check_pairing(problem: Problem, settings: Settings) -> bool:
    """Refuse what the method cannot do, and return whether it needs M."""
    objective, region = problem.objective, problem.region
    if region.unbounded:
        raise ValueError(
            f"method {settings.method!r} needs a bounded set, and a weight of 0 leaves the "
            "constraint unbounded; use method 'auto'"
        )
    user = "method 'lloo'" if settings.method == "lloo" else "step 'v1'"
    needs_constant = settings.method == "lloo" or settings.step == "v1"
    if needs_constant and isinstance(objective, Function):
        given = {"M": objective.M, "hessp": objective._hessp}
        missing = " and ".join(name for name, value in given.items() if value is None)
        if missing:
            raise ValueError(f"{user} needs the Function's {missing}; step 'v2' does not")
    return needs_constant


def first_order_solver(problem: Problem, progress: Progress, settings: Settings) -> FrankWolfe:
    model, region = problem.model, problem.region
    if check_pairing(problem, settings):
        model.M, model.nu = problem.objective.M or 0.0, problem.objective.nu
    screen = screen_for(problem) if settings.screening else None
    if settings.method == "lloo":
        oracle = problem.constraint._local_oracle(problem.layout, region)
        sigma = settings.sigma or estimate_sigma(model.py_hessp, model.n)
        local = Local(progress, screen, oracle, sigma)
        return FrankWolfe(local, LocalStep(local, settings.sigma is None))
    rule = _step_rule(problem, settings)
    if settings.method == "fw":
        return FrankWolfe(Direction(progress, screen), rule)
    if isinstance(region, Budget) and region.axial:
        return FrankWolfe(AxialAway(progress, screen, settings.method == "pairwise"), rule)
    return FrankWolfe(ListedAway(progress, settings.method == "pairwise"), rule)


def screen_for(problem: Problem) -> Screen | None:
    objective, model, region = problem.objective, problem.model, problem.region
    if not (isinstance(objective, LinearObjective) and objective._data.has_columns):
        return None
    if not (isinstance(region, Budget) and region.axial and region.unit_cost):
        return None
    assert isinstance(model, LinearModel)
    return Screen(model, region, isinstance(objective._data, DenseData))


def _step_rule(problem: Problem, settings: Settings) -> steps.StepRule:
    if settings.step == "v1":
        return steps.Analytic()
    if settings.step == "line_search":
        return steps.LineSearch()
    if settings.step == "v2":
        lipschitz = settings.lipschitz or _initial_lipschitz(problem)
        return steps.Backtracking(lipschitz, settings.gamma_up, settings.gamma_down)
    as_printed = settings.step == "standard" and settings.method == "fw"
    return steps.Schedule(settings.offset, settings.step == "monotone", as_printed)


def _initial_lipschitz(problem: Problem) -> float:
    model, x = problem.model, problem.model.py_point()

    def gradient_at(point: Floats) -> Floats | None:
        return model.py_gradient() if model.py_move_to(point) else None

    gradient = model.py_gradient()
    lipschitz = estimate_lipschitz(gradient_at, x, gradient, problem.region.py_lmo(gradient)[0])
    if not model.py_move_to(x):
        raise ValueError(
            f"the start is no longer in the objective's domain: {problem.objective._why_outside(x)}"
        )
    return lipschitz
