"""Time run_frank_wolfe on a stock portfolio: compiled, and through the object's own methods.

python benchmarks/adapter.py
"""

import contextlib
import io
from types import SimpleNamespace
from typing import Any

import numpy as np

import tables
from problems import portfolio
from scfw.frank_wolfe import run_frank_wolfe
from tables import Table
from timing import format_seconds, median_run, timed

ITERATIONS = 50_000
OWN_ITERATIONS = 5000  # through the object's methods, where they all cost the same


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


def measure(problem: Any, iterations: int) -> tuple[float, list[float]]:
    """Seconds an iteration, probes and progress lines included, and the values."""
    with contextlib.redirect_stdout(io.StringIO()):
        seconds, (_, steps, _, values, _) = median_run(
            lambda: timed(lambda: run_frank_wolfe(problem, None, "sc", iterations, eps=0))
        )
    return seconds / len(steps), values[:-1]


def adapter() -> Table:
    problem = PortfolioProblem(portfolio(1000, 1200))
    compiled, values = measure(problem, ITERATIONS)
    own, own_values = measure(without_data(problem), OWN_ITERATIONS)
    np.testing.assert_allclose(values[: len(own_values)], own_values, rtol=1e-8)
    yield "Through", "Iterations", "Time each", "Ratio"
    yield "the compiled path", f"{len(values):,}", format_seconds(compiled)
    ratio = f"{own / compiled:.0f}×"
    yield "the problem's own NumPy methods", f"{len(own_values):,}", format_seconds(own), ratio


if __name__ == "__main__":
    tables.main(__doc__, adapter)
