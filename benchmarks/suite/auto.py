"""From the user's arrays to a certified result, with no options."""

from collections.abc import Callable
from typing import Any

from scipy import sparse

import problems
import scfw

# An objective's class, its arguments and the set: constructing the objective is timed.
Problem = tuple[Callable[..., Any], tuple[Any, ...], Any]


def _logistic() -> Problem:
    features, labels = problems.classification(30_000, 120)
    return scfw.Logistic, (sparse.csr_array(features), labels), scfw.L1Ball(10)


def _stars() -> Problem:
    blur, counts, background, _, radius = problems.star_field()
    return scfw.Poisson, (blur, counts, background), scfw.NonnegativeL1Ball(radius)


def _graphical() -> Problem:
    covariance, radius = problems.graphical_model(100, 400)
    return scfw.LogDet, (covariance,), scfw.L1Ball(radius)


WORKLOADS: dict[str, Callable[[], Problem]] = {
    "portfolio": lambda: (scfw.LogUtility, (problems.portfolio(1000, 800),), scfw.Simplex()),
    "mixture": lambda: (scfw.LogUtility, (problems.location_mixture(),), scfw.Simplex()),
    "logistic": _logistic,
    "stars": _stars,
    "graphical": _graphical,
    "d-optimal": lambda: (scfw.DOptimal, (problems.design_candidates(1000, 20),), scfw.Simplex()),
    "tomography": lambda: (scfw.Tomography, problems.tomography(4), scfw.Spectraplex()),
}


class Auto:
    params = (tuple(WORKLOADS),)
    param_names = ("workload",)

    def setup(self, workload: str) -> None:
        self.objective, self.data, self.constraint = WORKLOADS[workload]()

    def _solve(self) -> None:
        result = scfw.minimize(self.objective(*self.data), self.constraint)
        # Giving up early must not pass for a speed-up.
        if not result.success:
            raise RuntimeError(result.message)

    def time_solve(self, _: str) -> None:
        self._solve()

    def peakmem_solve(self, _: str) -> None:
        self._solve()
