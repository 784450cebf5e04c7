"""The set as the core sees it: the entries that are read, and then tags that name the factors.

Each factor that the set hands out is filed in a slot, and its point has a tag there. The core only
ever mixes points, so the tags of its iterate are the weights of the factors that make up the whole
matrix. No objective reads the tags.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.sets import CurvedRegion, Region
from ..._validation.layout import Layout
from ..._validation.types import Array, Floats, Shape
from ..base import ConvexSet, Optimum
from ..geometry import Geometry
from .lifts import Lift
from .newton import FactorNewton

SLOTS = 1100  # more than the steps of Frank-Wolfe between two repairs, each of which files a vertex
TAG = 2.0**-200  # so small that it adds nothing to a length


class SampledSet(ConvexSet):
    """Stands in for `source` during one solve."""

    def __init__(self, source: ConvexSet, lift: Lift, shows_steps: bool) -> None:
        """Unless each step's gap is shown, only those that the Certificate measures are proven."""
        self._shows_steps = shows_steps
        self.source, self.lift, self._count = source, lift, len(lift.entries)
        self._shape = (self._count + SLOTS,)
        self._factors: dict[int, Floats] = {}
        self._origins = [self.file(factor) for factor in lift.centres()]

    @property
    def _name(self) -> str:
        return self.source._name

    def file(self, factor: Floats, entries: Floats | None = None) -> Floats:
        """The point that this factor stands for."""
        slot = min(set(range(len(self._factors) + 1)) - self._factors.keys())
        self._factors[slot], point = factor, np.zeros(self._count + SLOTS)
        point[: self._count] = self.lift.sample(factor) if entries is None else entries
        point[self._count + slot] = TAG
        return point

    def factor(self, point: Floats) -> Floats:
        weights = point[self._count :] / TAG
        slots = np.flatnonzero(weights > 0).tolist()
        return np.hstack([self._factors[slot] * math.sqrt(weights[slot]) for slot in slots])

    def matrix(self, point: Floats) -> Floats:
        """Its entries are the point's to the last bit, and so are its value and its gap."""
        return self.lift.whole(self.factor(point), point[: self._count])

    def merge(self, point: Floats, kept: Floats) -> Floats:
        """The same point with one factor. Frees the slots that no kept point needs."""
        factor, held = self.factor(point), np.vstack([kept, *self._origins])[:, self._count :]
        self._factors = {slot: own for slot, own in self._factors.items() if held[:, slot].any()}
        if factor.shape[1] > min(self.lift.shape) + 1:
            factor = self.lift.factorise(self.lift.matrix(factor))
        return self.file(factor, point[: self._count])

    def _minimise(self, c: Array, incumbent: float = math.nan) -> tuple[Array, float]:
        proven = self._shows_steps or not math.isnan(incumbent)
        factor, bound = self.lift.minimise(c[: self._count], incumbent, proven)
        return self.file(factor), bound

    def _violation(self, x: Array, tol: float) -> str | None:
        """Every point is a mixture of the set's own."""
        return None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        return self._origins

    def _region(self, layout: Layout) -> Region:
        return CurvedRegion(_FactorGeometry(self, layout))

    def _marginal(self, at: Optimum) -> Any:
        return self.source._marginal(at)


class _FactorGeometry(Geometry):
    source: SampledSet

    def _minimise(self, c: Floats, incumbent: float) -> tuple[Floats, float]:
        return self.source._minimise(c, incumbent)

    def repair(self, x: Floats) -> Floats:
        assert self.kept is not None
        return self.source.merge(x, self.kept)

    @cached_property
    def newton(self) -> FactorNewton:
        return FactorNewton(self.source.lift, self.source.factor, self.source.file)
