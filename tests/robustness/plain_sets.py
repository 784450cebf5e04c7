"""Random sets, each with its linear minimum and its membership test in plain NumPy."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import scfw


class PlainSet(NamedTuple):
    ours: object
    minimum: Callable[[np.ndarray], float]  # of the inner product with c
    excess: Callable[[np.ndarray], float]  # how far outside x is, relative to the set's size
    extent: object  # no entry of a point is larger
    sparse: bool = False  # a vertex has one non-zero entry

    def reach(self, error):
        """The most that this error in c can change the minimum."""
        return (np.max if self.sparse else np.sum)(error * self.extent)


def _ball(ours, radius, norm, dual_norm, extent=None, sparse=False):
    return PlainSet(
        ours,
        lambda c: -radius * dual_norm(c),
        lambda x: norm(x) / radius - 1,
        radius if extent is None else extent,
        sparse,
    )


def _descending(x):
    return np.sort(np.abs(x), axis=None)[::-1]


def _square(x):
    return x.reshape(math.isqrt(x.size), -1)


def simplex(random, shape, radius):
    def excess(x):
        return np.inf if x.min() < 0 else abs(x.sum() / radius - 1)

    return PlainSet(scfw.Simplex(radius), lambda c: radius * c.min(), excess, radius, True)


def oracle(random, shape, radius):
    ours = scfw.Oracle(lambda c: radius * np.eye(1, c.size, c.argmin()).reshape(c.shape))
    return PlainSet(
        ours,
        lambda c: radius * c.min(),
        lambda x: max(-x.min(), abs(x.sum() - radius)) / radius,
        radius,
        True,
    )


def nonnegative_ball(random, shape, radius):
    def excess(x):
        return np.inf if x.min() < 0 else x.sum() / radius - 1

    ours = scfw.NonnegativeL1Ball(radius)
    return PlainSet(ours, lambda c: radius * min(c.min(), 0), excess, radius, True)


def l1_ball(random, shape, radius):
    weights = 10 ** (random.choice([0, 1]) * random.uniform(-1, 1, shape))
    weights = (weights + weights.T) / 2
    return _ball(
        scfw.L1Ball(radius, weights),
        radius,
        lambda x: np.abs(weights * x).sum(),
        lambda c: np.abs(c / weights).max(),
        radius / weights,
        True,
    )


def capped_simplex(random, shape, radius):
    upper = radius * random.uniform(1, 4, shape) / math.prod(shape)

    def minimum(c):
        order = np.argsort(c)
        return c[order] @ np.diff(np.minimum(np.cumsum(upper[order]), radius), prepend=0)

    def excess(x):
        return max(-x.min(), (x - upper).max(), abs(x.sum() - radius)) / radius

    return PlainSet(scfw.CappedSimplex(upper, radius), minimum, excess, upper)


def box(random, shape, radius):
    upper = radius * random.uniform(0.5, 1, shape)
    upper = (upper + upper.T) / 2
    lower = upper * random.choice([-1, 0, 0.01] if len(shape) == 1 else [-1, 0])
    return PlainSet(
        scfw.Box(lower, upper),
        lambda c: np.minimum(c * lower, c * upper).sum(),
        lambda x: np.maximum(lower - x, x - upper).max() / radius,
        upper,
    )


def lp_ball(random, shape, radius):
    p, q = [(1.5, 3), (2, 2), (5, 1.25), (np.inf, 1), (1, np.inf)][random.integers(5)]

    def norm(x, order):
        size = np.abs(x).max() or 1
        return size * np.linalg.norm(x.reshape(-1) / size, order)

    return _ball(scfw.LpBall(p, radius), radius, lambda x: norm(x, p), lambda c: norm(c, q))


def k_sparse(random, shape, radius):
    k = int(random.integers(1, 6))
    return _ball(
        scfw.KSparse(k, radius),
        radius,
        lambda x: max(np.abs(x).max(), np.abs(x).sum() / k),
        lambda c: _descending(c)[:k].sum(),
    )


def ordered_ball(random, shape, radius):
    weights = _descending(random.uniform(1, 3, shape))
    return _ball(
        scfw.OrderedL1Ball(weights, radius),
        radius,
        lambda x: weights @ _descending(x),
        lambda c: (np.cumsum(_descending(c)) / np.cumsum(weights)).max(),
    )


def nuclear_ball(random, shape, radius):
    return _ball(
        scfw.NuclearBall(radius),
        radius,
        lambda x: np.linalg.norm(_square(x), "nuc"),
        lambda c: np.linalg.norm(_square(c), 2),
    )


def spectraplex(random, shape, radius):
    def lowest(x):
        return np.linalg.eigvalsh(_square(x) + _square(x).conj().T)[0] / 2

    def excess(x):
        X = _square(x)
        return max(-lowest(X), abs(np.trace(X) - radius), np.abs(X - X.conj().T).max()) / radius

    return PlainSet(scfw.Spectraplex(radius), lambda c: radius * lowest(c), excess, radius)


def birkhoff(random, shape, radius):
    rows = np.arange(math.isqrt(math.prod(shape)))
    permutations = np.array(list(itertools.permutations(rows)))

    def excess(x):
        return max(-x.min(), *(np.abs(_square(x).sum(axis) - 1).max() for axis in (0, 1)))

    return PlainSet(
        scfw.Birkhoff(), lambda c: _square(c)[rows, permutations].sum(axis=1).min(), excess, 1.0
    )


def polytope(random, shape, radius):
    """A capped simplex, written as general constraints."""
    capped, n = capped_simplex(random, shape, radius), math.prod(shape)
    ours = scfw.Polytope(np.eye(n), capped.extent, np.ones((1, n)), [radius])
    return capped._replace(ours=ours)


def product(random, shape, radius):
    cut = shape[0] // 2
    head = simplex(random, (cut,), radius)
    tail = [box, simplex, lp_ball][random.integers(3)](random, (shape[0] - cut,), radius)
    return PlainSet(
        scfw.Product(head.ours, tail.ours, sizes=[cut, shape[0] - cut]),
        lambda c: head.minimum(c[:cut]) + tail.minimum(c[cut:]),
        lambda x: max(head.excess(x[:cut]), tail.excess(x[cut:])),
        radius,
    )
