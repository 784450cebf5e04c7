"""How time and memory grow in one process: python benchmarks/scaling.py [section ...]"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import problems
from memory import peak_bytes
from timing import format_seconds, median_run, timed

import scfw


def portfolio(A: Any, **keywords: Any) -> Any:
    return scfw.minimize(scfw.LogUtility(A), scfw.Simplex(), **keywords)


def logistic(X: Any, y: np.ndarray, radius: float, **keywords: Any) -> Any:
    return scfw.minimize(scfw.Logistic(X, y), scfw.L1Ball(radius), **keywords)


def seconds_of(solve: Callable[[], Any]) -> float:
    seconds, result = median_run(partial(timed, solve))
    assert result.success, result.message
    return seconds


def growth() -> None:
    def dense(rows: int, columns: int) -> Callable[[], Any]:
        return partial(portfolio, problems.portfolio(rows, columns))

    def sparse(rows: int, columns: int) -> Callable[[], Any]:
        return partial(logistic, *problems.sparse_classification(rows, columns, columns // 500), 50)

    print("| Data | Shape | Time | Growth | Peak extra memory | Growth |\n" + "| --- " * 6 + "|")
    for make, rows, columns in ((dense, 10_000, 2000), (sparse, 50_000, 20_000)):
        base = None
        for shape in ((rows, columns), (10 * rows, columns), (rows, 10 * columns)):
            solve = make(*shape)
            seconds, peak = seconds_of(solve), peak_bytes(solve)
            base = base or (seconds, peak)
            print(
                f"| {make.__name__} | {shape[0]:,} × {shape[1]:,} | {format_seconds(seconds)} | "
                f"{seconds / base[0]:.1f}× | {peak / 1e6:.1f} MB | {peak / base[1]:.1f}× |",
                flush=True,
            )


def wide() -> None:
    from sklearn.linear_model import LogisticRegression

    X, y = problems.sparse_classification(500_000, 1_000_000, 100)
    print("| C | Non-zeros | scfw | liblinear | Ratio |\n" + "| --- " * 5 + "|")
    for C in (0.003, 0.1):
        penalty = 1 / (C * len(y))

        def fit(tolerance: float, C: float = C) -> np.ndarray:
            settings = {"solver": "liblinear", "fit_intercept": False, "random_state": 0}
            return LogisticRegression(C=C, l1_ratio=1, tol=tolerance, **settings).fit(X, y).coef_[0]

        def penalised(x: np.ndarray, penalty: float = penalty) -> float:
            return np.logaddexp(0, -y * (X @ x)).mean() + penalty * np.abs(x).sum()

        radius = np.abs(fit(1e-6)).sum()
        seconds, result = timed(partial(logistic, X, y, radius))
        assert result.success, result.message
        for tolerance in 10.0 ** -np.arange(2, 9):  # the loosest that is as accurate as we certify
            peer_seconds, x = timed(partial(fit, tolerance))
            if penalised(x) <= penalised(result.x) + 1e-8:
                break
        print(
            f"| {C} | {np.count_nonzero(result.x):,} | {format_seconds(seconds)} ({result.method}) "
            f"| {format_seconds(peer_seconds)} (tol {tolerance:.0e}) | {peer_seconds / seconds:.1f}× |",
            flush=True,
        )


def in_place() -> None:
    A = problems.portfolio(10_000, 5000)
    print("| 10,000 × 5,000 as | Time | Peak extra memory, of the data's size |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "A.npy", A)
        mapped = np.load(Path(folder) / "A.npy", mmap_mode="r")
        for name, data in {"float64": A, "float32": A.astype(np.float32), "memmap": mapped}.items():
            solve = partial(portfolio, data)
            share = peak_bytes(solve) / data.nbytes
            print(f"| {name} | {format_seconds(seconds_of(solve))} | {share:.1%} |", flush=True)


def threads() -> None:
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.normal(size=(50_000, 200)))
    y = X @ rng.normal(size=200) + 20 * rng.logistic(size=len(X)) > 0
    narrow = rng.normal(size=(2_000_000, 2))
    work = {
        "Gram matrices: logistic, 50,000 × 200": (scfw.Logistic(X, y), scfw.L1Ball(100)),
        "loss sweeps: logistic, 2,000,000 × 2": (
            scfw.Logistic(narrow, narrow[:, 0] > rng.logistic(size=len(narrow))),
            scfw.L1Ball(10),
        ),
        "small: portfolio, 100 × 30": (scfw.LogUtility(problems.portfolio(100, 30)), scfw.Simplex()),
        "small: portfolio, 1,000 × 100": (
            scfw.LogUtility(problems.portfolio(1000, 100)),
            scfw.Simplex(),
        ),
    }
    print("| Work | One thread | Two | Ratio |\n" + "| --- " * 4 + "|")
    for name, problem in work.items():
        # Taking turns keeps a drift in the machine's speed out of the ratio.
        runs = [
            [timed(partial(scfw.minimize, *problem, n_threads=count))[0] for count in (1, 2)]
            for _ in range(500 if name.startswith("small") else 9)
        ]
        one, two = np.median(runs, axis=0)
        print(f"| {name} | {format_seconds(one)} | {format_seconds(two)} | {one / two:.2f}× |")


SECTIONS = {section.__name__: section for section in (growth, wide, in_place, threads)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
        print(flush=True)
