"""LogDet under an l1 penalty or in an l1 ball: its independent blocks, and a start by sweeps.

The minimiser is 0 between the connected components of abs(S) > alpha * weights, where alpha is the
penalty's or the ball's multiplier (Witten, Friedman and Simon; Mazumder and Hastie).
"""

import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._core.data import is_symmetric
from ..._core.newton import GraphicalLasso, link_variables
from ..._objectives.base import Objective
from ..._objectives.log_det import LogDet
from ..._sets.base import ConvexSet
from ..._sets.boxes import Everywhere
from ..._sets.penalty import L1
from ..._sets.simplices import L1Ball
from ..._validation.arrays import is_zero
from ..._validation.layout import Layout, Symmetric
from ..._validation.types import Array, Floats
from ..settings import Settings
from .precision import inverse

# A sweep's error is how far it moved X, in the objective's units and for each variable.
MAX_SWEEPS = 500
PATIENCE = 24  # sweeps that must halve the error, or Newton's method takes over
TOLERANCE, LENIENCE = 0.002, 0.3  # of the last error: for a column's lasso, and for its new entries
LOOSEST = 0.03  # of both, relative to the fees
WARM_ERROR = 0.05  # assumed before the first sweep from an x0
COARSE, FINE = 0.1, 1e-3  # errors below which sweeps are over-relaxed, and their rate is steady
RELAXATION, MOST_RELAXATION = 1.2, 1.65
PENALTY_GOAL, BALL_GOAL = 0.3, 0.05  # of the gap allowed; a ball's gap rests on its worst entry
# The search for a ball's alpha, whose misses and moves are logarithms of ratios.
ELASTICITY = 1.3  # the miss for each unit of move; on the high side, as low alphas are dear
FAR, NEAR = 0.1, 1e-3  # a miss that needs no second sweep, and one small enough to screen by
SMALL_MOVE, LONGEST_MOVE = 1e-3, 1.5  # a small one is lost in the sweeps' own drift
OVERSHOOT = 0.04  # of the norm, in the second over-relaxed sweep after a move
MARGIN = 0.99  # of the alpha found: weaker links are screened out
FAINT = 0.02  # of the highest link: an alpha this small suggests that the ball holds inverse(S)


class Screened(NamedTuple):
    layout: Layout
    start: Floats | None = None
    slope: float = 0.0  # the highest that the ball's cost meets outside the layout


def screen(
    objective: Objective,
    constraint: ConvexSet,
    penalty: L1 | None,
    x0: Array | None,
    layout: Layout,
    settings: Settings,
    kept: "list[Sweeps] | None" = None,
) -> Screened:
    """Leaves any other problem as it is, and an x0 that a named method is to start from.

    Under a penalty, it goes on with the sweeps in `kept`, and leaves its own there.
    """
    (multiple, term), *others = objective._terms
    norm: Any = constraint if penalty is None else penalty
    if (
        others
        or not (isinstance(term, LogDet) and term._traits.wide_support)
        or not isinstance(constraint, L1Ball if penalty is None else Everywhere)
        or settings.first_order
        or not (x0 is None or (settings.method == "auto" and settings.max_iter))
        or not (norm.center is None or is_zero(norm.center))
        or norm._shape not in (None, layout.shape)
    ):
        return Screened(layout)
    assert isinstance(layout, Symmetric)
    sweeps = kept.pop() if kept else Sweeps(term._S, _weights(norm), x0, layout, settings, multiple)
    with np.errstate(all="ignore"):
        if penalty is None:
            return sweeps.by_radius(norm.radius)
        screened = sweeps.by_alpha(penalty.alpha / multiple)
    if kept is not None and screened.start is not None:
        kept.append(sweeps)
    return screened


def _weights(norm: L1 | L1Ball) -> Any:
    if norm.weights is None:
        return 1.0
    is_even = not norm.weights.ndim or is_symmetric(norm.weights, 0)
    return norm.weights if is_even else norm.weights / 2 + norm.weights.T / 2


@dataclass
class Sweeps:
    """Drives the core's sweeps until the certificate is likely to need no Newton step."""

    S: Floats
    weights: Floats
    x0: Array | None
    layout: Symmetric
    settings: Settings
    multiple: float
    core: GraphicalLasso = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.weights = np.broadcast_to(self.weights, self.S.shape)
        self.p, self.own_weights = len(self.S), np.diagonal(self.weights)
        self.members, self.links, self.highest = link_variables(self.S, self.weights, self.x0)
        self.errors: list[float] = []  # of the sweeps at this alpha or radius
        self.threshold = COARSE

    def by_alpha(self, alpha: float) -> Screened:
        if not self._begin(alpha, self.x0):
            return Screened(self.layout)
        layout = self._blocks(alpha)
        while self._sweep():
            if self._is_done():
                return Screened(layout, self.core.precision(layout.starts, layout.size, 1))
        self.errors = []  # a path's next alpha starts afresh
        if self.x0 is not None:
            return Screened(self.layout)
        # Time may be up, and the general search for a start would take eigenvalues.
        diagonal = 1 / (np.diagonal(self.S) + alpha * self.own_weights)
        return Screened(layout, layout.triangle(np.diag(diagonal)))

    def by_radius(self, radius: float) -> Screened:
        """The secant method on the alpha. X follows a move of it only in the second sweep."""
        alpha, free = self._guess_alpha(radius), self.p - np.count_nonzero(self.own_weights)
        if not self._begin(alpha, self.x0):
            return Screened(self.layout)
        move, last, elasticity, tried_inverse = 0.0, 0.0, ELASTICITY, False
        misses: list[float] = []  # since the last move
        while True:
            if not tried_inverse and alpha < FAINT * (self.highest or self.p / radius):
                tried_inverse, X = True, inverse(self.S)
                if X is not None and np.sum(self.weights * np.abs(X)) <= radius:
                    return Screened(self.layout, self.layout.pack(X))
            if not self._sweep(jolted=not misses and abs(move) > SMALL_MOVE):
                return Screened(self.layout)
            # Without its diagonal the norm falls steeply to 0 as the alpha rises, so pad it.
            padding = free / (2 * alpha)
            miss = float(np.log((self.core.norm + padding) / (radius + padding)))
            if self._is_done(radius):
                return self._on_boundary(radius) if abs(miss) < NEAR else self._unscreened()
            misses.append(miss)
            ringing = (2 - RELAXATION) / (2 - self.relaxation)  # over-relaxed sweeps settle later
            if len(misses) < round(2 * ringing) and (miss > -FAR or move > 0):
                continue
            if self.relaxation > 1 and abs(move) <= SMALL_MOVE:
                miss += OVERSHOOT * (misses[-2:][0] - miss)
            if abs(move) > SMALL_MOVE and (last - miss) / move > 0:
                elasticity = min(max((last - miss) / move, elasticity / 5), elasticity * 5)
            move, last, misses = min(max(miss / elasticity, -LONGEST_MOVE), LONGEST_MOVE), miss, []
            alpha *= math.exp(move)
            self.core.aim(alpha)

    def _guess_alpha(self, radius: float) -> float:
        """At the minimum, trace(S @ X) + alpha * radius == p."""
        if self.x0 is not None:
            alpha = (self.p - np.vdot(self.S, self.x0)) / np.sum(self.weights * np.abs(self.x0))
            if 0 < alpha < min(self.p / radius, self.highest):
                return float(alpha)
        if self.own_weights.all() or not self.highest:
            return self.p / (2 * radius)
        # If only the links were in X, and the strongest were a correlation of 1:
        links = np.sort(np.minimum(self.links, self.highest))[::-1]
        excess = np.cumsum(links) - links * np.arange(1, self.p + 1)
        norms = 2 * excess / self.highest / self.highest
        sparse = np.interp(radius, norms, links)
        return float(min(self.p / (2 * radius), max(sparse, 0.7 * self.highest)))

    def _on_boundary(self, radius: float) -> Screened:
        layout = self._blocks(MARGIN * self.core.alpha)
        # A hair over the radius, so that the start, once repaired, lies on it.
        stretch = radius * (1 + 1e-13) / (self.core.norm or radius)
        # An ill-conditioned X must be scaled whole. It spends much, and so its norm is accurate.
        whole = stretch if self.core.alpha * radius > self.p / 5 else 1
        start = self.core.precision(layout.starts, layout.size, stretch / whole)
        slope = self.multiple * self.links[layout.starts[:-1]].max()
        return Screened(layout, np.multiply(start, whole, start), slope)

    def _unscreened(self) -> Screened:
        layout = self._blocks(-1)
        return Screened(layout, self.core.precision(layout.starts, layout.size, 1))

    def _blocks(self, alpha: float) -> Symmetric:
        cuts = np.flatnonzero(self.links[1:] <= alpha) + 1
        return self.layout.in_blocks(self.members, np.concatenate([[0], cuts, [self.p]]))

    def _begin(self, alpha: float, x0: Array | None) -> bool:
        """False where there is no penalty, no diagonal start, or no valid x0."""
        variances = np.diagonal(self.S) + alpha * self.own_weights
        weighted = alpha and (self.highest or self.own_weights.any())
        if not (weighted and 0 < variances.min() <= variances.max() < math.inf):
            return False
        self.log_variances = float(np.log(variances).sum())
        if self.errors:  # at the last alpha of a path
            error = abs(math.log(alpha / self.core.alpha)) / 2 + FINE
        else:
            self.core = GraphicalLasso(self.S, self.weights, self.members, self.links, alpha)
            if x0 is not None and not self.core.resume(x0, alpha):
                return False
            error = math.inf if x0 is None else WARM_ERROR
        self.errors, self.relaxation = [error], 1.0
        self.core.aim(alpha)
        return True

    def _sweep(self, jolted: bool = False) -> bool:
        """Over-relaxing a large change can make W indefinite. Then it starts again, more warily."""
        error = self.errors[-1]
        if error < self.threshold:
            self.relaxation = max(self.relaxation, RELAXATION)
        if error < FINE and len(self.errors) > 7:  # slower convergence calls for more
            rate = (error / self.errors[-5]) ** (1 / 4)
            wanted = min(rate + 2 - RELAXATION, MOST_RELAXATION)
            self.relaxation += max(wanted - self.relaxation, 0) / 2
        # W may start with eigenvalues as low as alpha / highest, and errors must stay below them.
        loosest = LOOSEST * min(10 * self.core.alpha / self.highest, 1) if self.highest else LOOSEST
        self.tolerance, lenience = min(TOLERANCE * error, loosest), min(LENIENCE * error, loosest)
        seconds = self.settings.deadline - time.perf_counter()
        if self.core.sweep(self.tolerance, lenience, 1 if jolted else self.relaxation, seconds):
            return True
        if self.threshold == FINE or time.perf_counter() >= self.settings.deadline:
            return False
        self.errors, self.threshold = [], FINE
        return self._begin(self.core.alpha, None) and self._sweep()

    def _is_done(self, radius: float | None = None) -> bool:
        errors, p = self.errors, self.p
        goal = PENALTY_GOAL if radius is None else BALL_GOAL
        shortfall = 0 if radius is None else self.core.alpha * abs(self.core.norm - radius)
        errors.append(max((self.core.change + shortfall) / p, self.tolerance))
        # The penalised minimum is p + ln det W, which its pivots and its diagonal bound.
        rest = p - (0 if radius is None else self.core.alpha * radius)
        size = max(rest + self.core.log_pivots, -rest - self.log_variances, 0) / p
        allowed = max(self.settings.atol / self.multiple / p, self.settings.rtol * min(size, 100))
        recent, earlier = errors[-PATIENCE:], errors[:-PATIENCE]
        slow = len(earlier) > PATIENCE and min(recent) > min(earlier) / 2
        return errors[-1] <= max(goal * allowed, 1e-14) or slow or len(errors) > MAX_SWEEPS
