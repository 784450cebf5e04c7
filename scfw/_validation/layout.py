"""How a user's variable becomes the flat real vector that the core works on.

Every layout preserves inner products, so gradients are packed just as points are.
"""

import copy
import math
from typing import Any, Self

import numpy as np

from . import arrays, labels
from .labels import Axes
from .types import Array, Floats, Shape

ROOT_TWO = math.sqrt(2)


class Layout:
    """A real array of any shape."""

    is_complex = False
    is_symmetric = False
    _axes: Axes = ()  # once arguments other than the data have labelled the variable

    def __init__(self, shape: Shape, labels: Any = None) -> None:
        self.shape, self.size, self.labels = shape, math.prod(shape), labels

    def describe(self) -> str:
        kind = "Hermitian" if self.is_complex else "symmetric"
        return (
            f"a {kind} matrix of shape {self.shape}"
            if self.is_symmetric
            else f"{self.size} entries"
        )

    def pack(self, x: Array) -> Floats:
        return np.ascontiguousarray(x, dtype=np.float64).reshape(-1)

    def unpack(self, flat: Floats) -> Array:
        return flat.reshape(self.shape)

    @property
    def axes(self) -> Axes:
        """All that is known of the variable's labels."""
        return self._axes or labels.of_data(self.labels, "column") * len(self.shape)

    def _match(self, *arguments: Axes) -> Axes:
        return labels.match(*arguments)

    def labelled(self, *arguments: Axes) -> Self:
        """Check more labels of the variable. The layout returned holds later points to them too."""
        if not any(arguments):
            return self
        layout = copy.copy(self)
        layout._axes = self._match(self.axes, *arguments)
        return layout

    def read(self, name: str, value: Any) -> Array:
        """A validated copy of a user's point, in this layout's shape."""
        self.labelled(labels.read(name, value))
        labels.check(name, value, self.labels, "column")
        array = arrays.finite(name, value, complex_ok=self.is_complex)
        if array.shape != self.shape and (len(self.shape) > 1 or array.size != self.shape[0]):
            raise ValueError(f"{name} has shape {array.shape}, but the variable has {self.shape}")
        return array.reshape(self.shape)


class Symmetric(Layout):
    """The upper triangle by rows, with sqrt(2) on the entries that stand for two."""

    is_symmetric = True

    def __init__(self, order: int, labels: Any = None) -> None:
        super().__init__((order, order), labels)
        self.rows, self.columns = np.triu_indices(order)
        self.scale = np.where(self.rows == self.columns, 1.0, ROOT_TWO)
        self.size = len(self.rows)

    def triangle(self, x: Array) -> Array:
        return np.asarray(x[self.rows, self.columns])

    def pack(self, x: Array) -> Floats:
        """Of a matrix that is not symmetric, its symmetric part."""
        return np.asarray((self.triangle(x) / 2 + self.triangle(x.T) / 2) * self.scale)

    def unpack(self, flat: Floats) -> Array:
        x = np.empty(self.shape)
        x[self.rows, self.columns] = x[self.columns, self.rows] = flat / self.scale
        return x

    def _match(self, *arguments: Axes) -> Axes:
        return labels.match_square(*arguments)

    def read(self, name: str, value: Any) -> Array:
        return arrays.hermitian(name, super().read(name, value))


class Hermitian(Symmetric):
    """A real square matrix: the real part plus the imaginary, which are orthogonal."""

    is_complex = True

    def __init__(self, order: int, labels: Any = None) -> None:
        Layout.__init__(self, (order, order), labels)

    def pack(self, x: Array) -> Floats:
        x = (x + x.conj().T) / 2
        return np.ascontiguousarray(x.real + x.imag).reshape(-1)

    def unpack(self, flat: Floats) -> Array:
        square = flat.reshape(self.shape)
        return (square + square.T) / 2 + 0.5j * (square - square.T)


class Complex(Layout):
    """A complex array with no symmetry: each entry's real and imaginary part, side by side."""

    is_complex = True

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.size *= 2

    def pack(self, x: Array) -> Floats:
        return np.ascontiguousarray(x, dtype=complex).reshape(-1).view(np.float64)

    def unpack(self, flat: Floats) -> Array:
        return np.ascontiguousarray(flat).view(complex).reshape(self.shape)
