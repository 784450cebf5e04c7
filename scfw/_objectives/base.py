"""What every objective offers its users and the solvers."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from contextlib import ExitStack, closing, suppress
from itertools import starmap
from typing import Any, NamedTuple

from .._core.objectives import Model, Ridge, Sum
from .._host.threads import default_threads
from .._pickles.arguments import StoredByArguments
from .._storage.nonnegative_rows import NonnegativeRows
from .._validation import arrays, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array, ArrayLike, Floats, Real, Shape


class Needs(NamedTuple):
    """What a solve asks of its model."""

    threads: int
    by_columns: bool = False  # it will take many steps toward vertices
    constants: str = ""  # what needs M and nu, if anything does: they can cost a pass
    dual_bound: bool = False  # the set is unbounded, so the gap rests on the Hessian


class Traits(NamedTuple):
    """What the assembly of a solve should know of an objective."""

    has_barrier: bool = True  # so that the set's centre is a safer start than its sparsest point
    wide_support: bool = False  # many entries are likely to be non-zero
    in_memory: bool = True
    blas_shares_threads: bool = False  # it is called between our own tasks, so it gets one thread
    needs_orthant: bool = False  # its domain is x > 0, with too weak a barrier to keep steps there


class Objective(StoredByArguments, ABC):
    """A convex function that is self-concordant with constants M and nu."""

    nu: float = 3.0
    _traits = Traits()
    _constant = 0.0  # f less the model's value
    _nonnegative_rows: tuple[NonnegativeRows, ...] = ()  # parts of the domain without a barrier
    __array_ufunc__ = None  # so that a NumPy number times an objective comes to __rmul__

    @property
    @abstractmethod
    def M(self) -> float | None:
        """The constant of self-concordance, or None if it is not known.

        For nu = 3, the third derivative along any v is at most M (vᵀ∇²f(x)v)^(3/2) in size.
        """

    @abstractmethod
    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        """The variable's layout, given the user's point or the set's shape if there is one."""

    @abstractmethod
    def _model(self, layout: Layout, needs: Needs) -> Model:
        """A new model for one solve."""

    @abstractmethod
    def _why_outside(self, x: Floats) -> str: ...

    def _caveat(self) -> str:
        """What to add to the message of a solve that falls short."""
        return ""

    @property
    def _terms(self) -> tuple[tuple[float, Objective], ...]:
        """The multiples that it is a sum of."""
        return ((1.0, self),)

    def __add__(self, other: Objective | int) -> Objective:
        if isinstance(other, Objective):
            return Combination(self._terms + other._terms)
        if type(other) is int and other == 0:  # where sum() starts
            return self
        raise TypeError(
            f"only objectives can be added, not {type(other).__name__}; an L1 goes to minimize as "
            "penalty=, and a linear term to an objective as linear="
        )

    def __mul__(self, multiple: Real) -> Objective:
        c = scalars.positive("an objective's multiple", multiple)
        return Combination(tuple((c * own, term) for own, term in self._terms))

    def __truediv__(self, divisor: Real) -> Objective:
        return self * (1 / scalars.positive("an objective's divisor", divisor))

    __radd__, __rmul__ = __add__, __mul__

    def _notes(self) -> dict[str, Any]:
        return {**super()._notes(), "constant": self._constant}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        super()._take_notes(notes)
        self._constant += notes.get("constant", 0.0)

    def _model_at(self, x: Any, required: bool = True) -> tuple[Model | None, Layout]:
        layout = layout_at(self, "x", x)
        flat = layout.pack(layout.read("x", x))
        model = self._model(layout, Needs(default_threads()))
        inside = model.py_move_to(flat)
        fault = negative_row(self, flat, model) if inside else None
        if inside and fault is None:
            return model, layout
        if required:
            raise ValueError(
                f"x is outside the objective's domain: {fault or self._why_outside(flat)}"
            )
        return None, layout

    def value(self, x: ArrayLike) -> float:
        """Evaluate the objective.

        Parameters
        ----------
        x : array
            Any point of the variable's shape.

        Returns
        -------
        float
            f(x), or inf outside the domain.

        Examples
        --------
        >>> import scfw
        >>> scfw.Quadratic([[2, 0], [0, 4]]).value([1, 1])
        3.0
        >>> scfw.LogBarrier(1).value([1, -1])
        inf
        """
        model, _ = self._model_at(x, required=False)
        return math.inf if model is None else model.py_value() + self._constant

    def gradient(self, x: ArrayLike) -> Array:
        """Evaluate the gradient.

        Parameters
        ----------
        x : array
            A point of the domain. Any other raises a ValueError.

        Returns
        -------
        ndarray
            ∇f(x), in the variable's shape.

        Examples
        --------
        >>> import scfw
        >>> scfw.Quadratic([[2, 0], [0, 4]]).gradient([1, 1])
        array([2., 4.])
        """
        model, layout = self._model_at(x)
        assert model is not None
        return layout.unpack(model.py_gradient())

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Array:
        """Apply the Hessian to a direction.

        Parameters
        ----------
        x : array
            A point of the domain.
        v : array
            The direction, in the shape of x.

        Returns
        -------
        ndarray
            ∇²f(x) v, in the variable's shape.

        Examples
        --------
        >>> import scfw
        >>> scfw.LogBarrier(1).hessp([1, 0.5], [1, 1]).round(6)
        array([1., 4.])
        """
        model, layout = self._model_at(x)
        assert model is not None
        return layout.unpack(model.py_hessp(layout.pack(layout.read("v", v))))

    def local_norm(self, x: ArrayLike, v: ArrayLike) -> float:
        """Measure a direction in the norm that the Hessian gives.

        Parameters
        ----------
        x : array
            A point of the domain.
        v : array
            The direction, in the shape of x.

        Returns
        -------
        float
            √(vᵀ∇²f(x)v).

        Examples
        --------
        >>> import scfw
        >>> round(scfw.LogBarrier(1).local_norm([1, 0.5], [3, 2]), 6)
        5.0
        """
        model, layout = self._model_at(x)
        assert model is not None
        return math.sqrt(model.py_segment(layout.pack(layout.read("v", v))).py_curvature())


class NoDimension(ValueError):
    """An objective takes its dimension from elsewhere, and nothing has given one."""

    def __init__(self, objective: Objective) -> None:
        name = type(objective).__name__
        super().__init__(f"x0 is required: neither {name} nor this constraint has a dimension")


class Combination(Objective):
    """``f + g`` and ``c * f``."""

    def __init__(self, terms: tuple[tuple[float, Objective], ...]) -> None:
        self._parts = tuple((scalars.positive("an objective's multiple", c), f) for c, f in terms)
        self._constant = sum(c * term._constant for c, term in terms)
        self._nonnegative_rows = tuple(rows for _, f in terms for rows in f._nonnegative_rows)
        barriers, wide, in_memory, blas, orthant = zip(
            *(term._traits for _, term in terms), strict=True
        )
        self._traits = Traits(any(barriers), any(wide), all(in_memory), any(blas), any(orthant))
        with suppress(NoDimension):
            self._layout(None)

    def __repr__(self) -> str:
        return " + ".join(f"{c:g} * {term!r}" if c != 1 else repr(term) for c, term in self._parts)

    def __reduce__(self) -> Any:
        (c, first), *rest = self._parts
        if rest:
            return operator.add, (Combination(self._parts[:1]), Combination(tuple(rest)))
        return operator.mul, (first, c)

    @property
    def _terms(self) -> tuple[tuple[float, Objective], ...]:
        return self._parts

    def value(self, x: ArrayLike) -> float:
        layout_at(self, "x", x).read("x", x)
        return sum(c * term.value(x) for c, term in self._parts)

    def _caveat(self) -> str:
        return "".join(term._caveat() for _, term in self._parts)

    def _curved_terms(self) -> list[tuple[float, Objective]]:
        """A quadratic has every order, with M = 0."""
        return [(c, term) for c, term in self._parts if term.M != 0]

    @property
    def nu(self) -> float:  # type: ignore[override]
        orders = {term.nu for _, term in self._curved_terms()}
        return orders.pop() if len(orders) == 1 else 3.0

    @property
    def M(self) -> float | None:
        """None unless all terms but the quadratic have constants, and of one order."""
        terms, nu = self._curved_terms(), self.nu
        if any(term.M is None or term.nu != nu for _, term in terms):
            return None
        return max((c ** (1 - nu / 2) * (term.M or 0) for c, term in terms), default=0.0)

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        known = []
        for _, term in self._parts:
            with suppress(NoDimension):
                known.append((term, term._layout(None)))
        if not known:
            return self._parts[0][1]._layout(shape, is_complex)
        known.sort(key=lambda pair: (pair[1].labels is None, -len(pair[1].shape)))
        first, layout = known[0]
        for term, other in known[1:]:
            if (type(other), other.size) != (type(layout), layout.size):
                raise ValueError(
                    f"the terms of a sum must share one variable, but {first!r} takes "
                    f"{layout.describe()} and {term!r} takes {other.describe()}"
                )
            if len(other.shape) > 1 < len(layout.shape) and other.shape != layout.shape:
                raise ValueError(
                    f"the terms of a sum must share one variable, but {first!r} takes the shape "
                    f"{layout.shape} and {term!r} takes {other.shape}"
                )
        return first._layout(shape, is_complex).labelled(*starmap(_axes_of_term, known))

    def _model(self, layout: Layout, needs: Needs) -> Model:
        with ExitStack() as unfinished:
            models = [
                (c, unfinished.enter_context(closing(term._model(layout, needs))))
                for c, term in self._parts
            ]
            unfinished.pop_all()
        models = [(1.0 if model.take_scale(c) else c, model) for c, model in models]
        # Separable terms come last, where they add only a diagonal to the others' Hessian.
        models.sort(key=lambda pair: pair[1].traits["separable"])
        total = models.pop()[1] if models[-1][0] == 1 else Ridge(layout.size)
        for c, model in reversed(models):
            total = Sum(model, total, c)
        if needs.constants and self.M is not None and self.nu < 4:
            total.M, total.nu = self.M, self.nu
        return total

    def _why_outside(self, x: Floats) -> str:
        layout = self._layout(x.shape)
        for _, term in self._parts:
            with closing(term._model(layout, Needs(1))) as model:
                if not model.py_move_to(x):
                    return f"in {term!r}, {term._why_outside(x)}"
        return "the objective is not finite there"


def _axes_of_term(term: Objective, layout: Layout) -> labels.Axes:
    """So that an error says which terms disagree."""
    return tuple(axis._replace(title=f"the index of {term!r}'s variable") for axis in layout.axes)


def negative_row(objective: Objective, x: Floats, model: Model) -> str | None:
    """Which of the objective's non-negative rows x breaks, or None."""
    own_model = model if objective._terms[0][1] is objective else None
    faults = (rows.violation(x, own_model) for rows in objective._nonnegative_rows)
    return next(filter(None, faults), None)


def layout_at(objective: Objective, name: str, point: Any) -> Layout:
    array = arrays.numeric(name, point, complex_ok=True)
    layout = objective._layout(array.shape, array.dtype.kind == "c")
    return layout.labelled(labels.read(name, point))
