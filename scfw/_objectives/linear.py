"""Objectives of the form loss(A x + offset) + linear @ x + l2 / 2 |x|^2."""

import math
from typing import Any, Self

import numpy as np

from .._core.kernels import value_range
from .._core.objectives import Model, Ridge, Sum
from .._storage.loss import Loss
from .._storage.matrices import Data
from .._storage.operators import rounding_caveat
from .._validation import arrays, containers, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array, Floats, Shape
from .base import Needs, Objective, Traits

# Every row under a barrier wants a column, and each column reaches only so many rows. Past this
# many columns, and this many times those rows, the support is likely too wide for a Hessian.
MANY_COLUMNS, MANY_REACHES = 500, 50


class LinearObjective(Objective):
    def __init__(self, data: Data, loss: Loss, linear: Any, l2: Any) -> None:
        self._data, self._loss, self._axes = data, loss, labels.match_vectors(linear=linear, l2=l2)
        n = data.shape[1]
        self._linear = None
        if linear is not None:
            self._linear = data.column_vector("linear", linear, scalar_ok=True)
        self._l2: Any = 0.0
        if type(l2) is not float and np.ndim(containers.unwrap("l2", l2)):
            self._l2 = data.column_vector("l2", l2)
            arrays.check_nonnegative("l2", self._l2)
        elif l2 is not None:
            self._l2 = scalars.nonnegative("l2", l2)
        has_barrier = loss.has_barrier
        wide = not data.has_columns or (
            has_barrier
            and n > MANY_COLUMNS
            and np.count_nonzero(loss.w) > MANY_REACHES * data.column_reach()
        )
        self._traits = Traits(has_barrier, bool(wide), data.in_memory)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._data.shape[0]} rows, {self._data.shape[1]} columns)"

    def _arguments(self) -> dict[str, Any]:
        return {self._data.name: self._data, "linear": self._linear, "l2": self._l2}

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        n = self._data.shape[1]
        if self._data.column_shape is not None:
            return Layout.of_image(self._data.column_shape, shape)
        if shape is not None and len(shape) > 1 and math.prod(shape) == n and max(shape) < n:
            return Layout(shape)
        layout = Layout((n,), self._data.column_labels)
        return layout.labelled(labels.as_vector(self._axes)) if self._axes else layout

    def _model(self, layout: Layout, needs: Needs) -> Model:
        model = self._data.model(self._loss, needs.threads, needs.by_columns)
        model.nu = self.nu
        if self._linear is not None or not arrays.is_zero(self._l2):
            model = Sum(model, Ridge(model.n, np.full(model.n, self._l2), self._linear))
        if needs.constants and self.nu < 4:  # at 4, M is only each row's, and the model asks those
            model.M, model.nu = self.M or 0.0, self.nu
        return model

    def _on_columns(self, columns: Array) -> Self:
        """With the other entries at 0."""
        part = object.__new__(type(self))
        vars(part).update(vars(self))
        part._data, part._axes = self._data.take(columns, []), ()
        part._linear = None if self._linear is None else self._linear[columns]
        part._l2 = self._l2[columns] if np.ndim(self._l2) else self._l2
        return part

    def _caveat(self) -> str:
        return rounding_caveat(self._data.name, self._data.rounding)

    def _why_outside(self, x: Floats) -> str:
        z = self._data.core(1).matvec(x)
        if self._loss.offset is not None:
            z += self._loss.offset
        (i,) = arrays.first(~(z > 0) & (self._loss.w > 0))
        return f"row {i} of {self._data.name} gives {z[i]:.6g}, which must be positive"


def barrier_constant(weights: Floats) -> float:
    """M for -sum(w ln z). A row without weight has no barrier."""
    return 2 / math.sqrt(value_range(weights)[0] or weights[weights > 0].min(initial=math.inf))


def optional_offset(name: str, value: Any, data: Data) -> Floats | None:
    if value is None or (type(value) in (int, float) and value == 0):
        return None
    offset = data.row_vector(name, value, scalar_ok=True)
    return None if arrays.is_zero(offset) else offset
