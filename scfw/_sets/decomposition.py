"""Garber and Hazan's local oracle for a polytope, on a decomposition of x into vertices.

Write a feasible y as x with the least mass taken off x's vertices and put on one point z. A vertex
that loses mass is off some facet that holds z, or z could be moved away from it. So going from x
to y closes those facets' slacks by at least the mass times the vertices' least positive slacks,
and that bounds the mass by a multiple of the distance. Only the vertices held enter this argument,
so their slacks stand in for the least slack of any vertex, which is hard to find.
"""

import math
import time

import numpy as np
from scipy import sparse

from .._core.sets import AxialOracle, LocalOracle, PythonOracle, Region
from .._validation.types import Array, Floats
from .polyhedra.constraints import Constraints, Norm
from .tolerances import ROUNDOFF

TIGHT = 1e-12  # a slack this small, relative to its terms, is rounding
ASTRAY = 1e-10  # weights that miss x by this much, relative to its vertices, are not its own
NEGLIGIBLE = 1e-17  # a weight that no longer changes x
SPARE = 2  # times the n + 1 vertices that suffice, so decomposing again adds an lmo a step at most


def local_oracle(constraints: Constraints, region: Region, deadline: float) -> LocalOracle:
    if region.axes is not None:
        return AxialOracle(region.axes)
    return PythonOracle(len(constraints.lower), Decomposition(constraints, region, deadline).query)


class Facets:
    """A polytope's inequalities: ``normals @ x <= sides``, and the norms."""

    def __init__(self, constraints: Constraints) -> None:
        size, rows, self.norms = len(constraints.lower), constraints.rows, constraints.norms
        rows = rows.divided(rows.units())
        A = sparse.vstack([sparse.eye_array(size), rows.matrix(size)], format="csr")
        low, high = np.append(constraints.lower, rows.low), np.append(constraints.upper, rows.high)
        sides = np.append(high, -low)
        kept = np.flatnonzero(np.isfinite(sides) & np.tile(low < high, 2))
        self.normals, self.sides = sparse.vstack([A, -A], format="csr")[kept], sides[kept]
        self._lengths = abs(self.normals) @ np.ones(size)
        weights = sparse.csr_array(np.reshape([norm.weights for norm in self.norms], (-1, size)))
        self._parts = [
            sparse.vstack([(sign * self.normals).maximum(0), weights]).T.tocsr() for sign in (1, -1)
        ]

    def rounding(self, scale: float) -> Floats:
        return np.asarray(TIGHT * (self._lengths * scale + np.abs(self.sides)))

    def closeness(self, vertex: Floats, scale: float) -> Floats:
        """One over each slack, or 0 on the facet. A norm stands for the nearest of its facets."""
        slacks = self.sides - self.normals @ vertex
        slacks[slacks <= self.rounding(scale)] = np.inf
        return 1 / np.append(slacks, [_least_slack(norm, vertex, scale) for norm in self.norms])

    def reach(self, closeness: Floats) -> Floats:
        """For each row, a bound on the length of any sum of normals that it weights."""
        rising, falling = (part @ closeness.T for part in self._parts)
        return np.asarray(np.linalg.norm(np.maximum(rising, falling), axis=0))

    def exposing(self, rest: Floats, mass: float, scale: float) -> Floats:
        """A cost that is least on the smallest face that holds rest / mass."""
        tight = mass * self.sides - self.normals @ rest <= self.rounding(scale)
        outward = self.normals.T @ (1.0 * tight)
        for norm in self.norms:
            terms, rounding = norm.weights * (rest - mass * norm.centre), _rounding(norm, scale)
            if mass * norm.radius - np.abs(terms).sum() <= rounding:
                signs = np.sign(terms) * (np.abs(terms) > rounding / len(terms))
                outward += signs * norm.weights / (norm.weights.max() or 1.0)
        return np.asarray(-outward)

    def removable(self, vertex: Floats, rest: Floats, mass: float, scale: float) -> float:
        """The most of the vertex that can be taken out of rest, leaving a feasible point."""
        own, left = self.sides - self.normals @ vertex, mass * self.sides - self.normals @ rest
        off = own > self.rounding(scale)
        weight = float((left[off] / own[off]).min(initial=mass))
        for norm in self.norms:
            terms = norm.weights * (rest - mass * norm.centre)
            taken, rounding = norm.weights * (vertex - norm.centre), _rounding(norm, scale)
            while True:  # Newton's method, which meets each facet at most once
                signs = np.sign(terms - weight * taken)
                slack, room = norm.radius - signs @ taken, mass * norm.radius - signs @ terms
                if slack <= rounding or room / slack >= weight:
                    break
                weight = float(room / slack)
        return weight


def _rounding(norm: Norm, scale: float) -> float:
    return TIGHT * float(norm.radius + norm.weights @ (scale + np.abs(norm.centre)))


def _least_slack(norm: Norm, vertex: Floats, scale: float) -> float:
    """From inside, that is the norm's own. From its boundary, a face is missed by a whole term."""
    terms, rounding = norm.weights * np.abs(vertex - norm.centre), _rounding(norm, scale)
    slack = norm.radius - terms.sum()
    return float(slack if slack > rounding else terms[terms > rounding].min(initial=np.inf))


class Decomposition:
    """Keeps x as ``weights @ vertices`` while a solve steps toward this oracle's answers."""

    def __init__(
        self, constraints: Constraints, region: Region, deadline: float = math.inf
    ) -> None:
        self._facets, self._region, self._scale = Facets(constraints), region, 0.0
        self._deadline = deadline
        self.vertices = np.zeros((0, len(constraints.lower)))
        self._closeness = np.zeros((0, len(self._facets.sides) + len(constraints.norms)))
        self.weights = self._offered = np.zeros(0)  # of x, and of the last answer
        self._x = self._answer = np.zeros(len(constraints.lower))

    def query(self, x: Floats, r: float, c: Floats) -> Floats:
        """Moves mass from the dearest vertices to the best of all."""
        self._follow(x)
        mass = self._movable(r)
        best = self._hold(self._region.py_lmo(c)[0])
        dearest = np.argsort(-(self.vertices @ c), kind="stable")
        held = self.weights[dearest]
        removed = np.clip(mass - (np.cumsum(held) - held), 0, held)
        self._offered = self.weights.copy()
        self._offered[dearest] -= removed
        self._offered[best] += removed.sum()
        self._x, self._answer = x.copy(), self._offered @ self.vertices
        return self._answer

    def _movable(self, r: float) -> float:
        """No point within r needs more mass moved. Light vertices may just be counted whole."""
        heaviest = np.argsort(-self.weights, kind="stable")
        reach = self._facets.reach(np.maximum.accumulate(self._closeness[heaviest]))
        lighter = np.append(np.cumsum(self.weights[heaviest[:0:-1]])[::-1], 0)
        return float((r * reach + lighter).min(initial=1)) if r < np.inf else 1.0

    def _follow(self, x: Floats) -> None:
        """The step is read off x, and an x that is not on the last segment is decomposed anew."""
        direction = self._answer - self._x
        step = np.clip((x - self._x) @ direction / (direction @ direction or 1.0), 0, 1)
        self.weights = (1 - step) * self.weights + step * self._offered
        self._keep(self.weights > NEGLIGIBLE)
        if not (0 < len(self.weights) <= SPARE * (len(x) + 1) and self._gives(x)):
            self._decompose(x)

    def _decompose(self, x: Floats) -> None:
        """Caratheodory's way: taking out a vertex of its face leaves the rest on a smaller one."""
        self._keep(np.zeros(len(self.weights), bool))
        self._scale, rest, mass = max(self._scale, float(np.abs(x).max())), x.copy(), 1.0
        for _ in range(len(x) + 1):
            vertex = self._region.py_lmo(self._facets.exposing(rest, mass, self._scale))[0]
            index = self._hold(vertex)
            weight = max(self._facets.removable(vertex, rest, mass, self._scale), 0.0)
            self.weights[index] += weight
            rest, mass = rest - weight * vertex, mass - weight
            if mass <= TIGHT or not weight or time.perf_counter() >= self._deadline:
                break
        self.weights /= self.weights.sum() or 1.0
        if not (self.weights.any() and self._gives(x)):
            # Rounding hid a face, or time is up. Any feasible point can stand as a vertex, at some
            # cost in rho.
            self.weights[:] = 0
            index = self._hold(x)
            self.weights[index] = 1
        self._keep(self.weights > 0)

    def _gives(self, x: Floats) -> bool:
        return bool(np.abs(self.weights @ self.vertices - x).max() <= ASTRAY * self._scale)

    def _hold(self, vertex: Floats) -> int:
        """Its position. A new one has no weight."""
        self._scale = max(self._scale, float(np.abs(vertex).max()))
        same = np.abs(self.vertices - vertex).max(axis=1) <= ROUNDOFF * self._scale
        if same.any():
            return int(same.argmax())
        self.vertices, self.weights = np.vstack([self.vertices, vertex]), np.append(self.weights, 0)
        self._closeness = np.vstack([self._closeness, self._facets.closeness(vertex, self._scale)])
        return len(same)

    def _keep(self, kept: Array) -> None:
        if not kept.all():
            self.vertices, self.weights = self.vertices[kept], self.weights[kept]
            self._closeness = self._closeness[kept]
