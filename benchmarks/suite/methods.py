"""A fixed number of iterations of each Frank-Wolfe method, on the paper's portfolio."""

from collections.abc import Callable
from functools import partial
from typing import Any

import problems
import scfw
import scfw.reference

ITERATIONS = 200


def _solver(minimize: Callable[..., Any], name: str) -> Callable[[], Any]:
    """`name` is a method, or method/step."""
    method, _, step = name.partition("/")
    problem = scfw.LogUtility(problems.portfolio(1000, 1200)), scfw.Simplex()
    return partial(
        minimize, *problem, method=method, step=step or None, rtol=0, atol=0, max_iter=ITERATIONS
    )


class PaperMethods:
    params = (("fw/v1", "fw/v2", "lloo"), ("compiled", "reference"))
    param_names = ("method", "implementation")

    def setup(self, method: str, implementation: str) -> None:
        module = scfw if implementation == "compiled" else scfw.reference
        self.solve = _solver(module.minimize, method)

    def time_iterations(self, *_: str) -> None:
        self.solve()

    def peakmem_iterations(self, *_: str) -> None:
        self.solve()


class OtherMethods:
    params = (("fw/line_search", "away", "pairwise"),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = _solver(scfw.minimize, method)

    def time_iterations(self, _: str) -> None:
        self.solve()

    def peakmem_iterations(self, _: str) -> None:
        self.solve()
