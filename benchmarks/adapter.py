"""Time run_frank_wolfe on a stock portfolio: compiled, and through the object's own methods.

python benchmarks/adapter.py [--own-iterations 50000]
"""

import argparse
import contextlib
import io
from types import SimpleNamespace
from typing import Any

import numpy as np

from problems import portfolio
from scfw.frank_wolfe import run_frank_wolfe
from timing import format_seconds, median_run, timed

ITERATIONS = 50_000
TARGET = 30


class PortfolioProblem:
    """As lean as NumPy allows: three products with R an iteration."""

    name, Mf, nu = "portfolio", 2.0, 3

    def __init__(self, ratios: np.ndarray) -> None:
        self.R, self.n = ratios, ratios.shape[1]

    def generate_start_point(self) -> np.ndarray:
        return np.full(self.n, 1 / self.n)

    def val(self, x: np.ndarray) -> float:
        self.param = self.R @ x
        return -np.log(self.param).sum()

    def grad(self, x: np.ndarray) -> np.ndarray:
        return -(1 / self.param) @ self.R

    def hess_mult(self, s: np.ndarray) -> float:
        return np.linalg.norm(self.R @ s / self.param) ** 2

    def linear_oracle(self, grad: np.ndarray) -> np.ndarray:
        return (np.arange(self.n) == grad.argmin()).astype(float)


def without_data(problem: PortfolioProblem) -> SimpleNamespace:
    """The same methods, with no R for the adapter to recognise."""
    names = [name for name in vars(PortfolioProblem) if not name.startswith("_")]
    return SimpleNamespace(**{name: getattr(problem, name) for name in names})


def measure(label: str, problem: Any, iterations: int) -> tuple[float, list[float]]:
    """Seconds an iteration, probes and progress lines included, and the values."""
    with contextlib.redirect_stdout(io.StringIO()):
        seconds, (_, steps, _, values, _) = median_run(
            lambda: timed(lambda: run_frank_wolfe(problem, None, "sc", iterations, eps=0))
        )
    each = seconds / len(steps)
    print(
        f"{label:12} {len(steps):6} iterations in {format_seconds(seconds)}, "
        f"{format_seconds(each)} each; {steps.count(0)} steps of 0"
    )
    return each, values[:-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--own-iterations",
        type=int,
        default=5000,
        help="iterations to time through the object's methods, which all cost the same",
    )
    own_iterations = parser.parse_args().own_iterations
    problem = PortfolioProblem(portfolio(1000, 1200))
    compiled, values = measure("compiled", problem, ITERATIONS)
    own, own_values = measure("own methods", without_data(problem), own_iterations)
    difference = max(abs(a - b) for a, b in zip(values, own_values, strict=False))
    print(f"{own / compiled:.1f} times faster (target {TARGET}); values differ by {difference:.1e}")


if __name__ == "__main__":
    main()
