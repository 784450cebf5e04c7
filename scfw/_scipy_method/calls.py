"""Calls the user's functions as SciPy would, and differences the derivatives not given."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._types import Floats
from .._validation import scalars
from .region import EPSILON, Region


class InfiniteSlope(ValueError):
    """fun is finite at a point where its gradient is not."""


class Calls:
    """SciPy's callables on points of the region's shape: counted, and called within bounds."""

    def __init__(
        self, fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...], region: Region
    ) -> None:
        self.fun, self.args, self.region = scalars.function("fun", fun), args, region
        # SciPy's names for difference schemes and quasi-Newton updates all mean "not given".
        self.jac, self.hess, self.hessp = (f if callable(f) else None for f in (jac, hess, hessp))
        self.nfev = self.njev = self.nhev = 0
        self.steep = False  # whether points of infinite slope are kept out of the domain
        self.latest: dict[str, tuple[bytes, Any]] = {}

    def value(self, point: Floats) -> float:
        x = self.region.place(point)
        value: float = self._remember("value", self._value, x)
        if self.steep and value < math.inf:
            if not np.isfinite(self._remember("gradient", self._gradient, x)).all():
                return math.inf
        return value

    def gradient(self, point: Floats) -> Floats:
        gradient: Floats = self._remember("gradient", self._gradient, self.region.place(point))
        if not np.isfinite(gradient).all():
            raise InfiniteSlope("the gradient of fun is not finite at a point where fun is")
        return gradient

    def hessian_product(self, point: Floats, v: Floats) -> Any:
        x = self.region.place(point)
        if self.hess is not None:
            return np.asarray(self._remember("hessian", self._hessian, x) @ v).reshape(-1)
        if self.hessp is not None:
            self.nhev += 1
            return self.hessp(x, v, *self.args)
        return self._gradient_difference(x, v)

    def gradient_error(self, point: Floats) -> Floats:
        """An estimate for each entry of the finite differences: truncation, then rounding."""
        x, gradient = self.region.place(point), self.gradient(point)
        steps = self._steps(x)
        truncation = 2 * np.abs(gradient - self._differences(x, steps / 2))
        return np.asarray(
            truncation + 4 * EPSILON * abs(self.value(point)) / np.where(steps, steps, np.inf)
        )

    def _remember(self, name: str, function: Callable[[Floats], Any], x: Floats) -> Any:
        key = x.tobytes()
        if name not in self.latest or self.latest[name][0] != key:
            self.latest[name] = key, function(x)
        return self.latest[name][1]

    def _value(self, x: Floats) -> float:
        self.nfev += 1
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            answer = np.asarray(self.fun(x.copy(), *self.args))
        if answer.size != 1 or answer.dtype.kind not in "fiub":
            raise ValueError(f"fun must return one real number, not {answer!r}")
        value = float(answer.item())
        return math.inf if math.isnan(value) else value

    def _gradient(self, x: Floats) -> Floats:
        self.njev += 1
        if self.jac is None:
            return self._differences(x, self._steps(x))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gradient = np.array(self.jac(x.copy(), *self.args), dtype=float).reshape(-1)
        if gradient.shape != x.shape:
            raise ValueError(f"jac returned {gradient.size} entries, but x0 has {x.size}")
        return gradient

    def _hessian(self, x: Floats) -> Any:
        assert self.hess is not None
        self.nhev += 1
        matrix = self.hess(x.copy(), *self.args)
        return matrix if np.ndim(matrix) == 2 else np.atleast_2d(matrix)

    def _scales(self, x: Floats) -> Floats:
        sizes = np.maximum(np.abs(x), max(1, np.abs(x).mean()))
        return np.asarray(np.minimum(self.region.upper - self.region.lower, sizes))

    def _steps(self, x: Floats) -> Floats:
        steps = EPSILON ** (1 / 3) * self._scales(x)
        return np.asarray((x + steps) - x)

    def _differences(self, x: Floats, steps: Floats) -> Floats:
        """Second-order differences: central where the bounds and the domain allow it."""
        gradient, centre = np.zeros(len(x)), self._remember("value", self._value, x)

        def rise(j: int, step: float) -> float:
            moved = x.copy()
            moved[j] += step
            inside = self.region.lower[j] <= moved[j] <= self.region.upper[j]
            return self._value(moved) - centre if inside else math.inf

        for j in map(int, np.flatnonzero(steps)):
            step = float(steps[j])
            ahead, behind = rise(j, step), rise(j, -step)
            if max(ahead, behind) < math.inf:
                gradient[j] = (ahead - behind) / (2 * step)
            else:
                step = step if ahead < math.inf else -step
                gradient[j] = (4 * min(ahead, behind) - rise(j, 2 * step)) / (2 * step)
        return gradient

    def _gradient_difference(self, x: Floats, v: Floats) -> Floats:
        """Entries of v that would cross a bound are differenced backward."""
        scales, region = self._scales(x), self.region
        v = np.where(scales > 0, v, 0)
        if not v.any():
            return v
        step = (1e-8 if self.jac else 1e-5) / np.max(np.abs(v[scales > 0]) / scales[scales > 0])

        def gradient_at(move: Floats) -> Any:
            if not move.any():
                return self._remember("gradient", self._gradient, x)
            moved = np.clip(x + move, region.lower, region.upper)
            inside = self._remember("value", self._value, moved) < math.inf
            return self._gradient(moved) if inside else np.full(len(x), np.nan)

        for _ in range(20):
            move = step * v
            forward = (region.lower < x + move) & (x + move < region.upper)
            product = (gradient_at(move * forward) - gradient_at(-move * ~forward)) / step
            if np.isfinite(product).all():
                return np.asarray(product)
            step /= -4
        return np.zeros(len(x))


def adapt_callback(callback: Any, region: Region) -> Callable[[OptimizeResult], None] | None:
    """SciPy tells its two kinds of callback apart by the parameter's name."""
    if scalars.function("callback", callback, optional=True) is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def adapted(state: OptimizeResult) -> None:
        state.x = region.place(state.x)
        if wants_result:
            callback(intermediate_result=state)
        else:
            callback(state.x)

    return adapted
