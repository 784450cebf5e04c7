"""The step rules. Each is called with the chord from x to a vertex, the gap and the iteration k."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._validation.types import Array
from ._objectives import _Twin


class Chord(NamedTuple):
    """f along x + alpha v, plus the penalty's chord, which lies above it and has no kink."""

    f: _Twin
    x: Array
    v: Array
    tilt: float  # what the penalty gains from x to x + v

    def value(self, alpha: float) -> float:
        return self.f.value(self.x + alpha * self.v) + alpha * self.tilt

    def slope(self, alpha: float) -> float:
        return float(np.vdot(self.f.gradient(self.x + alpha * self.v), self.v).real) + self.tilt


Rule = Callable[[Chord, float, int], float]


def standard(offset: float) -> Rule:
    return lambda chord, gap, k: 2 / (k + offset)


def monotone(offset: float) -> Rule:
    def step(chord: Chord, gap: float, k: int) -> float:
        alpha, current = 2 / (k + offset), chord.value(0)
        while chord.value(alpha) > current:
            alpha /= 2
        return alpha

    return step


def variant_1(chord: Chord, gap: float, k: int) -> float:
    f, x, v, _ = chord
    curvature, e = f.local_norm(x, v) ** 2, f.growth(x, v)
    if curvature == 0:
        return 1.0
    if f.nu == 3 or e == 0:  # the paper's gap / (e (gap + 4 e / M^2))
        return min(1.0, gap / (e * gap + curvature))
    ratio = gap * e / curvature
    if f.nu == 2:
        return min(1.0, math.log1p(ratio) / e)
    if f.nu == 4:
        return min(1.0, -math.expm1(-ratio) / e)
    power = (4 - f.nu) / (f.nu - 2)
    return min(1.0, -math.expm1(-math.log1p(power * ratio) / power) / e)


def variant_2(lipschitz: float, gamma_up: float, gamma_down: float, guided: bool) -> Rule:
    """Algorithm 3. If guided, each search starts from the guess of Appendix C.1."""
    decrease = 0.0

    def step(chord: Chord, gap: float, k: int) -> float:
        nonlocal lipschitz, decrease
        current, length2 = chord.value(0), float(np.vdot(chord.v, chord.v).real)
        mu = gamma_down * lipschitz
        if guided and decrease > 0:
            mu = min(max(gap**2 / (2 * decrease * length2), mu), lipschitz)
        while True:
            alpha = min(gap / (mu * length2), 1.0)
            reached = chord.value(alpha)
            if alpha == 0 or reached <= current - alpha * gap + alpha**2 * mu / 2 * length2:
                break
            mu *= gamma_up
        lipschitz, decrease = mu, current - reached
        return alpha

    return step


def line_search(chord: Chord, gap: float, k: int) -> float:
    def slope(alpha: float) -> float:
        if chord.value(alpha) == math.inf:
            return 1e3 * gap  # any positive number turns the search back
        return chord.slope(alpha)

    if slope(1.0) <= 0:
        return 1.0
    if slope(0.0) >= 0:
        return 0.0
    return float(brentq(slope, 0.0, 1.0, xtol=1e-300, rtol=1e-13, maxiter=500, disp=False))
