"""An objective and a set, matched to each other and standing at a start."""

import itertools
import math
from typing import Any

from ._layout import Layout
from ._objectives.base import Objective
from ._sets.base import ConvexSet
from ._types import Floats
from ._validation import arrays


def check_types(objective: Any, constraint: Any) -> None:
    if not isinstance(objective, Objective):
        raise TypeError(
            "objective must be one of scfw's, such as LogUtility(A) or Function(fun, jac), not "
            + _describe(objective)
        )
    if not isinstance(constraint, ConvexSet):
        raise TypeError(
            "constraint must be one of scfw's sets, such as Simplex() or Oracle(lmo), not "
            + _describe(constraint)
        )


class Problem:
    def __init__(
        self,
        objective: Objective,
        constraint: ConvexSet,
        x0: Any,
        threads: int,
        first_order: bool = False,
        by_columns: bool = False,
        deadline: float = math.inf,
    ) -> None:
        """`by_columns` lets the model keep a copy of the data in which columns are contiguous."""
        self.objective, self.constraint = objective, constraint
        shape = constraint._shape if x0 is None else arrays.numeric("x0", x0, complex_ok=True).shape
        self.layout: Layout = objective._layout(shape)
        constraint._check_layout(self.layout)
        self.region = constraint._region(self.layout)
        start = None
        if x0 is not None:
            start = constraint._admit(self.layout.read("x0", x0), self.layout, self.region)
        self.model = objective._model(self.layout, threads, by_columns)
        try:
            if start is None:
                self._find_start(first_order, deadline)
            else:
                self._take_start(start)
        except BaseException:
            self.model.close()
            raise

    def _take_start(self, start: Floats) -> None:
        if not self.model.py_move_to(start):
            raise ValueError(
                f"x0 is outside the objective's domain: {self.objective._why_outside(start)}; "
                "pass another, or None to have one found"
            )

    def _find_start(self, first_order: bool, deadline: float) -> None:
        tried: list[Floats] = []
        terms = (self.constraint, self.layout, self.region)
        sharp = () if first_order else self.objective._newton_starts(*terms, deadline)
        for start in itertools.chain(sharp, self.objective._starts(*terms)):
            tried.append(self.region.py_repair(start))
            if self.objective._stand(self.model, tried[-1]):
                return
        self.objective._search_start(self.model, self.layout, self.region, tried[-1])


def _describe(value: Any) -> str:
    return f"the class {value.__name__} itself" if isinstance(value, type) else type(value).__name__
