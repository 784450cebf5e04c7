"""Finite differences that keep within the bounds, and measure their own error."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from ..._validation.types import Floats
from .feasible_set import EPSILON, FeasibleSet

Value = Callable[[Floats], float]

TRUNCATION = 100  # a third difference of this many times the noise is worth a shorter step
LEAST_SHRINK, MOST_SHRINK = 0.5, 1e-4  # of a step, in one trial
MAX_TRIALS = 8  # of steps for one entry; the shrinks above then span all of float64
LONGEST_STEP = 0.1  # of an entry's scale, so that four points always fit within its bounds
SHORTEST_STEP = 4 * EPSILON  # of an entry, so that it still moves
NEAR_BOUND = 1e-3  # of an entry's scale
KINK = 0.5  # a third difference of this much of the second means that fun bends within the step
NEW_ATOMS = 20  # a Newton step needs a product for each entry in use, and for about this many more
WIDEST_HESSIAN = 200  # past this, conjugate gradients need fewer products than that
MAX_RETREATS = 20  # of a difference of gradients that leaves the domain

# Noise is what a polynomial leaves of the values on a line. The grid is uneven, or rounding could
# fall into step with it, and far from the point, so that a singularity there leaves no trace.
NOISE_GRID = 1000 + np.arange(16) ** 1.5 / 4
NOISE_DEGREE = 4
NOISE_SPACINGS = (1e-6, 2e-5, 5e-4)  # the longer serve where the shorter do not change fun
NOISE_DEVIATIONS = 3  # a bound on the noise, in standard deviations


@dataclass
class Gradient:
    slopes: Floats
    errors: Floats
    steps: Floats  # signed: each leads from x to a point in the domain
    rises: Floats  # of fun over those steps
    curvatures: Floats
    noises: Floats  # of those rises


def scales(feasible: FeasibleSet, x: Floats) -> Floats:
    """The distance in each entry over which a smooth function is expected to change."""
    sizes = np.maximum(np.abs(x), max(1, np.abs(x).mean()))
    return np.asarray(np.minimum(feasible.upper - feasible.lower, sizes))


def near_bound(feasible: FeasibleSet, x: Floats) -> Any:
    return np.minimum(x - feasible.lower, feasible.upper - x) < NEAR_BOUND * scales(feasible, x)


def excess_noise(value: Value, feasible: FeasibleSet, point: Floats) -> float:
    """The noise of fun near the point, or 0 if it is no more than the rounding of one number."""
    direction = max((vertex - point for vertex in feasible.vertices), key=lambda d: float(d @ d))
    if not direction.any():
        return 0.0
    direction *= min(1, scales(feasible, feasible.to_x(point)).max() / np.abs(direction).max())
    for spacing in NOISE_SPACINGS:
        values = np.array(
            [value(feasible.to_x(point + t * direction)) for t in spacing * NOISE_GRID]
        )
        if not np.isfinite(values).all():
            break
        if len(set(values)) > len(values) / 2:
            rises = values - values[0]
            smooth = np.polynomial.Polynomial.fit(NOISE_GRID, rises, NOISE_DEGREE)(NOISE_GRID)
            deviation = math.hypot(*(rises - smooth)) / math.sqrt(len(rises) - NOISE_DEGREE - 1)
            return NOISE_DEVIATIONS * deviation * bool(deviation > EPSILON * np.abs(values).max())
    return 0.0


def gradient(
    value: Value, feasible: FeasibleSet, x: Floats, at_x: float, noise: float, negligible: float
) -> Gradient:
    """Second-order differences, with steps that shrink until truncation is near the noise.

    They also stop where it changes fun by a `negligible` amount over an entry's scale.
    """
    relative = max(EPSILON, noise / max(1, abs(at_x)))
    lengths = scales(feasible, x)
    steps = min(relative ** (1 / 3), LONGEST_STEP) * lengths
    found = np.zeros((len(fields(Gradient)), len(x)))
    near, noise = near_bound(feasible, x), noise + EPSILON * abs(at_x)
    for j in map(int, np.flatnonzero(steps)):

        def rise(step: float, j: int = j) -> float:
            moved = x.copy()
            moved[j] += step
            inside = feasible.lower[j] <= moved[j] <= feasible.upper[j]
            return value(moved) - at_x if inside else math.inf

        side = 1 if x[j] - feasible.lower[j] <= feasible.upper[j] - x[j] else -1
        found[:, j] = _derivative(
            rise, float(x[j]), float(side * steps[j]), noise, negligible / lengths[j], near[j]
        )
    return Gradient(*found)


def _derivative(
    rise: Callable[[float], float],
    entry: float,
    step: float,
    noise: float,
    accuracy: float,
    by_bound: bool,
) -> tuple[float, ...]:
    """One entry of each field of a Gradient."""
    best = (math.nan, math.inf, step, math.nan, math.nan, noise)
    for _ in range(MAX_TRIALS):
        step = (entry + math.copysign(max(abs(step), SHORTEST_STEP * abs(entry)), step)) - entry
        ahead, behind = rise(step), rise(-step)
        if ahead == math.inf:
            step, ahead, behind = -step, behind, ahead
        further = rise(2 * step)
        central = behind < math.inf
        if central:
            slope, second = (ahead - behind) / (2 * step), ahead + behind
            third = further - 2 * ahead - second
        else:
            slope, second = (4 * ahead - further) / (2 * step), further - 2 * ahead
            third = rise(3 * step) - 3 * (further - ahead)
        if not math.isfinite(third):
            step *= math.sqrt(MOST_SHRINK)
            continue
        floor = noise + EPSILON * max(abs(slope), abs(further / step)) * (abs(entry) + abs(step))
        truncated = abs(third) > max(TRUNCATION * floor, accuracy * abs(step))
        # A step across a kink smooths it, and Newton's method can find the bottom of that.
        kinked = truncated and not by_bound and abs(third) > KINK * abs(second)
        if kinked and central:
            third = min(abs(third), abs(further - rise(-2 * step) - 2 * (ahead - behind)) / 2)
        # Twice the formula's leading term, and twice its gain on the noise.
        error = (abs(third) / 3 + 2 * floor if central else abs(third) / 1.5 + 8 * floor) / abs(
            step
        )
        # Beside a singularity the error of a long step is understated, so the last step stands.
        best = (slope, error, step, ahead, second / step / step, floor)
        if kinked or not truncated:
            break
        step *= min(max((floor / abs(third)) ** (1 / 3), MOST_SHRINK), LEAST_SHRINK)
    return best


def hessian(value: Value, feasible: FeasibleSet, x: Floats, at_x: float, found: Gradient) -> Any:
    """Second differences over the gradient's steps, or None where products serve better."""
    if abs(value(x + found.steps) - at_x - found.rises.sum()) <= 2 * found.noises.sum():
        return sparse.diags_array(found.curvatures)  # the entries do not interact
    moving = np.flatnonzero(found.steps)
    if len(moving) > min(2 * (np.sum(x != feasible.lower) + NEW_ATOMS), WIDEST_HESSIAN):
        return None
    matrix = np.diag(found.curvatures)
    for pair in map(list, itertools.combinations(moving, 2)):
        moved = x.copy()
        moved[pair] += found.steps[pair]
        mixed = value(moved) - at_x - found.rises[pair].sum()
        matrix[pair, pair[::-1]] = mixed / found.steps[pair].prod()
    return semidefinite(matrix) if np.isfinite(matrix).all() else None


def semidefinite(matrix: Floats) -> Floats:
    """Errors make a singular Hessian indefinite. Reflect the eigenvalues that they took below 0."""
    sizes = np.sqrt(np.abs(matrix).max(axis=0))
    sizes[sizes == 0] = 1
    units = np.outer(sizes, sizes)
    values, vectors = np.linalg.eigh(matrix / units)
    return np.asarray(matrix - 2 * (vectors * np.minimum(values, 0)) @ vectors.T * units)


def forward_slopes(value: Value, feasible: FeasibleSet, x: Floats, steps: Floats) -> Floats:
    """First-order differences. Those over the same steps at two points give second derivatives."""
    slopes, at_x = np.zeros(len(x)), value(x)
    for j in np.flatnonzero(steps):
        moved = x.copy()
        moved[j] = min(max(x[j] + steps[j], feasible.lower[j]), feasible.upper[j])
        slopes[j] = (value(moved) - at_x) / steps[j]
    return slopes


def hessian_product(
    gradient_at: Callable[[Floats], Floats],
    at_x: Floats,
    feasible: FeasibleSet,
    x: Floats,
    v: Floats,
    steps: Floats,
) -> Floats:
    """A difference of gradients, in which no entry moves further than its step.

    Entries of v that would cross a bound are differenced backward.
    """
    moving = steps != 0
    v = np.where(moving, v, 0)
    if not v.any():
        return v
    length = 1 / np.max(np.abs(v[moving] / steps[moving]))

    def after(move: Floats) -> Floats:
        return (
            gradient_at(np.clip(x + move, feasible.lower, feasible.upper)) if move.any() else at_x
        )

    for _ in range(MAX_RETREATS):
        move = length * v
        forward = (feasible.lower < x + 2 * move) & (x + 2 * move < feasible.upper)
        with np.errstate(invalid="ignore"):
            product = (after(move * forward) - after(-move * ~forward)) / length
        if np.isfinite(product).all():
            return np.asarray(product)
        length /= -4
    return np.zeros(len(x))
