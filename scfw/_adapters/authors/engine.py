"""Runs the core's Frank-Wolfe loop under one of the authors' step-size policies."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import frank_wolfe as steps
from ..._core.certificate import Certificate, Progress, Recorder, Termination
from ..._core.frank_wolfe import Direction, FrankWolfe, Local, LocalStep, Screen
from ..._core.objectives import BlackBox, Model
from ..._core.sets import LocalOracle, PythonOracle, PythonRegion, Region
from ..._solve.result import Status
from ..._validation import scalars
from ..._validation.types import Floats
from .barriers import NearSide, NearSideOfBacktracking
from .history import STEP_COLUMN, History
from .own_methods import OwnMethods

Stepper = tuple[Direction, steps.StepRule]


@dataclass
class Engine:
    """A problem in the core's terms, with the model standing at the start."""

    model: Model
    region: Region
    screen: Screen | None
    local_oracle: LocalOracle | None

    def run(self, problem: Any, rule: "Rule", history: History) -> None:
        progress = self.progress(
            history.max_iter, lambda progress: history.observe(progress, direction.descent)
        )
        direction, step_rule = rule.stepper(self, problem, progress)
        history.begin(self.model)
        status = Status(FrankWolfe(progress, direction, step_rule).run())
        history.collect_steps(progress)
        history.close(direction.descent, status is Status.LEFT_DOMAIN)

    def first_step(self, problem: Any, rule: "Rule") -> float:
        progress = self.progress(1, None)
        FrankWolfe(progress, *rule.stepper(self, problem, progress)).run()
        return float(progress.trace()[0, STEP_COLUMN])

    def follow(
        self, progress: Progress, target: Callable[[], Floats], step: Callable[[], float]
    ) -> None:
        """Run the loop on targets and steps that are chosen elsewhere."""
        oracle = PythonOracle(self.model.n, lambda *_: target())
        direction = Local(progress.certificate, None, oracle, 1.0)
        FrankWolfe(progress, direction, steps.PythonStep(lambda *_: step())).run()

    def progress(self, max_iter: int, observer: Callable[[Progress], bool] | None) -> Progress:
        # Negative tolerances leave it to the observer to say when the run has converged.
        certificate = Certificate(self.model, self.region, -1, -1)
        return Progress(certificate, Termination(max_iter, math.inf), Recorder(True, observer))


def own_engine(calls: OwnMethods, start: Floats) -> Engine:
    model = BlackBox(start.size, calls)
    calls.iterate = model.py_point
    if not model.py_move_to(start.ravel()):
        raise ValueError("the start is outside the problem's domain: val is not finite there")
    region = PythonRegion(start.size, calls.lmo)
    return Engine(model, region, None, PythonOracle(start.size, calls.local_point))


class Rule:
    """The core's direction and step rule for one policy, and what they ask of the problem."""

    uses_hessian = uses_local_oracle = False
    calls: type[OwnMethods] = OwnMethods

    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        raise NotImplementedError


class Standard(Rule):
    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        offset = standard_offset(problem) + 1  # the core counts k from 0
        return Direction(progress.certificate, engine.screen), steps.Schedule(offset, False, True)


class SelfConcordant(Rule):
    uses_hessian = True

    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        engine.model.M, engine.model.nu = constant(problem, "Mf"), constant(problem, "nu")
        if not 2 <= engine.model.nu <= 4:
            raise ValueError(f"problem.nu must be between 2 and 4, not {problem.nu}")
        return Direction(progress.certificate, engine.screen), steps.Analytic()


class Lloo(Rule):
    """Its step is that of nu = 3, whatever the problem says."""

    uses_hessian = uses_local_oracle = True

    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        assert engine.local_oracle is not None
        engine.model.M = constant(problem, "Mf")
        direction = Local(
            progress.certificate, engine.screen, engine.local_oracle, strong_convexity(problem)
        )
        return direction, LocalStep(direction, False)


class LineSearch(Rule):
    calls = NearSide

    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        return Direction(progress.certificate, engine.screen), steps.LineSearch()


@dataclass
class Backtracking(Rule):
    first_lipschitz: float
    gamma_up: float
    gamma_down: float
    calls = NearSideOfBacktracking

    def stepper(self, engine: Engine, problem: Any, progress: Progress) -> Stepper:
        self.search = steps.Backtracking(
            self.first_lipschitz, self.gamma_up, self.gamma_down, guided=False
        )
        return Direction(progress.certificate, engine.screen), self.search


def standard_offset(problem: Any) -> int:
    return 3 if getattr(problem, "name", None) == "cov_estimation" else 2


def strong_convexity(problem: Any) -> float:
    return max(constant(problem, "sigma_f"), sys.float_info.min)


def constant(problem: Any, name: str) -> float:
    return scalars.nonnegative(f"problem.{name}", np.asarray(getattr(problem, name)).item())
