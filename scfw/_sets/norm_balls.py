"""Balls of the lp norms and of the ordered weighted l1 norm."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import optimize

from .._core.sets import CurvedRegion, Region
from .._validation import arrays, scalars
from .._validation.layout import Layout
from .._validation.types import Array, ArrayLike, Floats, Real, Shape
from .base import Projectable
from .boxes import Box
from .budget import BudgetSet
from .geometry import Geometry
from .polyhedra.constraints import Constraints, Duals
from .simplices import L1Ball

LEAST_STEP = 1e-100  # of the greatest, in a metric: a multiplier must stay within floats


class _NormBall(Projectable):
    radius: float

    def _norm(self, x: Array) -> float:
        raise NotImplementedError

    def _violation(self, x: Array, tol: float) -> str | None:
        norm = self._norm(x)
        if norm > self.radius * (1 + tol):
            return f"its norm is {norm:.12g}, more than {self.radius:g}"
        return None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        yield np.zeros(shape)
        yield np.full(shape, self.radius / self._norm(np.ones(shape)) / 2)


def _p_norm(x: Array, p: float) -> float:
    largest = float(np.abs(x).max())
    if largest == 0 or p == math.inf:
        return largest
    return largest * float(np.sum(np.abs(x / largest) ** p)) ** (1 / p)


class LpBall(_NormBall):
    """A ball of the ℓp norm.

        (Σⱼ |xⱼ|ᵖ)^(1/p) ≤ radius

    Parameters
    ----------
    p : float
        From 1 to inf. Only at those two ends is the ball a polyhedron, which can be listed with
        other sets and takes a penalty.
    radius : float
        Positive.

    See Also
    --------
    L1Ball : The case p = 1, with weights and a centre.
    Box : The case p = inf, with any bounds.

    Examples
    --------
    >>> import scfw
    >>> scfw.LpBall(2, radius=5).project([6, 8]).round(6)
    array([3., 4.])
    """

    def __init__(self, p: Real, radius: Real) -> None:
        self.p, self.radius = scalars.real("p", p, finite=False), scalars.positive("radius", radius)
        if self.p < 1:
            raise ValueError(f"p must be at least 1, or the ball is not convex; it is {p}")

    def _polytope(self) -> BudgetSet | None:
        if self.p == 1:
            return L1Ball(self.radius)
        return Box(-self.radius, self.radius) if self.p == math.inf else None

    def _constraints(self, size: int) -> Constraints | None:
        def of_box(duals: Duals) -> float:
            return 0.0 - float(np.abs(duals.bounds[np.abs(duals.x) >= self.radius]).sum())

        polytope = self._polytope()
        constraints = polytope._constraints(size) if polytope else None
        return replace(constraints, marginal=of_box) if constraints and self.p > 1 else constraints

    def _norm(self, x: Array) -> float:
        return _p_norm(x, self.p)

    def _minimise(self, c: Array) -> tuple[Array, float]:
        polytope = self._polytope()
        if polytope is not None:
            return polytope._minimise(c)
        if not c.any():
            return np.zeros(c.shape), 0.0
        direction = -np.sign(c) * (np.abs(c) / np.abs(c).max()) ** (1 / (self.p - 1))
        bound = -self.radius * _p_norm(c, self.p / (self.p - 1))
        return direction * (self.radius / self._norm(direction)), bound

    def _region(self, layout: Layout) -> Region:
        return CurvedRegion(_MetricGeometry(self, layout))

    def _project(self, x: Array, inverse_metric: Array | None = None) -> Array:
        polytope = self._polytope()
        if polytope is not None:
            return polytope._project(x)
        if self._norm(x) <= self.radius:
            return x
        if self.p != 2 or inverse_metric is not None:
            x, moved = x.copy(), x != 0
            sizes = np.abs(x[moved]) / self.radius
            step_sizes = np.ones(len(sizes)) if inverse_metric is None else inverse_metric[moved]
            x[moved] = np.sign(x[moved]) * _shrink(sizes, step_sizes / step_sizes.max(), self.p)
        return x * (self.radius / self._norm(x))

    def _differential(self, x: Array, projection: Array, directions: Array) -> Array:
        if self._norm(x) <= self.radius:
            return directions
        largest = np.abs(projection).max()
        x, y = x.reshape(-1) / largest, projection.reshape(-1) / largest
        normal = np.sign(y) * np.abs(y) ** (self.p - 1)
        multiplier = max((x - y) @ y / (normal @ y), np.finfo(float).tiny)
        with np.errstate(divide="ignore", over="ignore"):
            rates = 1 / (1 + multiplier * (self.p - 1) * np.abs(y) ** (self.p - 2))
        return _along_boundary(directions * rates, normal, rates * normal)


class _MetricGeometry(Geometry):
    def __init__(self, source: LpBall, layout: Layout) -> None:
        super().__init__(source, layout)
        self.takes_metric = True

    def _project(self, x: Floats, inverse_metric: Floats | None) -> Floats:
        layout, step_sizes = self.layout, None
        if inverse_metric is not None and inverse_metric.min() < inverse_metric.max():
            step_sizes = layout.unpack(inverse_metric * layout.pack(layout.full(1.0)))
        return layout.pack(self.source._project(layout.unpack(x), step_sizes))


def _along_boundary(moves: Floats, normal: Floats, yielding: Floats) -> Floats:
    """Take from each row the multiple of `yielding` that leaves it orthogonal to the normal."""
    return np.asarray(moves - np.outer(moves @ normal, yielding / (yielding @ normal)))


def _shrink_to_sphere(sizes: Floats, step_sizes: Floats) -> Floats:
    """The norm's reciprocal is concave in the multiplier, so Newton's steps only rise."""
    multiplier = max(float(((sizes - 1) / step_sizes).max()), 0.0)
    for _ in range(100):
        divisors = 1 + multiplier * step_sizes
        y = sizes / divisors
        square = float(y @ y)
        if not square > 1 + 2e-15:
            break
        multiplier += (math.sqrt(square) - 1) * square / float((y * y) @ (step_sizes / divisors))
    return y


def _shrink(sizes: Floats, step_sizes: Floats, p: float) -> Floats:
    """The y with y + multiplier * step_sizes * y^(p-1) = sizes and p-norm 1, by Newton's method."""
    step_sizes = np.maximum(step_sizes, LEAST_STEP)
    if p == 2 and sizes.max() < 1 / LEAST_STEP:
        return _shrink_to_sphere(sizes, step_sizes)
    goal, log_steps, q = np.log(sizes), np.log(step_sizes), p / (p - 1)
    # A bracket of the log of the multiplier.
    low, high = -math.inf, float(np.logaddexp.reduce(q * (goal - log_steps))) / q
    multiplier = high
    for _ in range(100):
        log_weights = multiplier + log_steps
        logs = np.minimum(
            goal, (goal - log_weights) / (p - 1)
        )  # above the root, so the steps only fall
        for _ in range(100):
            total = np.logaddexp(logs, log_weights + (p - 1) * logs)
            own = np.exp(logs - total)
            slope = own + (p - 1) * (1 - own)
            step = (total - goal) / slope
            logs -= step
            if np.abs(step).max() < 1e-9:
                break
        powers = np.exp(p * (logs - logs.max()))
        log_norm = logs.max() + math.log(powers.sum()) / p
        rate = float(powers @ ((1 - own) / slope) / powers.sum())
        if abs(log_norm) < 2e-15 or high - low < 1e-15 * abs(multiplier) or rate == 0:
            break
        low, high = (multiplier, high) if log_norm > 0 else (low, multiplier)
        # The norm is nearly linear in the multiplier itself when little has to be taken off.
        guess = multiplier + (math.log1p(log_norm / rate) if log_norm > -rate else -3.0)
        multiplier = guess if low < guess < high else (max(low, high - 6) + high) / 2
    return np.asarray(np.exp(logs))


class OrderedL1Ball(_NormBall):
    """A ball of the ordered weighted ℓ1 norm, as in SLOPE and OSCAR.

        Σⱼ wⱼ · (the j-th largest entry of |x|) ≤ radius

    Parameters
    ----------
    weights : (n,) array
        The w, from largest to smallest. None is negative, and the first is positive.
    radius : float
        Positive.

    See Also
    --------
    L1Ball : Ties each weight to an entry, and not to a rank.

    Examples
    --------
    It draws entries of like size together.

    >>> import scfw
    >>> scfw.OrderedL1Ball([2, 1], radius=3).project([3, -2.5]).round(6)
    array([ 1., -1.])
    """

    def __init__(self, weights: ArrayLike, radius: Real) -> None:
        self.weights = arrays.finite("weights", weights)
        self.radius = scalars.positive("radius", radius)
        if self.weights.ndim == 2 and 1 in self.weights.shape:
            self.weights = self.weights.reshape(-1)
        if self.weights.ndim != 1:
            raise ValueError(f"weights must be a vector, but its shape is {self.weights.shape}")
        arrays.check_nonnegative("weights", self.weights)
        rises = np.diff(self.weights) > 0
        if rises.any():
            raise ValueError(
                f"weights must not increase, but weights[{arrays.first(rises)[0] + 1}] does; "
                "sort them from largest to smallest"
            )
        if self.weights[0] == 0:
            raise ValueError("weights are all zero, so the ball is unbounded")
        self._shape = self.weights.shape

    def _norm(self, x: Array) -> float:
        return float(self.weights @ np.sort(np.abs(x), axis=None)[::-1])

    def _enclosure(self, x: Array) -> L1Ball:
        """The norm is the greatest of the weighted l1 norms, over all orders of the weights."""
        return L1Ball(self.radius, self._weights_at(x))

    def _weights_at(self, x: Array) -> Floats:
        return self.weights[np.argsort(np.argsort(-np.abs(x), axis=None, kind="stable"))]

    def _minimise(self, c: Array) -> tuple[Array, float]:
        """A vertex has equal magnitudes on the k largest entries of c, for some k."""
        flat = c.reshape(-1)
        order, totals = np.argsort(-np.abs(flat), kind="stable"), np.cumsum(self.weights)
        gains = np.cumsum(np.abs(flat[order])) / totals
        last = int(np.argmax(gains))
        vertex = np.zeros(c.size)
        vertex[order[: last + 1]] -= np.sign(flat[order[: last + 1]]) * self.radius / totals[last]
        return vertex.reshape(c.shape), -self.radius * float(gains[last])

    def _project(self, x: Array) -> Array:
        if self._norm(x) <= self.radius:
            return x
        order = np.argsort(-np.abs(x), axis=None, kind="stable")
        sizes, multiplier = np.abs(x).reshape(-1)[order], 0.0
        shrunk = sizes
        for _ in range(200):  # the norm is convex and piecewise linear in the multiplier
            fit = optimize.isotonic_regression(sizes - multiplier * self.weights, increasing=False)
            starts = fit.blocks[:-1]
            alive = fit.x[starts] > 0
            if not alive[0]:
                break
            shrunk = np.maximum(fit.x, 0)
            rate = np.sum((np.add.reduceat(self.weights, starts) ** 2 / np.diff(fit.blocks))[alive])
            step = (self.weights @ shrunk - self.radius) / rate
            if step <= 4e-16 * multiplier:
                break
            multiplier += step
        result = np.empty(x.size)
        result[order] = shrunk * (self.radius / (self.weights @ shrunk))
        return np.asarray(np.sign(x) * result.reshape(x.shape) + 0.0)

    def _differential(self, x: Array, projection: Array, directions: Array) -> Array:
        """Entries of equal magnitude move together."""
        if self._norm(x) <= self.radius:
            return directions
        sizes, signs = np.abs(projection).reshape(-1), np.sign(projection).reshape(-1)
        together = sizes[:, None] == sizes
        average = together * np.outer(signs / together.sum(axis=1), signs)
        normal = average @ (signs * self._weights_at(x))
        return _along_boundary(directions @ average, normal, normal)
