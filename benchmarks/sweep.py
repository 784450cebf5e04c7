"""List where "auto" is slowest against the best named method: python benchmarks/sweep.py

Each seed draws a loss, a shape, a storage, a conditioning, a support, and a set or a penalty.
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.special import expit
from threadpoolctl import threadpool_limits

import scfw
from timing import format_seconds, timed

SHAPES = [(10, 490), (10, 3000), (100, 60), (200, 2000), (600, 600), (3000, 300), (1500, 900)]
SPARSE_SHAPES = [(2000, 400), (1000, 5000), (8000, 2000)]
CONDITIONING = ("independent", "correlated", "scaled", "smooth")
SUPPORTS = (0.02, 0.2, 0.8)  # of the rank, in the point that makes the data
SIGNED_SETS = ("l1 ball", "penalty", "box", "ridge", "k-sparse", "l2 ball")
POSITIVE_SETS = ("simplex", "capped", "orthant", "unit box", "sectors")
SIGNED_LOSSES = ("squares", "logistic", "counts", "quadratic", "function")
POSITIVE_LOSSES = ("squares", "utility", "poisson", "kl", "design")
CAP_SECONDS = 3.0


class Draw(NamedTuple):
    name: str
    solve: Callable[..., Any]
    bounded: bool


def draw_matrix(
    rng: np.random.Generator, shape: tuple[int, int], conditioning: str, positive: bool
) -> Any:
    m, n = shape
    A = rng.standard_normal(shape)
    if conditioning == "correlated":
        A += rng.standard_normal((m, 5)) @ rng.standard_normal((5, n))
    elif conditioning == "smooth":  # neighbours are alike, as on a grid
        for j in range(1, n):
            A[:, j] = 0.98 * A[:, j - 1] + 0.2 * A[:, j]
    A = np.exp(A / A.std()) if positive else A / A.std()
    if conditioning == "scaled":
        A *= 10 ** rng.uniform(-1.5, 1.5, n)
    if shape in SPARSE_SHAPES:
        shown = rng.random(shape) < 20 / min(shape)
        shown[np.arange(m), rng.integers(n, size=m)] = True
        return sparse.csr_array(A * shown)
    return A


def draw_objective(rng: np.random.Generator, loss: str, A: Any, x: np.ndarray) -> Any:
    z = A @ x
    b = z + 0.1 * z.std() * rng.standard_normal(len(z))
    if loss == "squares":
        return scfw.LeastSquares(A, b)
    if loss == "logistic":
        return scfw.Logistic(A, rng.random(len(z)) < expit(3 * z))
    if loss == "counts":
        return scfw.Poisson(A, rng.poisson(np.exp(np.minimum(z, 4))), link="log")
    if loss == "quadratic":
        return scfw.Quadratic(A.T @ A, -(A.T @ b))
    if loss == "function":
        return scfw.Function(
            lambda x: np.square(A @ x - b).sum() / 2,
            lambda x: A.T @ (A @ x - b),
            lambda x, v: A.T @ (A @ v),
            M=0,
        )
    if loss == "design":
        return scfw.DOptimal(
            (A[:40].toarray() if sparse.issparse(A) else A[:40]).T,
            np.eye(40)[: A.shape[0], : A.shape[0]],
        )
    counts = rng.poisson(z * 200 / z.mean())
    if loss == "utility":
        return scfw.LogUtility(A, counts)
    scaled = A * (200 / z.mean())
    return scfw.Poisson(scaled, counts) if loss == "poisson" else scfw.KL(scaled, counts + 1.0)


@threadpool_limits.wrap(1)  # or BLAS's threads would spin during the first solve
def draw(seed: int) -> Draw:
    rng = np.random.default_rng(seed)

    def pick(options: Any) -> Any:
        return options[rng.integers(len(options))]

    positive, shape = pick([False, True]), pick(SHAPES + SPARSE_SHAPES)
    loss, conditioning = pick(POSITIVE_LOSSES if positive else SIGNED_LOSSES), pick(CONDITIONING)
    kind, support = pick(POSITIVE_SETS if positive else SIGNED_SETS), pick(SUPPORTS)
    if loss in ("utility", "design") and kind in ("orthant", "unit box"):
        kind = "simplex"  # they fall without end as x grows
    if loss == "quadratic" and shape[1] > 1000:
        loss = "squares"
    A, n = draw_matrix(rng, shape, conditioning, positive), shape[1]
    x, used = np.zeros(n), rng.choice(n, max(2, int(support * min(shape))), replace=False)
    x[used] = rng.random(len(used)) if positive else rng.standard_normal(len(used))
    x /= x.sum() if positive else (A @ x).std()
    objective, size, top = draw_objective(rng, loss, A, x), np.abs(x).sum(), np.abs(x).max()
    start = np.zeros(n) if loss == "function" else None
    slope = 0.0 if positive else np.abs(objective.gradient(np.zeros(n))).max()
    sectors = LinearConstraint(np.arange(n) % 8 == np.arange(8)[:, None], ub=0.14)
    constraint = {
        "l1 ball": scfw.L1Ball(0.8 * size),
        "box": scfw.Box(-top / 3, top / 3),
        "k-sparse": scfw.KSparse(len(used), top / 3),
        "l2 ball": scfw.LpBall(2, 0.8 * np.linalg.norm(x)),
        "simplex": scfw.Simplex(),
        "capped": scfw.CappedSimplex(max(top / 2, 2 / n)),
        "orthant": scfw.Nonnegative(),
        "unit box": scfw.Box(0, 1),
        "sectors": [scfw.Simplex(), sectors],
    }.get(kind)
    if kind == "ridge":
        objective += scfw.Quadratic(1e-3 * slope / top * sparse.eye_array(n))
    penalty = scfw.L1(slope * 1e-3 / support**0.7) if kind == "penalty" else None
    storage = "sparse" if sparse.issparse(A) else "dense"
    return Draw(
        f"{loss}, {storage} {shape[0]} × {n}, {conditioning}, {kind}",
        partial(scfw.minimize, objective, constraint, start, penalty=penalty),
        constraint is not None and kind not in ("orthant", "sectors"),
    )


def seconds_for(problem: Draw, method: str, limit: float) -> tuple[float, Any]:
    """The least of a few runs, or inf if the method does not converge within the limit."""
    least, spent = math.inf, 0.0
    for _ in range(3):
        seconds, result = timed(partial(problem.solve, method=method, time_limit=limit))
        least, spent = min(least, seconds) if result.success else least, spent + seconds
        if spent > 0.06 or not result.success:
            break
    return least, result


def compare(seed: int) -> tuple[float, str]:
    problem = draw(seed)
    ours, result = seconds_for(problem, "auto", CAP_SECONDS)
    best, winner = min(ours, CAP_SECONDS), "none"
    for method in ["newton", "prox_newton", *["pairwise"] * problem.bounded]:
        seconds = seconds_for(problem, method, best)[0]  # only one that is faster matters
        if seconds < best:
            best, winner = seconds, method
    ratio = min(ours, CAP_SECONDS) / best
    outcome = format_seconds(ours) if result.success else result.status.name
    support = np.count_nonzero(result.x)
    cells = seed, problem.name, support, f"{outcome}, {result.method}", winner, f"{ratio:.2f}×"
    return ratio, "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(200))
    parser.add_argument("--show", type=int, default=15, help="how many of the worst to list")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", scfw.ConvergenceWarning)
    rows = sorted(map(compare, arguments.seeds), reverse=True)
    print('| Seed | Problem | Non-zeros | "auto" | Faster | Ratio |\n' + "| --- " * 6 + "|")
    print(*(line for _, line in rows[: arguments.show]), sep="\n")
    ratios = [ratio for ratio, _ in rows]
    print(f"\n{len(rows)} problems; median {statistics.median(ratios):.2f}×; ", end="")
    print(f"{sum(ratio > 2 for ratio in ratios)} above 2×")


if __name__ == "__main__":
    main()
