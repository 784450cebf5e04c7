"""What makes the timings of two commits comparable: equal work, and enough samples of it."""

import warnings
from collections.abc import Callable
from typing import Any

import scfw

TOLERANCE = 1e-8  # given explicitly, so that a looser default cannot pass for a speed-up


class Sampled:
    """asv calls `setup` again before each sample, so subclasses cache what is slow to make."""

    rounds = 2
    repeat = (3, 50, 0.4)  # in each round: the fewest samples, the most, and the seconds to spend
    warmup_time = 0.05


def skip_on_first_release() -> None:
    """For work that version 0.1 has no names for, or takes many seconds for."""
    if not hasattr(scfw, "L1"):
        raise NotImplementedError("needs version 0.2")


def certify(*problem: Any, rtol: float = TOLERANCE, **settings: Any) -> None:
    result = scfw.minimize(*problem, rtol=rtol, atol=TOLERANCE, **settings)
    if not result.success:
        raise RuntimeError(result.message)


def iterate(minimize: Callable[..., Any], *problem: Any, count: int, **settings: Any) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scfw.ConvergenceWarning)
        result = minimize(*problem, rtol=0, atol=0, max_iter=count, **settings)
    if result.nit != count:
        raise RuntimeError(f"stopped after {result.nit} of {count} iterations: {result.message}")
