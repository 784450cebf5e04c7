"""An objective and a set, matched to each other and standing at a start."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._core.newton import Corrective
from .._core.sets import Budget
from .._objectives.base import Needs, Objective, layout_at, negative_row
from .._sets.base import ConvexSet, Optimum, steps_toward
from .._sets.boxes import Nonnegative
from .._sets.intersection import describe, intersect
from .._sets.penalty import L1
from .._sets.polyhedra.constraints import Norm
from .._sets.polyhedra.refinement import EmptyError
from .._sets.polyhedral import prepare
from .._validation.arrays import is_zero
from .._validation.types import Array, Floats
from .settings import Settings
from .starts import (
    Ground,
    Sweeps,
    known_image,
    rescale,
    screen,
    search_domain,
    settle_groups,
    start_at_centre,
    suggest,
)


class Problem:
    def __init__(
        self,
        objective: Objective,
        constraints: Sequence[ConvexSet],
        x0: Any,
        settings: Settings,
        penalty: L1 | None = None,
        by_vertices: bool = False,
        kept: list[Sweeps] | None = None,
    ) -> None:
        """`by_vertices` has a polyhedron give its linear program's gap, on all entries.

        `kept` carries a graphical lasso's sweeps from one alpha of a path to the next.
        """
        self.objective, self.settings = objective, settings
        self.solver: Corrective | None = None  # once one has run
        self.constraints, constraint = constraints, intersect(constraints)
        if x0 is None:
            self.layout = objective._layout(constraint._shape or getattr(penalty, "_shape", None))
        else:
            self.layout = layout_at(objective, "x0", x0)
        if penalty is not None:
            self.layout = self.layout.labelled(penalty._axes)
        constraint._check_layout(self.layout)
        self.constraint = constraint
        given = None if x0 is None else self.layout.read("x0", x0)
        near, slope = None, 0.0
        if not by_vertices:
            self.layout, near, slope = screen(
                objective, constraint, penalty, given, self.layout, settings, kept
            )
        self.is_screened = bool(slope)  # on a guess, which may have left out too much
        self._prepare(constraints)
        if slope:
            assert isinstance(self.bare, Budget)
            self.bare.screened_slope = slope
        if objective._traits.needs_orthant and not (settings.first_order or self.bare.nonnegative):
            self._keep_to_orthant(given)
        self.penalise(penalty, by_vertices)
        self.start: Array | None = None
        if given is not None:
            start = self.prepared._admit(given, self.layout, self.bare)
            self.start = self.layout.unpack(start)
        self.model = objective._model(self.layout, self._needs())
        try:
            if near is not None and self.model.py_move_to(self.bare.py_repair(near)):
                return
            if given is None:
                self._find_start(sharp=not settings.first_order)
            else:
                self._take_start(self.layout.pack(given), start)
            if objective._traits.wide_support and settings.max_iter and not settings.first_order:
                settle_groups(objective, self.model, self._ground(sharp=True), settings.rtol)
        except BaseException:
            self.model.close()
            raise

    def _prepare(self, parts: Sequence[ConvexSet]) -> None:
        """Starts are found in the bare set, which has no penalty."""
        whole = self.constraint if parts is self.constraints else intersect(parts)
        self.prepared, self._listed = prepare(whole, self.layout), len(parts) > 1
        self.bare = self.prepared._region(self.layout)

    def penalise(self, penalty: L1 | None, by_vertices: bool = False) -> None:
        self.penalty, self.whole = penalty, self.bare
        self.fees = Norm(*penalty._packed(self.layout), math.inf) if penalty else None
        if self.fees is not None and not is_zero(self.fees.weights):
            self.whole = self.prepared._penalised(self.layout, self.bare, self.fees)
        else:
            self.fees = None
        self.region = self.whole
        if by_vertices or self.settings.first_order or self.bare.too_many_equalities():
            self.region = self.whole.by_vertices()

    def can_resume(self) -> bool:
        """Whether the last solver may go on under another penalty. Not on a symmetric matrix,
        whose layout may hold only the blocks of this one.
        """
        return bool(self.solver and self.region.polyhedron()) and not (
            self.objective._nonnegative_rows
            or not self.objective._traits.in_memory
            or self.layout.is_symmetric
        )

    def _keep_to_orthant(self, x0: Array | None) -> None:
        """An x0 or a set that is outside it is left to the domain's own errors."""
        if self.bare.polyhedron() and (x0 is None or x0.min() >= 0):
            with suppress(EmptyError):
                self._prepare([*self.constraints, Nonnegative()])

    def _needs(self) -> Needs:
        """Refuses what the method cannot do."""
        method, step = self.settings.method, self.settings.step
        if not self.objective._traits.in_memory and method not in ("auto", "newton"):
            raise ValueError(
                f"method {method!r} takes many cheap iterations, and on a Dask array each would "
                "be a round over all its blocks; use method 'auto' with no step, or compute() the "
                "array"
            )
        if self.settings.first_order and self.region.unbounded:
            raise ValueError(
                f"method {method!r} needs a bounded set, but the constraint is unbounded: it is "
                "None, or has an infinite bound or a weight of 0; use method 'auto'"
            )
        user = "method 'lloo'" if method == "lloo" else "step 'v1', unlike 'v2'," * (step == "v1")
        if method == "lloo" and self.region.penalised:
            raise ValueError("method 'lloo' takes no penalty, as its local oracle knows of none")
        return Needs(
            self.settings.threads,
            self.settings.first_order and self.settings.by_columns,
            user,
            self.region.unbounded,
        )

    def violation(self, x: Array) -> str | None:
        """Which of the objective's non-negative rows x breaks, or None."""
        return negative_row(self.objective, self.layout.pack(x), self.model)

    def point(self) -> Array:
        return self.unpack(self.model.py_point())

    def unpack(self, flat: Floats) -> Array:
        return self.penalty._unpack(flat, self.layout) if self.penalty else self.layout.unpack(flat)

    def value(self) -> float:
        return self.model.py_value() + (self.penalty.value(self.point()) if self.penalty else 0)

    def marginals(self, gradient: Floats, x: Floats) -> list[Any]:
        """One for each constraint given."""
        at = Optimum(x, gradient, self.layout, self.whole, self.fees)
        found = self.prepared._marginal(at)
        return (found if self._listed else [found])[: len(self.constraints)]

    def _take_start(self, given: Floats, start: Floats) -> None:
        inside = self.model.py_move_to(start)
        # The move onto the set may be what took x0 out of the domain. Then step inward.
        if not inside and (given != start).any() and self.model.py_move_to(given):
            self._find_start(sharp=False)
            steps = steps_toward(start, self.model.py_point())
            inside = any(self.model.py_move_to(self.bare.py_repair(step)) for step in steps)
            start = self.model.py_point() if inside else start
        reason = (
            negative_row(self.objective, start, self.model)
            if inside
            else self.objective._why_outside(start)
        )
        if reason is not None:
            raise ValueError(
                f"x0 is outside the objective's domain: {reason}; pass another, or None to have "
                "one found"
            )

    def _ground(self, sharp: bool) -> Ground:
        fee, centre, _ = self.fees or (None, None, None)
        return Ground(
            self.prepared, self.layout, self.bare, sharp, self.settings.deadline, fee, centre
        )

    def _find_start(self, sharp: bool) -> None:
        ground = self._ground(sharp)
        if self.fees and start_at_centre(
            self.objective, self.model, ground, self.whole, self.settings.atol
        ):
            return
        if self._take_suggestion(ground) and sharp:
            if self.bare.unbounded and self.objective._traits.has_barrier:
                rescale(self.model, ground)

    def _take_suggestion(self, ground: Ground) -> bool:
        """Returns False if none served, so that the domain had to be searched."""
        x = None
        for start in suggest(self.objective, ground):
            x = self.bare.py_repair(start)
            if self.bare.py_holds(x) and self.model.py_move_to(x, known_image(self.objective, x)):
                return True
        if x is None:
            x = self.bare.py_lmo(np.zeros(self.layout.size))[0]
        search_domain(self.objective, self.model, self.bare, x)
        return False


def check_types(objective: Any, penalty: Any = None) -> None:
    if not isinstance(objective, Objective):
        raise TypeError(
            "objective must be one of scfw's, such as LogUtility(A) or Function(fun, jac), not "
            + describe(objective)
        )
    if not (penalty is None or isinstance(penalty, L1)):
        raise TypeError(f"penalty must be L1(alpha) or None, not {describe(penalty)}")
