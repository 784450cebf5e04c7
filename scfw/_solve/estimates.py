"""The constants that the paper's methods need and users seldom know."""

import math
import time
from collections.abc import Callable

import numpy as np

from .._storage.krylov import ritz_values
from .._validation.types import Floats


def estimate_lipschitz(
    gradient_at: Callable[[Floats], Floats | None], x: Floats, gradient: Floats, vertex: Floats
) -> float:
    """V2's first estimate (Appendix C.1). gradient_at returns None outside the domain."""
    direction = vertex - x
    for step in (1e-3, 1e-6, 1e-9, 1e-12) if direction.any() else ():
        nearby = gradient_at(x + step * direction)
        if nearby is not None:
            with np.errstate(all="ignore"):
                estimate = np.linalg.norm(nearby - gradient) / (step * np.linalg.norm(direction))
            return float(estimate) if 0 < estimate < math.inf else 1.0
    return 1.0


def estimate_sigma(hessp: Callable[[Floats], Floats], n: int, deadline: float = math.inf) -> float:
    """The Hessian's least eigenvalue on a Krylov space of at most 40 dimensions.

    It is exact for n <= 40 and otherwise too large. Directions without curvature are left out.
    """
    if time.perf_counter() >= deadline:  # no step will be taken
        return 1.0
    eigenvalues = ritz_values(hessp, n, deadline)
    curved = eigenvalues[eigenvalues > max(1e-10 * eigenvalues[-1], 0)]
    return float(curved[0]) if len(curved) else 1.0
