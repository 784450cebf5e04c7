"""The oracles of the simplex, the l1 balls and sets under a penalty, by sorting."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np

from .._core.sets import Region
from .._sets.base import ConvexSet
from .._sets.polyhedra.terms import Terms
from .._sets.simplices import L1Ball, NonnegativeL1Ball, Simplex
from .._validation.layout import Layout
from .._validation.types import Array, Floats

Lloo = Callable[[Array, float, Array], Array]
AnySet = TypeVar("AnySet", bound=ConvexSet)


class _Axial:
    def __init__(self, source: Simplex | NonnegativeL1Ball | L1Ball) -> None:
        self.radius, self.contains = source.radius, source.contains
        self.signed, self.simplex = isinstance(source, L1Ball), isinstance(source, Simplex)
        self.weights = getattr(source, "weights", None)

    def _weights(self, c: Array) -> Array:
        return np.ones(c.size) if self.weights is None else np.resize(self.weights, c.size)

    def lmo(self, c: Array) -> Array:
        weights = self._weights(c)
        scaled = c.reshape(-1) / weights
        best = np.argmax(np.abs(scaled)) if self.signed else np.argmin(scaled)
        vertex = np.zeros(c.size)
        if self.signed or self.simplex or scaled[best] < 0:
            sign = -1 if self.signed and scaled[best] > 0 else 1
            vertex[best] = sign * self.radius / weights[best]
        return vertex.reshape(c.shape)

    def lloo(self, x: Array, r: float, c: Array) -> Array:
        """Algorithm 5. In a ball, mass may also come from the slack or be dropped."""
        weights, vertex = self._weights(c), self.lmo(c)
        signs, mass = np.sign(x).reshape(-1), np.abs(x).reshape(-1) * weights
        keys = c.reshape(-1) * signs / weights
        distance, gain = np.linalg.norm(weights) * r, -float(np.vdot(c, vertex)) / self.radius
        if self.simplex:
            removed = added = min(distance / 2, self.radius)
        else:
            removed = min(distance, mass[keys >= gain * (1 - 1e-15)].sum())
            added = min(distance - removed, max(self.radius - mass.sum(), 0) + removed)
            swapped = min((distance - removed - added) / 2, mass.sum() - removed) * (gain > 0)
            removed, added = removed + swapped, added + swapped
        dearest = np.argsort(keys, kind="stable")[::-1]
        before = np.cumsum(mass[dearest]) - mass[dearest]
        mass[dearest] -= np.clip(removed - before, 0, mass[dearest])
        return np.asarray((signs * mass / weights).reshape(x.shape) + added / self.radius * vertex)


class Penalised:
    """A bounded box with an l1 budget, under the penalty ``fee @ abs(x - centre)``."""

    def __init__(self, terms: Terms, fee: Floats, centre: Floats, layout: Layout) -> None:
        self.terms, self.fee, self.centre, self.layout = terms, fee, centre, layout

    def lmo(self, c: Array) -> Array:
        """A minimiser of <c, s> plus the penalty, which is a fractional knapsack.

        An entry with a cost has two pieces on each side of 0: up to its centre, and beyond.
        """
        (lower, upper, cost, radius, equality), slopes = self.terms, self.layout.pack(c)
        kink, costly = np.clip(self.centre, lower, upper), cost > 0
        vertex = np.where(np.abs(slopes) <= self.fee, kink, np.where(slopes < 0, upper, lower))
        ways, unit_cost = np.array([[1], [-1], [1], [-1]]), cost[costly]
        near = np.maximum([kink, -kink], 0)
        lengths = np.vstack([near, [upper, -lower] - near])[:, costly]
        rises = (ways * slopes + np.outer([-1, -1, 1, 1], self.fee))[:, costly]
        wanted = np.where(equality | (rises < 0), np.minimum(lengths * unit_cost, radius), 0)
        order = np.argsort(rises / unit_cost, axis=None, kind="stable")
        spent = np.zeros(wanted.shape)
        spent.flat[order] = np.diff(np.minimum(np.cumsum(wanted.flat[order]), radius), prepend=0)
        vertex[costly] = (ways * spent).sum(axis=0) / unit_cost
        return self.layout.unpack(vertex)


class Compiled:
    """A polyhedron whose oracle is a linear program, which has no twin."""

    def __init__(self, region: Region, layout: Layout) -> None:
        self.region, self.layout = region, layout

    def lmo(self, c: Array) -> Array:
        return self.layout.unpack(self.region.py_lmo(self.layout.pack(c))[0])


@overload
def constraint(source: Simplex | NonnegativeL1Ball | L1Ball) -> _Axial | L1Ball: ...  # type: ignore[overload-overlap]
@overload
def constraint(source: AnySet) -> AnySet: ...
def constraint(source: ConvexSet) -> _Axial | ConvexSet:
    """Make the twin in plain NumPy of a simplex, or of an ℓ1 ball about 0.

    Parameters
    ----------
    source : set
        Any other of scfw's sets is returned as it is.

    Returns
    -------
    object
        With the source's ``lmo``, ``lloo`` and ``contains``. The two oracles take NumPy arrays, and
        do not check them.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> scfw.reference.constraint(scfw.L1Ball(2)).lmo(np.array([1, -3]))
    array([0., 2.])
    """
    if isinstance(source, (Simplex, NonnegativeL1Ball, L1Ball)) and source._origin is None:
        return _Axial(source)
    return source


def local_oracle(twin: Any, prepared: ConvexSet, layout: Layout, region: Region) -> Lloo:
    """The twin's if there is one. A decomposition into vertices is in NumPy already."""
    own = prepared._local_oracle(layout, region)  # refuses a set that has none
    if isinstance(twin, _Axial):
        return twin.lloo
    return lambda x, r, c: layout.unpack(own.py_query(layout.pack(x), r, layout.pack(c)))
