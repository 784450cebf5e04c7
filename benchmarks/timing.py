"""Wall-clock measurement, shared by the benchmark scripts."""

import statistics
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")

SHORT_RUN_SECONDS = 1.0  # anything longer is timed once
BRIEF_RUN_SECONDS = 0.2  # a hiccup of the machine can spoil a whole run this brief


def settle() -> None:
    """Idle, as a program does between solves: caches cool, and all threads fall asleep."""
    time.sleep(0.25)


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def after_idleness(run: Callable[[], Value]) -> Value:
    settle()
    return run()


def median_run(run: Callable[[], tuple[float, Value]]) -> tuple[float, Value]:
    """The median of single runs after idleness, which each return their seconds and a value.

    The first run is a warm-up, unless it is long enough to stand alone.
    """
    first = after_idleness(run)
    return first if first[0] > SHORT_RUN_SECONDS else median_of_short_runs(run, first[0])


def median_of_short_runs(
    run: Callable[[], tuple[float, Value]], warm_up_seconds: float
) -> tuple[float, Value]:
    count = 5 if warm_up_seconds < BRIEF_RUN_SECONDS else 3
    runs = [after_idleness(run) for _ in range(count)]
    return sorted(runs, key=lambda outcome: outcome[0])[count // 2]


def pass_seconds(matrix: Any) -> float:
    """The median time of one `matrix.T @ u` by NumPy or SciPy."""
    u = np.random.default_rng(0).random(matrix.shape[0])
    return series_seconds(lambda: matrix.T @ u)


def series_seconds(work: Callable[[], object]) -> float:
    """The median of runs that follow each other closely: a yardstick is taken at its best."""
    settle()
    deadline = time.perf_counter() + 0.3
    seconds: list[float] = []
    while len(seconds) < 11 or time.perf_counter() < deadline:
        seconds.append(timed(work)[0])
    return statistics.median(seconds)


def format_seconds(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 0.9995e-3 else f"{seconds * 1e6:.3g} µs"
