"""How time and memory grow in one process: python benchmarks/scaling.py [table ...]"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import eye_array

import problems
import scfw
import tables
from memory import peak_bytes
from scfw._objectives.base import Needs
from tables import Table
from timing import format_seconds, median_run, timed


def portfolio(A: Any, **keywords: Any) -> Any:
    return scfw.minimize(scfw.LogUtility(A), scfw.Simplex(), **keywords)


def logistic(X: Any, y: np.ndarray, radius: float, **keywords: Any) -> Any:
    return scfw.minimize(scfw.Logistic(X, y), scfw.L1Ball(radius), **keywords)


def seconds_of(solve: Callable[[], Any]) -> float:
    seconds, result = median_run(partial(timed, solve))
    assert result.success, result.message
    return seconds


def growth() -> Table:
    def dense(rows: int, columns: int) -> Callable[[], Any]:
        """Ten assets have an edge, so that the support hardly depends on the shape."""
        A = problems.portfolio(rows, columns)
        A[:, :10] += 0.005
        return partial(portfolio, A)

    def dense_without_edge(rows: int, columns: int) -> Callable[[], Any]:
        """The paper's portfolio, whose support grows with the rows."""
        return partial(portfolio, problems.portfolio(rows, columns))

    def sparse(rows: int, columns: int) -> Callable[[], Any]:
        return partial(logistic, *problems.sparse_classification(rows, columns, columns // 500), 50)

    yield "Data", "Shape", "Time", "Growth", "Peak extra memory", "Growth"
    kinds = ((dense, 10_000, 2000), (dense_without_edge, 10_000, 2000), (sparse, 50_000, 20_000))
    for make, rows, columns in kinds:
        base = None
        for shape in ((rows, columns), (10 * rows, columns), (rows, 10 * columns)):
            solve = make(*shape)
            seconds, peak = seconds_of(solve), peak_bytes(solve)
            base = base or (seconds, peak)
            yield (
                make.__name__.replace("_", " "),
                f"{shape[0]:,} × {shape[1]:,}",
                format_seconds(seconds),
                f"{seconds / base[0]:.1f}×",
                f"{peak / 1e6:.1f} MB",
                f"{peak / base[1]:.1f}×",
            )
            del solve  # or its gigabytes would still be held while the next are made


def polyhedra() -> Table:
    def sectors(assets: int) -> Callable[[], Any]:
        A = problems.portfolio(1000, assets)
        limits = [scfw.CappedSimplex(0.03), LinearConstraint(problems.sectors(assets), ub=0.12)]
        return lambda: scfw.minimize(scfw.LogUtility(A), limits)

    def moments(points: int) -> Callable[[], Any]:
        rows, values = problems.given_moments(points)
        data = eye_array(points, format="csr"), np.ones(points)
        return lambda: scfw.minimize(scfw.KL(*data), scfw.Polytope(A_eq=rows, b_eq=values))

    def doubly_stochastic(entries: int) -> Callable[[], Any]:
        target = problems.uniform_square(round(entries**0.5)).ravel()
        identity = eye_array(len(target), format="csr")
        return lambda: scfw.minimize(scfw.LeastSquares(identity, target), scfw.Birkhoff())

    yield "Set", "Variables", "Time", "Growth", "Peak extra memory", "Growth"
    for make, size in ((sectors, 1000), (moments, 20_000), (doubly_stochastic, 10_000)):
        small, large = ((seconds_of(run), peak_bytes(run)) for run in (make(size), make(10 * size)))
        slower, larger = np.divide(large, small)
        yield (
            make.__name__.replace("_", " "),
            f"{size:,} → {10 * size:,}",
            f"{format_seconds(small[0])} → {format_seconds(large[0])}",
            f"{slower:.1f}×",
            f"{small[1] / 1e6:.1f} → {large[1] / 1e6:.1f} MB",
            f"{larger:.1f}×",
        )


def wide() -> Table:
    from sklearn.linear_model import LogisticRegression

    X, y = problems.sparse_classification(500_000, 1_000_000, 100)
    yield "C", "Non-zeros", "scfw", "liblinear", "Ratio"
    for C in (0.003, 0.1):
        penalty = 1 / (C * len(y))

        def fit(tolerance: float, C: float = C) -> np.ndarray:
            settings = {"solver": "liblinear", "fit_intercept": False, "random_state": 0}
            return LogisticRegression(C=C, l1_ratio=1, tol=tolerance, **settings).fit(X, y).coef_[0]

        def penalised(x: np.ndarray, penalty: float = penalty) -> float:
            return np.logaddexp(0, -y * (X @ x)).mean() + penalty * np.abs(x).sum()

        def solve(penalty: float = penalty) -> Any:
            return scfw.minimize(scfw.Logistic(X, y), penalty=scfw.L1(penalty))

        seconds, result = timed(solve)
        assert result.success, result.message
        for tolerance in 10.0 ** -np.arange(2, 9):  # the loosest that is as accurate as we certify
            peer_seconds, x = timed(partial(fit, tolerance))
            if penalised(x) <= penalised(result.x) + 1e-8:
                break
        yield (
            f"{C}",
            f"{np.count_nonzero(result.x):,}",
            f"{format_seconds(seconds)} ({result.method})",
            f"{format_seconds(peer_seconds)} (tol {tolerance:.0e})",
            f"{peer_seconds / seconds:.1f}×",
        )


def in_place() -> Table:
    A = problems.portfolio(10_000, 5000)
    yield "10,000 × 5,000 as", "Time", "Peak extra memory, of the data's size"
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "A.npy", A)
        mapped = np.load(Path(folder) / "A.npy", mmap_mode="r")
        for name, data in {"float64": A, "float32": A.astype(np.float32), "memmap": mapped}.items():
            solve = partial(portfolio, data)
            share = peak_bytes(solve) / data.nbytes
            yield name, format_seconds(seconds_of(solve)), f"{share:.1%}"


def threads() -> Table:
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.normal(size=(50_000, 200)))
    y = X @ rng.normal(size=200) + 20 * rng.logistic(size=len(X)) > 0
    narrow = rng.normal(size=(2_000_000, 2))
    logistic_fit = scfw.Logistic(X, y)
    long_fit = scfw.Logistic(narrow, narrow[:, 0] > rng.logistic(size=len(narrow)))

    def kernel(objective: Any, name: str) -> Callable[[int], Callable[[], Any]]:
        def prepare(count: int) -> Callable[[], Any]:
            model = objective._model(None, Needs(count))
            model.py_move_to(np.full(model.n, 0.01))
            return getattr(model, name)

        return prepare

    def whole(*problem: Any) -> Callable[[int], Callable[[], Any]]:
        return lambda count: partial(scfw.minimize, *problem, n_threads=count)

    work = {
        "Gram matrix, 50,000 × 200": kernel(logistic_fit, "py_hessian"),
        "logistic loss, 2,000,000 rows": kernel(long_fit, "py_value"),
        "whole logistic solve, 50,000 × 200": whole(logistic_fit, scfw.L1Ball(100)),
    }
    for shape in ((100, 30), (1000, 100), (3000, 100)):
        small = scfw.LogUtility(problems.portfolio(*shape))
        work[f"small portfolio, {shape[0]:,} × {shape[1]}"] = whole(small, scfw.Simplex())
    yield "Work", "One thread", "Two", "Ratio"
    for name, prepare in work.items():
        # Taking turns keeps a drift in the machine's speed out of the ratio.
        pair = prepare(1), prepare(2)
        runs = [[timed(run)[0] for run in pair] for _ in range(500 if "small" in name else 7)]
        one, two = np.median(runs, axis=0)
        yield name, format_seconds(one), format_seconds(two), f"{one / two:.2f}×"


if __name__ == "__main__":
    tables.main(__doc__, growth, polyhedra, wide, in_place, threads)
