"""The objectives' kernels and the sets' oracles, compiled beside their NumPy twins."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

import problems
import scfw
import scfw.reference
from memory import peak_bytes

from .common import Sampled

IMPLEMENTATIONS = ("compiled", "reference")
KERNELS = ("value", "gradient", "hessp", "local_norm")
STORAGES: dict[str, Callable[[np.ndarray], Any]] = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "CSR": sparse.csr_array,
    "CSC": sparse.csc_array,
}


@cache
def _kernel_call(kernel: str, storage: str, implementation: str) -> Callable[[], object]:
    features, _ = problems.classification(10_000, 120)
    objective = scfw.LogUtility(STORAGES[storage](features))
    if implementation == "reference":
        objective = scfw.reference.objective(objective)
    x = np.full(120, 1 / 120)
    direction = np.random.default_rng(0).normal(size=120)
    arguments = (x,) if kernel in ("value", "gradient") else (x, direction)
    return partial(getattr(objective, kernel), *arguments)


class ObjectiveKernels(Sampled):
    params = (KERNELS, tuple(STORAGES), IMPLEMENTATIONS)
    param_names = ("kernel", "storage", "implementation")
    # A whole process can be slow at this scale, so the samples come from many.
    rounds, repeat, warmup_time = 5, (3, 12, 0.08), 0.02

    def setup(self, kernel: str, storage: str, implementation: str) -> None:
        self.call = _kernel_call(kernel, storage, implementation)

    def time_kernel(self, *_: str) -> None:
        self.call()


class ObjectiveKernelMemory:
    params = (KERNELS, IMPLEMENTATIONS)
    param_names = ("kernel", "implementation")

    def setup(self, kernel: str, implementation: str) -> None:
        self.call = _kernel_call(kernel, "CSR", implementation)

    def track_peak_bytes(self, *_: str) -> int:
        return peak_bytes(self.call)

    track_peak_bytes.unit = "bytes"  # type: ignore[attr-defined]


class Oracles(Sampled):
    params = (("lmo", "lloo"), IMPLEMENTATIONS)
    param_names = ("oracle", "implementation")

    def setup(self, oracle: str, implementation: str) -> None:
        simplex = scfw.Simplex()
        if implementation == "reference":
            simplex = scfw.reference.constraint(simplex)
        rng = np.random.default_rng(0)
        cost = rng.normal(size=100_000)
        x = np.zeros_like(cost)
        x[::100] = rng.dirichlet(np.ones(1000))
        arguments = (cost,) if oracle == "lmo" else (x, 1e-3, cost)
        self.call = partial(getattr(simplex, oracle), *arguments)

    def time_oracle(self, *_: str) -> None:
        self.call()

    def track_peak_bytes(self, *_: str) -> int:
        return peak_bytes(self.call)

    track_peak_bytes.unit = "bytes"  # type: ignore[attr-defined]
