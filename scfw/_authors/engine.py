"""Runs the core's Frank-Wolfe loop under one of the authors' step-size policies."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import steps
from .._core.directions import Direction, Local, LocalStep
from .._core.frank_wolfe import FrankWolfe
from .._core.local_oracle import LocalOracle
from .._core.model import Model
from .._core.progress import Progress
from .._core.region import Region
from .._core.screen import Screen
from .._result import Status
from .._validation import scalars
from .history import History

POLICIES = ("standard", "sc", "line_search", "lloo", "backtracking")
NEED_HESSIAN = ("sc", "lloo")
COVARIANCE = "cov_estimation"


@dataclass
class Engine:
    """A problem in the core's terms, with the model standing at the start."""

    model: Model
    region: Region
    screen: Screen | None
    local_oracle: LocalOracle | None

    def run(self, problem: Any, policy: str, history: History) -> None:
        def observe(progress: Progress) -> bool:
            return history.observe(progress, direction.descent)

        # Negative tolerances leave it to the history to say when the run has converged.
        progress = Progress(
            self.model, self.region, -1, -1, history.max_iter, tracing=True, observer=observe
        )
        direction, rule = self._method(problem, policy, progress)
        status = Status(FrankWolfe(direction, rule).run())
        history.close(progress, direction.descent, status)

    def _method(
        self, problem: Any, policy: str, progress: Progress
    ) -> tuple[Direction, steps.StepRule]:
        if policy in NEED_HESSIAN:
            self.model.M = _constant(problem, "Mf")
        if policy == "lloo":  # its step is that of nu = 3, whatever the problem says
            assert self.local_oracle is not None
            sigma = max(_constant(problem, "sigma_f"), sys.float_info.min)
            local = Local(progress, self.screen, self.local_oracle, sigma)
            return local, LocalStep(local, False)
        direction = Direction(progress, self.screen)
        if policy == "sc":
            self.model.nu = _constant(problem, "nu")
            if not 2 <= self.model.nu <= 4:
                raise ValueError(f"problem.nu must be between 2 and 4, not {problem.nu}")
            return direction, steps.Analytic()
        if policy == "line_search":
            return direction, steps.LineSearch()
        if policy == "backtracking":
            return direction, steps.Backtracking(1.0, 2.0, 0.25, guided=False)
        offset = 3 if getattr(problem, "name", None) == COVARIANCE else 2
        return direction, steps.Schedule(offset + 1, False, True)  # the core counts k from 0


def _constant(problem: Any, name: str) -> float:
    return scalars.nonnegative(f"problem.{name}", np.asarray(getattr(problem, name)).item())
