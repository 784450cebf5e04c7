"""How a user's variable becomes the flat real vector that the core works on.

Every layout preserves inner products, so gradients are packed just as points are.
"""

import copy
import math
from typing import Any, Self

import numpy as np

from .._core.data import pack_blocks, unpack_blocks
from .._core.kernels import filled
from . import arrays, labels
from .labels import Axes
from .types import Array, Floats, Shape


class Layout:
    """A real array of any shape."""

    is_complex = False
    is_symmetric = False
    _axes: Axes = ()  # once arguments other than the data have labelled the variable

    def __init__(self, shape: Shape, labels: Any = None) -> None:
        self.shape, self.size, self.labels = shape, math.prod(shape), labels

    @staticmethod
    def of_image(image: Shape, given: Shape | None) -> "Layout":
        """In the image's shape, unless the user has given a point or a set that is flat."""
        return Layout(given if given == (math.prod(image),) else image)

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

    def full(self, entry: float) -> Floats:
        """A point with this entry everywhere, to be read only."""
        return filled(math.prod(self.shape), entry).reshape(self.shape)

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
    """The upper triangle by rows, with sqrt(2) on the entries that stand for two.

    It can leave out all but some blocks. Block k has the variables members[starts[k]:starts[k+1]].
    """

    is_symmetric = True

    def __init__(self, order: int, labels: Any = None) -> None:
        super().__init__((order, order), labels)
        self._take_blocks(np.arange(order), np.array([0, order]))

    def _take_blocks(self, members: Array, starts: Array) -> None:
        orders = starts[1:] - starts[:-1]
        self.members, self.starts, self.size = members, starts, int(orders @ (orders + 1)) // 2

    def in_blocks(self, members: Array, starts: Array) -> Self:
        """The layout of the matrices that are 0 outside these."""
        layout = copy.copy(self)
        layout._take_blocks(members, starts)
        return layout

    def _gather(self, x: Array, mirror: Array) -> Floats:
        x, mirror = np.asarray(x, float), np.asarray(mirror, float)
        assert x.shape == self.shape
        return pack_blocks(x, mirror, self.members, self.starts, self.size)

    def triangle(self, x: Array) -> Floats:
        """Packs a matrix that is known to be symmetric."""
        return self._gather(x, x)

    def pack(self, x: Array) -> Floats:
        """Of a matrix that is not symmetric, its symmetric part."""
        return self._gather(x, x.T)

    def pack_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """An entry is held by its mirror image's bounds too."""
        lower, upper = lower.reshape(self.shape), upper.reshape(self.shape)
        return self.triangle(np.maximum(lower, lower.T)), self.triangle(np.minimum(upper, upper.T))

    def unpack(self, flat: Floats) -> Array:
        return unpack_blocks(flat, self.members, self.starts)

    def full(self, entry: float) -> Floats:
        return np.broadcast_to(entry, self.shape)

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
