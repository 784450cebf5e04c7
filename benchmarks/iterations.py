"""Print what one iteration of the paper's methods costs: python benchmarks/iterations.py

A pass is one `A.T @ u` by NumPy or SciPy on the same matrix, in the same run.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy import sparse

import problems
import scfw
import scfw.reference
import tables
from memory import peak_bytes
from tables import Table
from timing import format_seconds, median_run, pass_seconds, timed

METHODS: dict[str, dict[str, str]] = {
    "V1": {"method": "fw", "step": "v1"},
    "V2": {"method": "fw", "step": "v2"},
    "LLOO": {"method": "lloo"},
}
REFERENCE_ITERATIONS = 100  # they all cost the same
COLUMNS = (
    "Work",
    "Iterations",
    "Time each",
    "Passes",
    "Reference / compiled",
    "Extra memory",
    "Of the data",
)


@dataclass(frozen=True)
class Workload:
    matrix: Any
    build: Callable[[], tuple[Any, Any]]  # the objective and the set
    iterations: int
    options: dict[str, Any] | None = None


def portfolio(screening: bool) -> Workload:
    relatives = problems.portfolio(1000, 1200)

    def build() -> tuple[Any, Any]:
        return scfw.LogUtility(relatives), scfw.Simplex()

    if screening:
        return Workload(relatives, build, 20_000)
    return Workload(relatives, build, 2000, {"screening": False})


def poisson() -> Workload:
    matrix, counts, _, linear, radius = problems.load_poisson("a9a")

    def build() -> tuple[Any, Any]:
        return scfw.Poisson(matrix, counts, linear=linear), scfw.NonnegativeL1Ball(radius)

    return Workload(matrix, build, 2000)


def logistic() -> Workload:
    features, labels = problems.load_libsvm("a9a")

    def build() -> tuple[Any, Any]:
        return scfw.Logistic(features, labels, l2=1 / len(labels)), scfw.L1Ball(10)

    return Workload(features, build, 2000)


def rows() -> Iterator[tuple[str, Callable[[], Workload], str]]:
    for name, workload, methods in (
        ("portfolio 1,000 × 1,200, screened", partial(portfolio, True), METHODS),
        ("portfolio 1,000 × 1,200, no screening", partial(portfolio, False), METHODS),
        ("poisson a9a", poisson, ("V1", "V2")),
        ("logistic a9a", logistic, ("V1", "V2")),
    ):
        for method in methods:
            yield f"{name}, {method}", workload, method


def data_bytes(matrix: Any) -> int:
    if sparse.issparse(matrix):
        return matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    return matrix.nbytes


def measure(workload: Workload, method: str) -> list[str]:
    settings = {**METHODS[method], "rtol": 0, "atol": 0}
    compiled = partial(
        scfw.minimize, **settings, max_iter=workload.iterations, options=workload.options
    )
    reference = partial(scfw.reference.minimize, **settings, max_iter=REFERENCE_ITERATIONS)

    def per_iteration(minimize: Callable[..., Any]) -> tuple[float, int]:
        problem = workload.build()
        seconds, result = median_run(lambda: timed(lambda: minimize(*problem)))
        return seconds / max(result.nit, 1), result.nit

    one_pass = pass_seconds(workload.matrix)
    seconds, count = per_iteration(compiled)
    one_pass = (one_pass + pass_seconds(workload.matrix)) / 2  # the machine's speed drifts
    reference_seconds, _ = per_iteration(reference)
    extra = peak_bytes(lambda: compiled(*workload.build()))
    return [
        f"{count:,}",
        format_seconds(seconds),
        f"{seconds / one_pass:.3f}",
        f"{reference_seconds / seconds:.1f}×",
        f"{extra / 1e6:.2f} MB",
        f"{extra / data_bytes(workload.matrix):.2f}×",
    ]


def iterations() -> Table:
    yield COLUMNS
    for name, workload, method in rows():
        try:
            yield name, *measure(workload(), method)
        except (problems.MissingData, ModuleNotFoundError) as reason:
            yield name, f"skipped: {reason}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", scfw.ConvergenceWarning)
    tables.main(__doc__, iterations)
