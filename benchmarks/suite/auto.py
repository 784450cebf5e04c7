"""From the user's arrays to a certified result, with no options."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import problems
import scfw

from .common import TOLERANCE, Sampled, certify, skip_on_first_release


class Problem(NamedTuple):
    """The objective is given as a class and its arguments, so that constructing it is timed."""

    objective: Callable[..., Any]
    data: tuple[Any, ...]
    constraint: Any
    settings: dict[str, Any] = {}


def _logistic() -> Problem:
    features, labels = problems.classification(30_000, 120)
    return Problem(scfw.Logistic, (sparse.csr_array(features), labels), scfw.L1Ball(10))


def _stars() -> Problem:
    blur, counts, background, _, radius = problems.star_field()
    return Problem(scfw.Poisson, (blur, counts, background), scfw.NonnegativeL1Ball(radius))


def _total_variation() -> Problem:
    truth = problems.cells((128, 128))
    blur = scfw.Convolution(problems.blur_kernel(), truth.shape)
    counts = np.random.default_rng(0).poisson(blur @ truth + problems.BACKGROUND)

    def objective(*data: Any) -> Any:
        return scfw.Poisson(*data) + 0.03 * scfw.TotalVariation(truth.shape, 0.5)

    return Problem(objective, (blur, counts, problems.BACKGROUND), scfw.Nonnegative())


def _wide_counts() -> Problem:
    rng = np.random.default_rng(0)
    data = rng.normal(size=(30, 3000)) / 50, rng.poisson(1, 30)
    return Problem(partial(scfw.Poisson, link="log"), data, scfw.Box(-0.3, 0.3))


def _graphical() -> Problem:
    covariance, radius = problems.graphical_model(100, 400)
    return Problem(scfw.LogDet, (covariance,), scfw.L1Ball(radius))


def _sectors(lower: float, *balls: Any) -> Problem:
    limits = [
        scfw.CappedSimplex(0.03, lower=lower),
        LinearConstraint(problems.sectors(500), ub=0.12),
    ]
    return Problem(scfw.LogUtility, (problems.portfolio(1000, 500),), [*limits, *balls])


def _entropy(rows: np.ndarray, values: np.ndarray) -> Problem:
    identity = sparse.eye_array(rows.shape[1], format="csr")
    return Problem(
        scfw.KL, (identity, np.ones(rows.shape[1])), scfw.Polytope(A_eq=rows, b_eq=values)
    )


def _doubly_stochastic(order: int) -> Problem:
    data = sparse.eye_array(order**2, format="csr"), problems.uniform_square(order).ravel()
    return Problem(scfw.LeastSquares, data, scfw.Birkhoff())


def _fisher_market(buyers: int, goods: int) -> Problem:
    supplies = scfw.Product(*[scfw.Simplex()] * goods, sizes=[buyers] * goods)
    return Problem(scfw.LogUtility, problems.fisher_market(buyers, goods), supplies)


def _simplex_as_polytope() -> Problem:
    simplex = scfw.Polytope(A_eq=np.ones((1, 1000)), b_eq=[1])
    return Problem(scfw.LogUtility, (problems.portfolio(1000, 1000),), simplex)


WORKLOADS: dict[str, Callable[[], Problem]] = {
    "portfolio": lambda: Problem(scfw.LogUtility, (problems.portfolio(1000, 800),), scfw.Simplex()),
    "mixture": lambda: Problem(scfw.LogUtility, (problems.location_mixture(),), scfw.Simplex()),
    "transcripts": lambda: Problem(
        scfw.LogUtility, problems.transcripts(15_000, stray_rows=1500), scfw.Simplex()
    ),
    "logistic": _logistic,
    "wide-support": lambda: Problem(scfw.Logistic, problems.correlated(2000, 800), scfw.L1Ball(60)),
    "stars": _stars,
    "graphical": _graphical,
    "d-optimal": lambda: Problem(
        scfw.DOptimal, (problems.design_candidates(1000, 20),), scfw.Simplex()
    ),
    "tomography": lambda: Problem(scfw.Tomography, problems.tomography(4), scfw.Spectraplex()),
    "simplex-as-polytope": _simplex_as_polytope,
}
NEWER_WORKLOADS: dict[str, Callable[[], Problem]] = {
    "ridge": lambda: Problem(partial(scfw.Logistic, l2=1e-3), problems.correlated(2000, 400), None),
    "wide-counts": _wide_counts,
    "total-variation": _total_variation,
    "penalised-logistic": lambda: _logistic()._replace(
        constraint=None, settings={"penalty": scfw.L1(0.003)}
    ),
    "entropy-1000": lambda: _entropy(*problems.given_mean(1000)),
    "entropy-20000": lambda: _entropy(*problems.given_moments(20_000)),
    "doubly-stochastic-100": lambda: _doubly_stochastic(100),
    "doubly-stochastic-200": lambda: _doubly_stochastic(200),
    "fisher-market": lambda: _fisher_market(200, 100),
    "sectors": lambda: _sectors(0),
    "long-short": lambda: _sectors(
        -0.03, scfw.L1Ball(1.6), scfw.L1Ball(1, center=np.full(500, 1 / 500))
    ),
}


@cache
def _problem(workload: str) -> Problem:
    if workload in NEWER_WORKLOADS:
        skip_on_first_release()
    return (WORKLOADS | NEWER_WORKLOADS)[workload]()


class Auto(Sampled):
    params = ((*WORKLOADS, *NEWER_WORKLOADS),)
    param_names = ("workload",)

    def setup(self, workload: str) -> None:
        self.objective, self.data, self.constraint, self.settings = _problem(workload)

    def _solve(self) -> None:
        certify(self.objective(*self.data), self.constraint, **self.settings)

    def time_solve(self, _: str) -> None:
        self._solve()

    def peakmem_solve(self, _: str) -> None:
        self._solve()


class Path(Sampled):
    params = (((100, 8000), (1000, 400)),)
    param_names = ("shape",)

    def setup(self, shape: tuple[int, int]) -> None:
        skip_on_first_release()
        self.data = problems.correlated(*shape)

    def time_path(self, _: tuple[int, int]) -> None:
        path = scfw.l1_path(scfw.Logistic(*self.data), rtol=TOLERANCE, atol=TOLERANCE)
        if not path.success.all():
            raise RuntimeError("a solve fell short")


class DenseFunction:
    """A Function whose minimiser on a simplex of 100,000 has no zero."""

    def track_gradients(self) -> int:
        rng, calls = np.random.default_rng(0), []
        target, weights = rng.dirichlet(np.full(100_000, 20)), rng.uniform(1e5, 2e5, 100_000)

        def gradient(x: np.ndarray) -> np.ndarray:
            calls.append(None)
            return weights * (x - target)

        f = scfw.Function(lambda x: np.sum(weights * (x - target) ** 2) / 2, gradient)
        certify(f, scfw.Simplex(), np.full(100_000, 1e-5))
        return len(calls)

    track_gradients.unit = "calls"  # type: ignore[attr-defined]


class BuildPolytope(Sampled):
    """200 rows on 50 free variables: only the rows bound the set."""

    def setup(self) -> None:
        skip_on_first_release()
        self.rows = np.random.default_rng(0).normal(size=(200, 50))

    def time_build(self) -> None:
        scfw.Polytope(self.rows, np.ones(200), bounds=(None, None))
