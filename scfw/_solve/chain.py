"""Solves for one alpha after another, and keeps the model and the solver's Hessian between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._objectives.base import Objective
from .._sets.base import ConvexSet
from .._sets.penalty import L1
from .._validation.types import Array, Floats
from .problem import Problem
from .result import Result
from .run import run
from .settings import Settings
from .stages import Stages
from .starts import Sweeps


@dataclass
class Chain:
    objective: Objective
    constraints: Sequence[ConvexSet]
    settings: Settings
    weights: Any
    problem: Problem | None = None
    end: Array | None = None  # where its model stands
    sweeps: list[Sweeps] = field(default_factory=list)

    def solve(self, alpha: float, x0: Any) -> Result:
        penalty = L1(alpha, self.weights)
        try:
            if self.problem and x0 is self.end and alpha and self.problem.can_resume():
                self.problem.penalise(penalty)
            else:
                x0 = None if self.sweeps else x0  # they know more of it than x says
                self.problem = Problem(
                    self.objective, self.constraints, x0, self.settings, penalty, kept=self.sweeps
                )
            result = Stages(self.problem, run).solve()
        except ValueError as error:
            error.add_note(f"l1_path was at alpha={alpha:g}")
            raise
        self.end = result.x
        return result

    def row_slopes(self) -> Floats:
        """Of a linear model's loss, at the end."""
        split = self.problem and self.problem.model.split_rows()
        assert split
        return split[0].py_rows()[1]
