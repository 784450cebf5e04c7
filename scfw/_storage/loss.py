"""The part of a linear model that is a sum over the rows of its data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from .._core import objectives
from .._core.data import Matrix
from .._validation.types import Floats

Formulas = tuple[Callable[[], Floats], ...]


@dataclass
class Loss:
    """A subclass names a file of src/kernels/losses/, which says what the terms mean."""

    kernel: ClassVar[str]
    is_quadratic: ClassVar[bool] = False
    w: Floats
    y: Floats
    constant: float = 0.0
    offset: Floats | None = None

    @property
    def has_barrier(self) -> bool:
        return objectives.has_barrier(self.kernel)

    def model(self, matrix: Matrix, threads: int) -> objectives.LinearModel:
        loss = objectives.RowLoss(self.kernel, self.w, self.y, self.constant, threads)
        model = objectives.LinearModel(matrix, loss, self.offset)
        if self.is_quadratic:
            model.M = 0
        return model

    def slope_radius(self, slopes: Floats, gap: float) -> float:
        """How far the rows' slopes at the minimum can be from these, at a point with this gap."""
        return math.inf

    def formulas(self, z: Floats) -> Formulas:
        """Each row's value and two derivatives in plain NumPy, on demand, for scfw.reference."""
        raise NotImplementedError
