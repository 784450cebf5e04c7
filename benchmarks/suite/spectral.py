"""Low-rank problems over spectral sets, and badly scaled data over curved ones."""

from functools import cache

import numpy as np
from scipy import sparse

import problems
import scfw

from .common import Sampled, certify, iterate, skip_on_first_release

STEPS = 20

_noisy_state, _ratings = cache(problems.noisy_state), cache(problems.ratings)


class NearestState(Sampled):
    def setup(self) -> None:
        self.target = _noisy_state(600)

    def time_solve(self) -> None:
        identity = sparse.eye_array(self.target.size, format="csr")
        certify(scfw.LeastSquares(identity, self.target.ravel()), scfw.Spectraplex())


class Completion(Sampled):
    def setup(self) -> None:
        skip_on_first_release()
        self.problem = scfw.LeastSquares(*_ratings()), scfw.NuclearBall(330, (610, 9724))

    def time_solve(self) -> None:
        certify(*self.problem, rtol=1e-4)

    def peakmem_solve(self) -> None:
        certify(*self.problem, rtol=1e-4)

    def time_frank_wolfe_steps(self) -> None:
        iterate(scfw.minimize, *self.problem, count=STEPS, method="fw")


class ScaledColumns(Sampled):
    sets = {
        "lp": scfw.LpBall(1.5, 1),
        "ordered": scfw.OrderedL1Ball(np.linspace(2, 1, 100), 2),
        "spectraplex": scfw.Spectraplex(),
        "nuclear": scfw.NuclearBall(1),
    }
    params = (tuple(sets),)
    param_names = ("constraint",)

    def setup(self, constraint: str) -> None:
        if constraint != "spectraplex":
            skip_on_first_release()
        rng = np.random.default_rng(0)
        data = rng.standard_normal((300, 100)) * np.logspace(-3, 3, 100)
        self.objective = scfw.LeastSquares(data, 3 * rng.standard_normal(300))

    def time_solve(self, constraint: str) -> None:
        certify(self.objective, self.sets[constraint])
