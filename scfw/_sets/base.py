"""What every set offers its users and the solvers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core.sets import Budget, CurvedRegion, LocalOracle, Region
from .._pickles.arguments import StoredByArguments
from .._validation import arrays, labels, scalars
from .._validation.labels import Axes
from .._validation.layout import Layout, Symmetric
from .._validation.types import Array, ArrayLike, Floats, Real, Shape
from .decomposition import local_oracle
from .geometry import Geometry
from .polyhedra.constraints import Constraints, Norm
from .polyhedra.feasible import Feasible
from .tolerances import ROUNDING, ROUNDOFF


class Optimum(NamedTuple):
    """Where a solve has ended. The gradient is the objective's alone."""

    x: Floats
    gradient: Floats
    layout: Layout
    region: Region
    penalty: Norm | None


def steps_toward(x: Floats, target: Floats) -> Iterator[Floats]:
    """Points of the segment, from one that differs from x by rounding to the target itself."""
    for t in np.geomspace(ROUNDING, 1, 10):
        yield (1 - t) * x + t * target


class ConvexSet(StoredByArguments, ABC):
    """A convex set that can minimise linear functions. Subclasses work in the variable's shape."""

    _shape: Shape | None = None  # where the set's own parameters fix it
    _indexed: tuple[tuple[str, Any], ...] = ()  # parameters whose index binds even if default
    _allows_complex = False

    @abstractmethod
    def _minimise(self, c: Array) -> tuple[Array, float]:
        """A minimiser of <c, s> over the set, and a lower bound on the minimum."""

    @abstractmethod
    def _violation(self, x: Array, tol: float) -> str | None:
        """Why x is not in the set, or None."""

    @abstractmethod
    def _centres(self, shape: Shape) -> Iterable[Array]:
        """Points to start from: the sparsest first, the most central last."""

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _notes(self) -> dict[str, Any]:
        return {**super()._notes(), "indexed": self._indexed}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        super()._take_notes(notes)
        self._indexed = notes["indexed"]
        self._axes = self._axes or labels.match(*(labels.read(*pair) for pair in self._indexed))

    def _check_shape(self, shape: Shape) -> None:
        if self._shape is not None and math.prod(self._shape) != math.prod(shape):
            raise ValueError(
                f"{self._name} was built for shape {self._shape}, but the variable has "
                f"shape {shape}"
            )

    def _check_labels(self, axes: Axes) -> None:
        """Refuse a variable, or a point, that is labelled otherwise than the set's parameters."""
        labels.match(axes, self._axes)

    def _check_layout(self, layout: Layout) -> None:
        if layout.is_complex and not self._allows_complex:
            raise ValueError(
                f"{self._name} is a set of real points, but the variable is complex; "
                "use Spectraplex or Oracle"
            )
        self._check_shape(layout.shape)
        if self._axes or layout.axes:
            self._check_labels(layout.labelled(self._axes).axes)

    def _region(self, layout: Layout) -> Region:
        """The set as the core sees it, for one solve."""
        return CurvedRegion(Geometry(self, layout))

    def _can_project(self) -> bool:
        return False

    def _project(self, x: Array) -> Array:
        raise ValueError(f"this set has no project(), as {type(self).__name__} has none")

    def _differential(self, x: Array, projection: Array, directions: Array) -> Array:
        """How the projection of x moves, as x moves along each of these flat rows."""
        raise NotImplementedError

    def _constraints(self, size: int) -> Constraints | None:
        """None unless the set is a polyhedron that can be written out."""
        return None

    def _feasible(self, layout: Layout) -> Feasible | None:
        """The polyhedron that a solve should hold in this set's place, if any."""
        constraints = self._constraints(math.prod(layout.shape))
        if constraints is None:
            return None
        return Feasible(
            constraints.packed(layout) if isinstance(layout, Symmetric) else constraints
        )

    def _enclosure(self, x: Array) -> ConvexSet | None:
        """A polyhedron that holds this set, and that holds x only if this set does."""
        return None if self._constraints(x.size) is None else self

    def _penalised(self, layout: Layout, bare: Region, penalty: Norm) -> Region:
        terms = bare.terms()
        if terms is None:
            raise ValueError(
                f"penalty cannot be combined with this {self._name}; it goes with no constraint, "
                "and with polyhedra such as boxes, simplices, l1 balls and Polytope"
            )
        lower, upper, cost, radius, equality = terms
        return Budget(lower, upper, cost, radius, equality, penalty.weights, penalty.centre)

    def _marginal(self, at: Optimum) -> Any:
        """The minimum's derivative by the radius, which scales the whole of a ball."""
        radius = getattr(self, "radius", None)
        with np.errstate(all="ignore"):  # an early stop may have any gradient
            return None if radius is None else min(float(at.gradient @ at.x) / radius, 0.0)

    def _starts(self, layout: Layout, region: Region) -> Iterable[Floats]:
        return (layout.pack(centre) for centre in self._centres(layout.shape))

    def _admit(self, x0: Array, layout: Layout, region: Region) -> Floats:
        """The user's start, packed and moved onto the set if rounding had taken it off."""
        self._check_start(x0)
        return self._move_onto(region.py_repair(layout.pack(x0)), layout, region)

    def _check_start(self, x0: Array) -> None:
        violation = self._violation(x0, ROUNDING)
        if violation is not None:
            raise ValueError(
                f"x0 is outside the constraint {self._name}: {violation}; pass another, "
                "or None to have one found"
            )

    def _move_onto(self, flat: Floats, layout: Layout, region: Region) -> Floats:
        """A point that misses the set by no more than ROUNDING, moved so that it is in it."""

        def is_inside(point: Floats) -> bool:
            return self._violation(layout.unpack(point), ROUNDOFF) is None

        if is_inside(flat):
            return flat
        if region.can_project:
            return region.py_project(flat)
        *_, centre = self._starts(layout, region)
        return next(filter(is_inside, steps_toward(flat, centre)), centre)

    def _local_oracle(
        self, layout: Layout, region: Region, deadline: float = np.inf
    ) -> LocalOracle:
        feasible = ConvexSet._feasible(self, layout)
        if feasible is None:
            raise ValueError(
                f"method 'lloo' needs a local oracle (lloo), which {self._name} lacks; the sets "
                "that a list of constraints may hold have one, and so has Oracle(lmo, lloo)"
            )
        return local_oracle(feasible.constraints, region, deadline)

    def _read(self, name: str, value: Any) -> Array:
        array = np.atleast_1d(arrays.finite(name, value, complex_ok=self._allows_complex))
        self._check_shape(array.shape)
        self._check_labels(labels.read(name, value))
        return array

    def lmo(self, c: ArrayLike) -> Array:
        """Minimise a linear function over the set.

        Parameters
        ----------
        c : array
            The cost of each entry.

        Returns
        -------
        ndarray
            A point s of the set with the least c·s, in the shape of c.

        Raises
        ------
        ValueError
            If c·s is unbounded below.

        Examples
        --------
        >>> import scfw
        >>> scfw.Simplex().lmo([3, 1, 2])
        array([0., 1., 0.])
        """
        return self._minimise(self._read("c", c))[0]

    def contains(self, x: ArrayLike, tol: Real = ROUNDING) -> bool:
        """Say whether a point is in the set.

        Parameters
        ----------
        x : array
            The point.
        tol : float, default 1e-9
            How far it may miss, relative to the set's size.

        Returns
        -------
        bool
            False too if an entry is NaN or infinite.

        Examples
        --------
        >>> import scfw
        >>> scfw.Simplex().contains([0.5, 0.5]), scfw.Simplex().contains([0.5, 0.6])
        (True, False)
        """
        array = np.atleast_1d(arrays.numeric("x", x, complex_ok=self._allows_complex))
        tol = scalars.nonnegative("tol", tol)
        return bool(np.isfinite(array).all()) and self._violation(self._read("x", x), tol) is None

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            if isinstance(value, np.ndarray):
                return f"<array {value.shape}>" if value.ndim else str(value)
            return repr(value)

        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        fields = (f"{key}={show(value)}" for key, value in public.items() if value is not None)
        return f"{type(self).__name__}({', '.join(fields)})"


class Projectable(ConvexSet):
    @abstractmethod
    def _project(self, x: Array) -> Array: ...

    def _can_project(self) -> bool:
        return True

    def project(self, x: ArrayLike) -> Array:
        """Find the nearest point of the set.

        Parameters
        ----------
        x : array
            Any point.

        Returns
        -------
        ndarray
            The point s of the set with the least Euclidean ‖s − x‖, in the shape of x.

        Examples
        --------
        >>> import scfw
        >>> scfw.Simplex().project([1, 0.5, -1]).round(6)
        array([0.75, 0.25, 0.  ])
        """
        return self._project(self._read("x", x))
