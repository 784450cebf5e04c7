from .._types import Floats
from .matrix import Matrix
from .model import Model

class RowLoss:
    def __init__(self, kind: str, w: Floats, y: Floats, constant: float, threads: int) -> None: ...

class LinearModel(Model):
    def __init__(
        self,
        matrix: Matrix,
        loss: RowLoss,
        offset: Floats | None,
        linear: Floats | None,
        l2: float,
        lender: LinearModel | None = None,
    ) -> None: ...
    def py_place(self, x: Floats, image: Floats) -> bool: ...
    def py_rows(self) -> tuple[Floats, Floats, Floats]: ...
