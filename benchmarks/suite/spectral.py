"""Low-rank problems over spectral sets, and badly scaled data over curved ones."""

import numpy as np
from scipy import sparse

import problems
import scfw

STEPS = 20


def _solve(objective: object, constraint: object, **settings: float) -> None:
    result = scfw.minimize(objective, constraint, **settings)
    if not result.success:
        raise RuntimeError(result.message)


class NearestState:
    def setup(self) -> None:
        self.target = problems.noisy_state(1200)

    def time_solve(self) -> None:
        identity = sparse.eye_array(self.target.size, format="csr")
        _solve(scfw.LeastSquares(identity, self.target.ravel()), scfw.Spectraplex())

    def time_one_eigendecomposition(self) -> None:
        np.linalg.eigh(self.target)


class Completion:
    def setup(self) -> None:
        self.problem = scfw.LeastSquares(*problems.ratings()), scfw.NuclearBall(330, (610, 9724))

    def time_solve(self) -> None:
        _solve(*self.problem, rtol=1e-4)

    def peakmem_solve(self) -> None:
        _solve(*self.problem, rtol=1e-4)

    def time_frank_wolfe_steps(self) -> None:
        scfw.minimize(*self.problem, method="fw", max_iter=STEPS)


class ScaledColumns:
    sets = {
        "lp": scfw.LpBall(1.5, 1),
        "ordered": scfw.OrderedL1Ball(np.linspace(2, 1, 100), 2),
        "spectraplex": scfw.Spectraplex(),
        "nuclear": scfw.NuclearBall(1),
    }
    params = (tuple(sets),)
    param_names = ("constraint",)

    def setup(self, _: str) -> None:
        rng = np.random.default_rng(0)
        data = rng.standard_normal((300, 100)) * np.logspace(-3, 3, 100)
        self.objective = scfw.LeastSquares(data, 3 * rng.standard_normal(300))

    def time_solve(self, constraint: str) -> None:
        _solve(self.objective, self.sets[constraint])
