"""Reads SciPy's bounds and constraints as arrays and linear rows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._types import Floats
from .._validation import scalars


@dataclass
class Rows:
    """low <= A @ x <= high."""

    A: Any
    low: Floats
    high: Floats


class ProbedRows(Rows):
    """The rows of a constraint function, read from its values within the bounds."""

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], Any],
        sides: tuple[Any, Any],
        x0: Floats,
        lower: Floats,
        upper: Floats,
    ) -> None:
        self.name, self.function = name, function
        base = np.clip(0.0, lower, upper)
        at_base = self._evaluate(base)
        # Long steps keep rounding out of the slopes, and a power of two keeps whole ones exact.
        reach = 2.0 ** math.ceil(math.log2(max(1, *np.abs(x0), *np.abs(at_base))))
        near, far = np.maximum(lower, base - reach), np.minimum(upper, base + reach)
        ends = np.where(far - base >= base - near, far, near)
        slopes = np.zeros((len(at_base), len(base)))
        for j in np.flatnonzero(ends != base):
            moved = base.copy()
            moved[j] = ends[j]
            slopes[:, j] = (self._evaluate(moved) - at_base) / (ends[j] - base[j])
        self.constant = at_base - slopes @ base
        self.size = np.abs(at_base) + np.abs(slopes) @ np.abs(base)
        low, high = (np.broadcast_to(side, at_base.shape) - self.constant for side in sides)
        super().__init__(sparse.csr_array(slopes), low, high)
        random = np.random.default_rng(0)
        shrinks = (1, 1, 1, 1, 0.1, 0.1, 1e-3, 1e-3)
        inside = (base + shrink * (random.uniform(near, far) - base) for shrink in shrinks)
        self.confirm([np.clip(x0, lower, upper), *inside])

    def confirm(self, points: list[Floats]) -> None:
        magnitudes = abs(self.A)
        for x in points:
            error = np.abs(self._evaluate(x) - self.A @ x - self.constant)
            if (error > 1e-10 * (self.size + magnitudes @ np.abs(x))).any():
                raise self._refusal()

    def _evaluate(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.array(self.function(x.copy()), dtype=float).reshape(-1)
        if not np.isfinite(values).all():
            raise self._refusal()
        return values

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{self.name} is nonlinear, and scipy_method takes only bounds and linear constraints; "
            "for a norm ball, call scfw.minimize with L1Ball or LpBall"
        )


def read_bounds(bounds: Any, n: int) -> tuple[Floats, Floats]:
    if bounds is None:
        bounds = Bounds()
    try:
        if isinstance(bounds, Bounds):
            bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
        pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
        numbers = np.array([[np.asarray(end).item() for end in pair] for pair in pairs], float)
        lower, upper = np.broadcast_to(numbers, (n, 2)).T.copy()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"bounds must be a Bounds, or a (min, max) pair for each of the {n} entries of x0"
        ) from error
    empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        j = np.argmax(empty)
        raise ValueError(f"no number is within bounds[{j}], which is ({lower[j]}, {upper[j]})")
    return lower, upper


def read_constraints(constraints: Any, x0: Floats, lower: Floats, upper: Floats) -> Iterator[Rows]:
    if isinstance(constraints, (dict, LinearConstraint, NonlinearConstraint)):
        constraints = [constraints]
    for k, given in enumerate(() if constraints is None else constraints):
        name = f"constraints[{k}]"
        if isinstance(given, LinearConstraint):
            A = sparse.csr_array(given.A, dtype=float)
            if A.shape[1] != len(x0):
                raise ValueError(f"{name} has {A.shape[1]} columns, but x0 has {len(x0)} entries")
            rows = Rows(A, *(np.broadcast_to(side, A.shape[:1]) for side in (given.lb, given.ub)))
        elif isinstance(given, NonlinearConstraint):
            rows = ProbedRows(name, given.fun, (given.lb, given.ub), x0, lower, upper)
        elif isinstance(given, dict):
            rows = ProbedRows(name, *_read_dict(name, given), x0, lower, upper)
        else:
            raise TypeError(
                f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict, not "
                f"{type(given).__name__}"
            )
        if not np.isfinite(rows.A.data).all() or np.isnan([rows.low, rows.high]).any():
            raise ValueError(f"{name} holds NaN, or an infinite coefficient")
        yield rows


def _read_dict(name: str, given: dict[str, Any]) -> tuple[Callable[..., Any], tuple[float, float]]:
    kind = scalars.choice(f"{name}['type']", str(given.get("type")).lower(), ("eq", "ineq"))
    function, args = scalars.function(f"{name}['fun']", given.get("fun")), given.get("args", ())
    return lambda x: function(x, *args), (0.0, 0.0 if kind == "eq" else np.inf)
