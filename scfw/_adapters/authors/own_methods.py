"""Any problem of the authors' form, through its own methods."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._validation.types import Floats


class OwnMethods:
    """Calls a problem with flat vectors, in the order that its cached `param` needs."""

    iterate: Callable[[], Floats]  # where the loop stands; the engine sets it

    def __init__(self, problem: Any, shape: tuple[int, ...]) -> None:
        self.problem, self.shape = problem, shape
        self.given_vertex: Floats | None = None  # stands in for the oracle's answer
        self.last_vertex: Floats
        self.false_alarms: Counter[str] = Counter()  # of each clue to a barrier
        self._valued_at: Floats | None = None
        self._value, self._gradient = math.inf, None

    def value(self, x: Floats) -> float:
        return self._evaluate(x)

    def gradient(self, x: Floats) -> Floats:
        return self.flat("the result of problem.grad", self._unchecked_gradient(x))

    def curvature(self, x: Floats, direction: Floats) -> float:
        self._move_to(x)
        curvature = np.asarray(self.problem.hess_mult(self.shaped(-direction))).item()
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
        return self.flat(
            "the result of problem.linear_oracle", self.problem.linear_oracle(self.shaped(cost))
        )

    def lmo(self, cost: Floats) -> tuple[Floats, float]:
        self.last_vertex = self.vertex(cost) if self.given_vertex is None else self.given_vertex
        return self.last_vertex, float(cost @ self.last_vertex)

    def local_point(self, x: Floats, radius: float, cost: Floats) -> Floats:
        self._move_to(x)
        state = {"x": self.shaped(x), "r": radius, "grad": self.shaped(cost)}
        return self.flat(
            "the result of problem.llo_oracle", self.problem.llo_oracle(state, self.problem)
        )

    def explain_stall(self) -> None:
        """A stall is no error here: the run goes on with steps of 0."""

    def _evaluate(self, x: Floats) -> float:
        self._valued_at = self._gradient = None
        try:
            with np.errstate(all="ignore"):  # trial points may lie outside the domain
                value = np.asarray(self.problem.val(self.shaped(x))).item()
        except np.linalg.LinAlgError:
            return math.inf
        self._valued_at, self._value = x, value if math.isfinite(value) else math.inf
        return self._value

    def _unchecked_gradient(self, x: Floats) -> Any:
        self._move_to(x)
        if self._gradient is None:
            self._gradient = self.problem.grad(self.shaped(x))
        return self._gradient

    def _move_to(self, x: Floats) -> None:
        at = self._valued_at
        if at is not x and (at is None or not np.array_equal(x, at)):
            self._evaluate(x)

    def shaped(self, vector: Floats) -> Floats:
        return vector.reshape(self.shape).copy()

    def flat(self, source: str, answer: Any) -> Floats:
        vector = np.ascontiguousarray(answer, dtype=np.float64).ravel()
        if vector.size != math.prod(self.shape):
            raise ValueError(f"{source} has shape {np.shape(answer)}, but x has shape {self.shape}")
        if not np.isfinite(vector).all():
            raise ValueError(f"{source} has an entry that is not finite")
        return vector
