"""Exact Newton directions over a curved set, which the data's scaling does not slow.

The quadratic model is minimised by an augmented Lagrangian, whose penalty is the squared distance
to the set. Its Hessian is the model's plus a multiple of I - J, with J the projection's Jacobian.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from .._core.objectives import Model
from .._validation.types import Floats

EPSILON = float(np.finfo(float).eps)
LARGEST = 1600  # variables: each of some dozens of steps factors a matrix of this order
MAX_ROUNDS, MAX_STEPS, MAX_TRIALS = 60, 30, 30  # multipliers, Newton steps for one, and lengths
PATIENCE = 3  # rounds near the set that improve neither bound on the model's minimum
NEAR = 1e-6  # of the set's extent
ACCURACY = 1e-3  # of the model's fall, or of the gap where rounding hides that fall
DAMPING = 1e-3  # of the gap, across the set: it keeps steps within sight where f is straight
FORGETTING = 0.1  # what a whole step leaves of the curvature that shorter ones have met
FAST = 0.03  # if a round leaves more of the distance to the set, the penalty is stiffened
STIFFEST = 100  # times the Hessian's trace: more would add only rounding


class _Trial(NamedTuple):
    move: Floats
    slopes: Floats  # the model's gradient there, by updates: fresh rounding would never settle
    point: Floats  # x + move, shifted by the multiplier
    projection: Floats
    gradient: Floats  # of the augmented Lagrangian


class _Start(NamedTuple):
    """What one minimisation leaves to the next."""

    multiplier: Floats
    stiffness: Floats | None = None  # of the penalty: one number for each piece of a Product


class CurvedNewton:
    needs_hessian = True

    def __init__(self, geometry: Any) -> None:
        self.geometry, self.start = geometry, _Start(np.zeros(geometry.size))
        # As many products with the Hessian as would cost about a solve by this method.
        self.worth = 150 + geometry.size + geometry.size**2 // 400
        self.last: tuple[Floats, Floats, Floats] | None = None  # x, the gradient, the direction
        self.forecast: Any = math.inf  # of the gradient at that direction's end
        self.asked = 0  # for a witness, since the first direction
        self.unseen: Any = 0.0  # curvature that the Hessian lacks

    def direction(self, model: Model, g: Floats, expired: Callable[[], int]) -> Floats:
        x, hessian = model.py_point(), self._hessian(model)
        with np.errstate(all="ignore"):
            self._learn(x, g, hessian)
            d = self._minimise(x, g, hessian + self.unseen, expired).best
        self.last = x, g, d
        return d

    def witness(self, model: Model, g: Floats, expired: Callable[[], int]) -> Floats | None:
        """A move d for which g + H d has a small gap. None while steps may yet close x's own."""
        self.asked += self.last is not None
        if self.asked < PATIENCE:
            return None
        with np.errstate(all="ignore"):
            return self._minimise(model.py_point(), g, model.py_hessian(), expired).witness

    def _hessian(self, model: Model) -> Floats:
        """A user's function may take only the kind of point that the set holds."""
        span = self.geometry.span() if model.traits["opaque"] else None
        if span is None:
            return model.py_hessian()
        hessian = np.array([model.py_hessp(direction) for direction in span]) @ span
        hessian.flat[:: model.n + 1] *= 1 + model.n * model.traits["hessp_error"]
        return np.asarray(hessian + hessian.T) / 2

    def _learn(self, x: Floats, g: Floats, hessian: Floats) -> None:
        """A saturated loss bends only at kinks, which cut steps short. BFGS remembers them."""
        if self.last is None:
            return
        move, change = x - self.last[0], g - self.last[1]
        if move @ move > (self.last[2] @ self.last[2]) / 2:
            self.unseen = self.unseen * FORGETTING
            return
        change -= hessian @ move + np.dot(self.unseen, move)
        term = np.outer(change, change / (change @ move))
        if change @ move > 0 and np.isfinite(term).all():
            self.unseen = self.unseen + term

    def _minimise(
        self, x: Floats, g: Floats, hessian: Floats, expired: Callable[[], int]
    ) -> "_Program":
        program = _Program(self.geometry, x, g, hessian, expired)
        if np.isfinite(hessian).all() and 0 < program.gap / program.extent**2 < math.inf:
            is_warm = np.linalg.norm(g - self.forecast) * program.extent < program.gap / 10
            self.start = program.solve(self.start if is_warm else _Start(self.start.multiplier))
            self.forecast = g + hessian @ program.best
        return program


class _Program:
    """Minimises g @ d + d @ H @ d / 2 over x + d in the set."""

    def __init__(
        self, geometry: Any, x: Floats, g: Floats, hessian: Floats, expired: Callable[[], int]
    ) -> None:
        self.geometry, self.expired = geometry, expired
        self.x, self.g, self.hessian = x, g, hessian
        vertex, bound = geometry.minimise(g.copy(), math.nan)
        self.gap, self.extent = g @ x - bound, max(np.linalg.norm(x), np.linalg.norm(vertex))
        self.extents = np.maximum(self._lengths(x), self._lengths(vertex))
        self.noise = 8 * EPSILON * (np.abs(g) @ np.abs(x))
        # The best move within the set, and the move that gives the best lower bound.
        self.best, self.lowest, self.least_gap = np.zeros(len(x)), 0.0, self.gap
        self.witness, self.floor = self.best, -self.gap

    def solve(self, start: _Start) -> _Start:
        (multiplier, stiffness), extent = start, self.extent
        self.hessian.flat[:: len(self.x) + 1] += DAMPING * self.gap / extent**2
        stiffest = STIFFEST * self.hessian.trace() + np.linalg.norm(self.g) / extent
        if stiffness is None:  # one too stiff for its multiplier takes many steps; a soft one, few
            values = np.linalg.eigvalsh(self.hessian)
            least = max(values[0], 100 * EPSILON * values[-1])
            stiffness = np.maximum(self._lengths(multiplier) / extent, least)
        start, move, idle = _Start(multiplier), np.zeros(len(self.x)), 0
        last_misses = np.full(len(move), math.inf)
        for _ in range(MAX_ROUNDS):
            if (last_miss := last_misses.max()) > NEAR * extent:
                slopes = self.g + self.hessian @ move
            trial, steps = self._relax(move, slopes, multiplier, stiffness)
            move, slopes, inside = trial.move, trial.slopes, trial.projection - self.x
            misses, floor, lowest = self._lengths(move - inside), self.floor, self.lowest
            miss = misses.max()
            multiplier = multiplier + stiffness * (move - inside)
            # The move itself has digits in its small entries that a projection loses.
            met = bool((misses <= 16 * EPSILON * self.extents).all())
            self._weigh(inside, slopes + self.hessian @ (inside - move), True)
            self._weigh(move, slopes, met)
            if self.floor > floor:
                start = _Start(multiplier, stiffness)
            gained = max(self.floor - floor, lowest - self.lowest) > self.noise
            idle = 0 if gained else idle + bool(met or last_miss / 2 < miss < NEAR * extent)
            if self.lowest - self.floor + self.noise <= ACCURACY * -self.floor or self.expired():
                break
            if idle > PATIENCE or (met and (idle or self.least_gap < ACCURACY * self.gap)):
                break
            if not met and steps < MAX_STEPS:
                rise = 100 if miss > extent else 10 if steps < MAX_STEPS / 4 else 3
                lags = misses > np.maximum(FAST * last_misses, miss / 10)
                stiffness = np.where(lags, np.minimum(rise * stiffness, stiffest), stiffness)
            last_misses = misses
        return start

    def _lengths(self, v: Floats) -> Floats:
        """For each entry, the length of its piece."""
        sizes = np.array(self.geometry.sizes)
        return np.repeat(np.sqrt(np.add.reduceat(v * v, sizes.cumsum() - sizes)), sizes)

    def _weigh(self, move: Floats, slopes: Floats, is_feasible: bool) -> None:
        value = float((self.g + slopes) @ move) / 2
        gap = slopes @ (self.x + move) - self.geometry.minimise(slopes.copy(), math.nan)[1]
        if value - gap > self.floor:
            self.witness, self.floor = move, value - gap
        if is_feasible and value < self.lowest + self.noise * (1 if gap < self.least_gap else -1):
            self.best, self.lowest, self.least_gap = move, value, gap

    def _relax(
        self, move: Floats, slopes: Floats, multiplier: Floats, stiffness: Floats
    ) -> tuple[_Trial, int]:
        """Newton's method for one multiplier. Also returns the number of its steps."""
        centre = self.x + multiplier / stiffness

        def at(move: Floats, slopes: Floats) -> _Trial:
            point = centre + move
            projection = self.geometry.project(point.copy())
            return _Trial(
                move, slopes, point, projection, slopes + stiffness * (point - projection)
            )

        trial, steps = at(move, slopes), 0
        while steps < MAX_STEPS and np.isfinite(trial.gradient).all() and not self.expired():
            system = self.geometry.differential(trial.point, trial.projection) * -stiffness
            system.flat[:: len(move) + 1] += stiffness
            step = _solve(system + self.hessian, -trial.gradient, stiffness)
            descent, steps = -float(trial.gradient @ step), steps + 1
            noise = 4 * EPSILON * np.linalg.norm(step * stiffness * self._lengths(trial.point))
            trial = _search(at, trial, step, self.hessian @ step, max(descent, float(noise)))
            penalty = stiffness @ (self.x + trial.move - trial.projection) ** 2
            if not descent > max(float(penalty) / 10, float(noise)):
                break
        return trial, steps


def _search(
    at: Callable[[Floats, Floats], _Trial], start: _Trial, step: Floats, curved: Floats, rate: float
) -> _Trial:
    """By slopes alone, which keep their digits where values do not. The first is about -rate."""
    low, high, low_slope, high_slope, t = 0.0, 1.0, -rate, math.inf, 1.0
    for _ in range(MAX_TRIALS):
        trial = at(start.move + t * step, start.slopes + t * curved)
        slope = float(trial.gradient @ step)
        if slope <= rate / 2 and (t == 1 or slope > -rate / 2):
            return trial
        # Past a kink the slope is nearly straight, so two points there find its root.
        beyond = t - slope * (high - t) / (high_slope - slope) if 0 < slope < high_slope else 0
        if slope < 0:
            low, low_slope = t, slope
        else:
            high, high_slope = t, slope
        t = low + (high - low) * min(0.8, max(0.2, low_slope / (low_slope - high_slope or 1)))
        t = beyond if low < beyond < high else t
    return start


def _solve(system: Floats, right: Floats, stiffness: Floats) -> Floats:
    """With the least addition to the diagonal that outweighs its rounding."""
    diagonal = np.abs(system.diagonal())
    for margin in 4 * EPSILON * 100.0 ** np.arange(9):
        np.fill_diagonal(system, diagonal + margin * (diagonal + stiffness))
        _, solution, failed = linalg.lapack.dposv(system.T, right)
        if not failed:
            return np.asarray(solution)
    return np.zeros(len(right))
