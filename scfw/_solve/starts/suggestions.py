"""Points of the set to try as the start, best first. Any objective can do with the default."""

import math
from collections.abc import Iterator
from functools import singledispatch
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._core.kernels import value_range
from ..._core.objectives import Model
from ..._core.sets import Region
from ..._objectives.base import Combination, Objective
from ..._objectives.d_optimal import DOptimal
from ..._objectives.poisson import Poisson
from ..._sets.base import ConvexSet
from ..._sets.polyhedra.terms import Terms
from ..._validation.layout import Layout
from ..._validation.types import Floats

RAY_STEPS, RAY_STRIDE, NEAR_BEST = 30, 100, 0.1  # a rough search, as the solver does the rest
RAY_REACH = 1e12  # a smaller multiple of x, as a step from x, has no digits left
STEEPEST_RISE = 10  # of a rate's logarithm; Newton's method undoes about 1 in a step
POOL = 5  # candidates for each parameter, among which a spanning few are sought
SPANNING = 1e-4  # the least ratio of their pivots


class Ground(NamedTuple):
    """The set that a start is sought in."""

    constraint: ConvexSet
    layout: Layout
    region: Region
    sharp: bool  # the method gains from a start that is sparse or near the minimum
    deadline: float
    fee: Floats | None = None  # and the centre, of the penalty
    centre: Floats | None = None
    alone: bool = True  # no other term could give the objective a minimum

    def centres(self) -> list[Floats]:
        """The sparsest first, the most central last."""
        return list(self.constraint._starts(self.layout, self.region))

    def terms(self) -> Terms | None:
        terms = self.region.terms()
        return terms and Terms(*terms)


@singledispatch
def suggest(objective: Objective, ground: Ground) -> Iterator[Floats]:
    starts = ground.constraint._starts(ground.layout, ground.region)
    yield from list(starts)[::-1] if objective._traits.has_barrier else starts


def known_image(objective: Objective, x: Floats) -> Floats | None:
    """A @ x, if the check of the data has left it behind."""
    data = getattr(objective._terms[0][1], "_data", None)
    entry, greatest = value_range(x)
    if data is None or not data.in_memory or not 0 != entry == greatest:
        return None
    return np.asarray(data.row_means if entry == 1 / len(x) else data.row_means * (entry * len(x)))


def rescale(model: Model, ground: Ground) -> None:
    """A cone says nothing of the solution's size, so go to about the best point on x's ray."""
    terms = ground.terms()
    if terms is None or terms.radius or any(np.any(b, where=np.isfinite(b)) for b in terms[:2]):
        return
    x = _below_overflow(model, model.py_point())
    ray, size = model.py_segment(x), 1.0
    fee = 0.0 if ground.fee is None else float(ground.fee @ np.abs(x))
    for _ in range(RAY_STEPS):
        slope, curvature = ray.py_slope(size - 1)
        if not (curvature > 0 and math.isfinite(slope)):
            break
        excess = (slope + fee) / (size * curvature)  # exact for a linear term less a logarithm
        if abs(excess) < NEAR_BEST:
            break
        size = min(max(size / max(1 + excess, 1 / RAY_STRIDE), 1 / RAY_REACH), RAY_REACH)
    if size not in (1, RAY_REACH) and not (  # at its reach, the ray may have no best point
        ray.py_change(size - 1) + fee * (size - 1) < 0 and model.py_move_to(size * x)
    ):
        model.py_move_to(x)


def _below_overflow(model: Model, x: Floats) -> Floats:
    """Move to a multiple of x at which an exponential is finite, if there is one."""
    smaller = x
    while not math.isfinite(model.py_value()):
        smaller = smaller / RAY_STRIDE
        if not (smaller.any() and model.py_move_to(smaller)):
            model.py_move_to(x)
            return x
    return smaller


@suggest.register
def _combination(objective: Combination, ground: Ground) -> Iterator[Floats]:
    """The terms with a barrier know best. A sharp start for one term alone may be far off."""
    if len(objective._terms) > 1:
        ground = ground._replace(sharp=False)
    for c, term in sorted(objective._terms, key=lambda pair: not pair[1]._traits.has_barrier):
        fee = None if ground.fee is None else ground.fee / c
        for x in suggest(term, ground._replace(fee=fee, alone=len(objective._terms) == 1)):
            yield _short_of_overflow(objective, x, ground)


def _short_of_overflow(objective: Objective, x: Floats, ground: Ground) -> Floats:
    """A barrier's start ignores a log link's rates, so draw it toward the sparsest point."""
    for _, term in objective._terms:
        if isinstance(term, Poisson) and term._link == "log":
            sparsest = ground.centres()[0]
            rise = term._data.core(1).matvec(x - sparsest).max()
            if rise > STEEPEST_RISE:
                x = sparsest + (x - sparsest) * (STEEPEST_RISE / rise)
    return x


@suggest.register
def _poisson(objective: Poisson, ground: Ground) -> Iterator[Floats]:
    centres, axes = list(suggest.dispatch(Objective)(objective, ground)), ground.region.axes
    if objective._traits.has_barrier and axes is not None and not axes.simplex:
        # A generous radius says nothing of the solution's size, but the counts do.
        expected = objective._data.summary().total * centres[0].sum()
        if objective._linear is not None:
            expected += float((objective._linear * centres[0]).sum())
        if expected > objective._loss.w.sum():
            yield centres[0] * (objective._loss.w.sum() / expected)
    yield from centres


@suggest.register
def _d_optimal(objective: DOptimal, ground: Ground) -> Iterator[Floats]:
    terms, region, ones = ground.terms(), ground.region, np.ones(ground.layout.size)
    if ground.sharp and terms and terms.equality and (terms.cost == 1).all():
        yield from _few_long_candidates(objective._V, terms)
    centres = ground.centres()[::-1]
    yield from centres
    if region.can_project:
        yield region.py_project(ones)
    yield (centres[0] + region.py_lmo(-ones)[0]) / 2


def _few_long_candidates(V: Floats, terms: Terms) -> Iterator[Floats]:
    """Equal weight on a few that span the space."""
    (n, p), upper = V.shape, np.minimum(terms.upper, terms.radius)
    if n <= (POOL - 1) * p:
        return
    longest = np.argsort(-np.einsum("ij,ij->i", V, V) * (upper > 0), kind="stable")
    pool = np.union1d(longest[: POOL * p], np.arange(0, n, max(1, n // (POOL * p))))
    triangle, pivots = linalg.qr(V[pool].T, mode="r", pivoting=True, check_finite=False)
    if abs(triangle[p - 1, p - 1]) < SPANNING * abs(triangle[0, 0]):
        return
    enough = int(np.searchsorted(np.cumsum(upper[longest]), 2 * terms.radius)) + 1
    chosen = np.union1d(pool[pivots[:p]], longest[: max(enough, p)])
    x = np.zeros(n)
    x[chosen] = upper[chosen] * (terms.radius / upper[chosen].sum())
    yield x
