"""SciPy's L-BFGS-B on the non-negative orthant, stopped as soon as it is accurate enough."""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from case import Stop

LOWER_BOUND = 1e-14  # keeps the logarithms finite


def minimize_nonnegative(
    value_and_gradient: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    stop: Stop,
    true_value: Callable[[OptimizeResult], float] = lambda iterate: iterate.fun,
) -> np.ndarray:
    """`true_value` maps an iterate to the value that `stop` refers to."""
    deadline = time.perf_counter() + stop.seconds

    def watch(intermediate_result: OptimizeResult) -> None:
        if true_value(intermediate_result) <= stop.value or time.perf_counter() > deadline:
            raise StopIteration

    return minimize(
        value_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(LOWER_BOUND, np.inf),
        callback=watch,
        options={"ftol": 0, "gtol": 0, "maxiter": 10**7, "maxfun": 10**7, "maxls": 50},
    ).x
