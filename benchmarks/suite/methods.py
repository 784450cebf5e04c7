"""A fixed number of iterations of each Frank-Wolfe method, on the paper's portfolio."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import problems
import scfw
import scfw.reference

from .common import Sampled, iterate

ITERATIONS = 200
REFERENCE_ITERATIONS = 20  # each costs as much as dozens of compiled ones

_portfolio = cache(problems.portfolio)


def _solver(minimize: Callable[..., Any], name: str, count: int) -> Callable[[], None]:
    """`name` is a method, or method/step."""
    method, _, step = name.partition("/")
    problem = scfw.LogUtility(_portfolio(1000, 1200)), scfw.Simplex()
    return partial(iterate, minimize, *problem, count=count, method=method, step=step or None)


class PaperMethods(Sampled):
    params = (("fw/v1", "fw/v2", "lloo"), ("compiled", "reference"))
    param_names = ("method", "implementation")

    def setup(self, method: str, implementation: str) -> None:
        if implementation == "compiled":
            self.solve = _solver(scfw.minimize, method, ITERATIONS)
        else:
            self.solve = _solver(scfw.reference.minimize, method, REFERENCE_ITERATIONS)

    def time_iterations(self, *_: str) -> None:
        self.solve()

    def peakmem_iterations(self, *_: str) -> None:
        self.solve()


class OtherMethods(Sampled):
    params = (("fw/line_search", "away", "pairwise"),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.solve = _solver(scfw.minimize, method, ITERATIONS)

    def time_iterations(self, _: str) -> None:
        self.solve()

    def peakmem_iterations(self, _: str) -> None:
        self.solve()
