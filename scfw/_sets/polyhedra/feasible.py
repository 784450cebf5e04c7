"""A polyhedron that is known to hold a point, in the forms that the core takes."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.sets import Budget, Polyhedron, Region, RowPolyhedron
from ..._validation.arrays import is_zero
from ..._validation.types import Array, Floats
from .constraints import Constraints, Duals, Norm, no_marginal
from .linear_program import LinearProgram
from .presolve import Presolved, presolve, within
from .terms import Terms, as_terms, budget_starts

DENSE = 0.25  # a row with more of its entries filled is faster as a dense vector
MARGINS = (0.25, 1e-2, 1e-5)  # of a start from the limits, as parts of its entries' size
CLEAR_RAY = 1e-3  # of a unit vector, left once it is projected: too much to be rounding
AT_KINK = 1e-13  # an entry this near to one, relatively, has missed it only by rounding

Minimiser = Callable[[Floats], tuple[Floats, float]]


class CompiledForm(NamedTuple):
    """RowPolyhedron's data. The norms come first, then dense rows, then the others by column."""

    lower: Floats
    upper: Floats
    box: tuple[Floats, Floats]
    low: Floats
    high: Floats
    norms: int
    weights: Floats  # a row for each norm, and one for the penalty
    centres: Floats
    least_penalty: float
    dense: Floats
    starts: Array
    rows: Array
    values: Floats


@dataclass
class ProgramOracle:
    """Minimises a linear function and any penalty by a linear program. Most solves never ask."""

    constraints: Constraints
    penalty: Norm | None = None

    @cached_property
    def _program(self) -> LinearProgram:
        own = self.constraints
        return own.lifted((*own.norms, self.penalty)) if self.penalty else own.program

    def __call__(self, c: Floats) -> tuple[Floats, float]:
        costs = np.zeros(len(self._program.lower))
        costs[: len(c)] = c
        if self.penalty is not None:
            fees = self.penalty.weights[self.penalty.weights > 0]
            costs[len(costs) - len(fees) :] = fees
        vertex, bound = self._program.minimise(costs)
        return vertex[: len(c)], bound


class Feasible:
    """Raises EmptyError if it holds no point. It keeps no state, so solves may share it."""

    terms: Terms | None

    def __init__(self, given: Constraints) -> None:
        self._take(presolve(given))
        first = given.centre
        if first is None and not self._presolved.crossed:
            first = self._first_point()
        if first is None:
            loosened, first = given.loosened()
            self._take(presolve(loosened))
        self.first = first

    def _take(self, presolved: Presolved) -> None:
        self._presolved, self.constraints = presolved, presolved.reduced
        self.terms, self._cost_factor = as_terms(self.constraints) or (None, 1.0)
        if self.terms is None:
            self._order, self._form = _compile(self.constraints)

    def _first_point(self) -> Floats | None:
        """Near the last norm's centre, which is a kink that most entries will rest on."""
        lower, upper, norms = self.constraints.lower, self.constraints.upper, self.constraints.norms
        centres = (norm.centre for norm in norms[::-1] if norm.centre.any())
        target = next(centres, np.minimum(np.maximum(0.0, lower), upper))
        return target if self.terms else _project(self._form, target)

    @cached_property
    def _box(self) -> tuple[Floats, Floats] | None:
        """A finite one by a linear program, for a polyhedron whose rows show none one by one."""
        size = len(self.first)
        if not _has_ray(self._form):
            with contextlib.suppress(ValueError, RuntimeError):
                lower, upper = self.constraints.program.box
                return lower[:size], upper[:size]
        return None

    def region(self, penalty: Norm | None = None, minimiser: Minimiser | None = None) -> Polyhedron:
        """`penalty` has an infinite radius. `minimiser` is a faster oracle than the program's."""
        if self.terms is not None:
            return Budget(*self.terms, *(penalty[:2] if penalty else ()))
        form, minimiser = self._form, minimiser or ProgramOracle(self.constraints, penalty)
        if penalty is not None:
            fee, centre, constant = within(penalty._replace(radius=0), form.lower, form.upper)
            form = form._replace(
                weights=np.vstack([form.weights, fee]),
                centres=np.vstack([form.centres, centre]),
                least_penalty=-constant,
            )
        region = RowPolyhedron(form, minimiser)
        if region.unbounded and self._box:
            return RowPolyhedron(form._replace(box=self._box), minimiser)
        return region

    def starts(self, region: Region) -> Iterator[Floats]:
        """The sparsest first, the most central last."""
        if self.terms is not None:
            yield from budget_starts(region)
        else:
            yield self.first
            if self._presolved.given.centre is None:
                yield self._centre

    @cached_property
    def _centre(self) -> Floats:
        """The first point, moved into a smaller copy of the polyhedron."""
        form, x = self._form, self.first
        if is_zero(x):  # then it gives no size, and barriers do not like it
            box = Budget(form.lower, form.upper, np.zeros(len(x)), 0, False)
            inner = _project(form, box.centre())
            x = x if inner is None else inner / 2
        size = float(np.abs(x).sum()) / len(x) or 1.0
        for margin in MARGINS:
            lower, upper = _narrowed(form.lower, form.upper, margin, size)
            smaller = form._replace(lower=lower, upper=upper, box=(lower, upper))
            if not form.norms:  # or every entry would leave its kink
                low, high = _narrowed(form.low, form.high, margin, size)
                smaller = smaller._replace(low=low, high=high)
            centre = _project(smaller, x)
            if centre is not None:
                return centre
        return self.first

    def duals(self, region: Region, g: Floats, x: Floats, penalty: Norm | None) -> Duals:
        """For the constraints as given, where the objective's gradient is g."""
        own, found = self.constraints, np.asarray(region.py_multipliers(g, x))
        norms, rows = found[: len(own.norms)], np.empty(len(own.rows.low))
        if self.terms is None:
            rows[self._order] = found[len(norms) :]
        else:
            rows[:] = found * self._cost_factor
        terms = own.rows.value * rows[own.rows.row]
        slope, play = g + np.bincount(own.rows.column, terms, len(x)), np.zeros(len(x))
        kinked = [*zip(norms, self._presolved.given.norms, strict=True)]
        for multiplier, norm in [*kinked, (1.0, penalty)] if penalty else kinked:
            offset = x - norm.centre
            at_kink = np.abs(offset) <= AT_KINK * np.abs(x)
            slope += multiplier * norm.weights * np.sign(offset) * ~at_kink
            play += multiplier * norm.weights * at_kink
        push = np.minimum(np.maximum(slope, -play), play) - slope
        bounds = np.where(np.where(push > 0, x >= own.upper, x <= own.lower), push, 0.0)
        return self._presolved.restore(Duals(x, bounds, rows, norms))

    def marginal(self, region: Region, g: Floats, x: Floats, penalty: Norm | None) -> object:
        if self._presolved.given.marginal is no_marginal:
            return None
        with np.errstate(all="ignore"):  # an early stop may have any gradient
            return self._presolved.given.marginal(self.duals(region, g, x, penalty))


def _narrowed(low: Floats, high: Floats, margin: float, size: float) -> tuple[Floats, Floats]:
    step = margin * np.minimum(size, high - low)
    return low + step, high - step


def _project(form: CompiledForm, point: Floats) -> Floats | None:
    region = RowPolyhedron(form, None)
    if region.too_many_equalities():
        return None
    x = region.py_project(point)
    return x if region.py_holds(x) else None


def _has_ray(form: CompiledForm) -> bool:
    """Any ray of the polyhedron makes an acute angle with a generic vector or with its negative."""
    lower, upper, low, high = (
        np.where(np.isinf(ends), ends, 0) for ends in (form.lower, form.upper, form.low, form.high)
    )
    held = form.weights.any(axis=0)
    lower[held], upper[held], high[: form.norms] = 0, 0, np.inf
    cone = form._replace(lower=lower, upper=upper, box=(lower, upper), low=low, high=high)
    cone = cone._replace(centres=np.zeros_like(form.centres))
    vector = np.random.default_rng(0).standard_normal(len(lower))
    rays = (_project(cone, sign * vector) for sign in (1, -1))
    return any(ray is not None and np.abs(ray).max() > CLEAR_RAY for ray in rays)


def _compile(constraints: Constraints) -> tuple[Array, CompiledForm]:
    """Also gives the rows' order in that form."""
    lower, upper = constraints.lower, constraints.upper
    rows, norms = constraints.rows, constraints.norms
    is_dense = rows.counts() > DENSE * len(lower)
    full, thin = rows.take(is_dense), rows.take(~is_dense)
    dense = np.zeros((len(full.low), len(lower)))
    dense[full.row, full.column] = full.value
    by_column = thin.column.argsort(kind="stable")
    form = CompiledForm(
        lower,
        upper,
        (lower, upper),
        np.concatenate([[-np.inf] * len(norms), full.low, thin.low]),
        np.concatenate([[norm.radius for norm in norms], full.high, thin.high]),
        len(norms),
        np.array([norm.weights for norm in norms]).reshape(-1, len(lower)),
        np.array([norm.centre for norm in norms]).reshape(-1, len(lower)),
        0.0,
        dense,
        np.bincount(thin.column + 1, minlength=len(lower) + 1).cumsum(),
        thin.row[by_column] + len(norms) + len(dense),
        thin.value[by_column],
    )
    return (~is_dense).argsort(kind="stable"), form
