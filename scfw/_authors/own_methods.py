"""Any problem of the authors' form, through its own methods."""

import math
from typing import Any

import numpy as np

from .._core.black_box import BlackBox
from .._core.local_oracle import PythonOracle
from .._core.region import PythonRegion
from .._types import Floats
from .engine import COVARIANCE, Engine


class OwnMethods:
    """Calls a problem with flat vectors, in the order that its cached `param` needs."""

    def __init__(self, problem: Any, shape: tuple[int, ...]) -> None:
        self.problem, self.shape = problem, shape
        self.keep_definite = self.keep_param_positive = False
        self._valued_at: Floats | None = None

    def value(self, x: Floats) -> float:
        self._valued_at = None
        try:
            if self.keep_definite:
                np.linalg.cholesky(x.reshape(self.shape))
            with np.errstate(all="ignore"):  # trial points may lie outside the domain
                value = np.asarray(self.problem.val(self._shaped(x))).item()
        except np.linalg.LinAlgError:
            return math.inf
        self._valued_at = x
        if self.keep_param_positive and np.min(self.problem.param) < 0:
            return math.inf
        return value if math.isfinite(value) else math.inf

    def gradient(self, x: Floats) -> Floats:
        self._stand_at(x)
        return self._flat("grad", self.problem.grad(self._shaped(x)))

    def curvature(self, x: Floats, direction: Floats) -> float:
        self._stand_at(x)
        curvature = np.asarray(self.problem.hess_mult(self._shaped(-direction))).item()
        if math.isnan(curvature):
            raise ValueError("problem.hess_mult returned nan at a point where val is finite")
        return curvature

    def hessp(self, x: Floats, direction: Floats) -> Floats:
        """Right only in its product with the direction, which is all that a step rule takes."""
        product, j = np.zeros_like(direction), np.abs(direction).argmax()
        if direction[j]:
            product[j] = self.curvature(x, direction) / direction[j]
        return product

    def vertex(self, cost: Floats) -> Floats:
        return self._flat("linear_oracle", self.problem.linear_oracle(self._shaped(cost)))

    def lmo(self, cost: Floats) -> tuple[Floats, float]:
        vertex = self.vertex(cost)
        return vertex, float(cost @ vertex)

    def local_point(self, x: Floats, radius: float, cost: Floats) -> Floats:
        self._stand_at(x)
        state = {"x": self._shaped(x), "r": radius, "grad": self._shaped(cost)}
        return self._flat("llo_oracle", self.problem.llo_oracle(state, self.problem))

    def complain(self) -> None:
        """A stall is no error here: the run goes on with steps of 0."""

    def _stand_at(self, x: Floats) -> None:
        if self._valued_at is None or not np.array_equal(x, self._valued_at):
            self.value(x)

    def _shaped(self, vector: Floats) -> Floats:
        return vector.reshape(self.shape).copy()

    def _flat(self, method: str, answer: Any) -> Floats:
        vector = np.ascontiguousarray(answer, dtype=np.float64).ravel()
        if vector.size != math.prod(self.shape):
            raise ValueError(
                f"problem.{method} returned shape {np.shape(answer)}, but x has shape {self.shape}"
            )
        if not np.isfinite(vector).all():
            raise ValueError(f"problem.{method} returned an entry that is not finite")
        return vector


def own_engine(problem: Any, start: Floats, policy: str) -> Engine:
    calls = OwnMethods(problem, start.shape)
    model = BlackBox(start.size, calls)
    if not model.py_move_to(start.ravel()):
        raise ValueError("the start is outside the problem's domain: val is not finite there")
    # A formula such as 1 / z**2 or ln |det X| is finite beyond its barrier too.
    if getattr(problem, "name", None) == COVARIANCE and start.ndim == 2:
        calls.keep_definite = policy in ("backtracking", "line_search")
    elif policy == "backtracking":
        param = getattr(problem, "param", None)
        calls.keep_param_positive = isinstance(param, np.ndarray) and bool((param > 0).all())
    region = PythonRegion(start.size, calls.lmo, None)
    return Engine(model, region, None, PythonOracle(start.size, calls.local_point))
