"""The part of a linear model that is a sum over the rows of its data."""

from dataclasses import dataclass

from ._core.linear_model import LinearModel, RowLoss
from ._core.matrix import Matrix
from ._types import Floats


@dataclass
class Rows:
    """One of the core's losses with its terms; src/kernels/losses.h gives their meaning."""

    kind: str
    w: Floats
    y: Floats
    constant: float = 0.0
    offset: Floats | None = None

    @property
    def needs_positive(self) -> bool:
        return self.kind not in ("logistic", "square")

    def model(self, matrix: Matrix, linear: Floats | None, l2: float, threads: int) -> LinearModel:
        loss = RowLoss(self.kind, self.w, self.y, self.constant, threads)
        return LinearModel(matrix, loss, self.offset, linear, l2)
