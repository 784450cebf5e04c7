"""Wall-clock measurement, shared by the benchmark scripts."""

import statistics
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")

SHORT_RUN_SECONDS = 1.0  # anything longer is timed once
SERIES_SECONDS = 1.0
MIN_REPEATS = 3
MAX_REPEATS = 25


def settle() -> None:
    """Wait for idle OpenBLAS threads to stop spinning, or they slow whatever runs next."""
    time.sleep(0.25)


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def median_run(run: Callable[[], tuple[float, Value]]) -> tuple[float, Value]:
    """The median of a series of runs that each return their seconds and a value.

    The first run is a warm-up, unless it is long enough to stand alone.
    """
    settle()
    first = run()
    if first[0] > SHORT_RUN_SECONDS:
        return first
    deadline = time.perf_counter() + SERIES_SECONDS
    runs = [run() for _ in range(MIN_REPEATS)]
    while len(runs) < MAX_REPEATS and time.perf_counter() < deadline:
        runs.append(run())
    return sorted(runs, key=lambda outcome: outcome[0])[len(runs) // 2]


def pass_seconds(matrix: Any) -> float:
    """The median time of one `matrix.T @ u` by NumPy or SciPy."""
    u = np.random.default_rng(0).random(matrix.shape[0])
    settle()
    deadline = time.perf_counter() + 0.3
    seconds: list[float] = []
    while len(seconds) < 11 or time.perf_counter() < deadline:
        seconds.append(timed(lambda: matrix.T @ u)[0])
    return statistics.median(seconds)


def format_seconds(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 0.9995e-3 else f"{seconds * 1e6:.3g} µs"
