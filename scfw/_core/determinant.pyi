from .._types import Floats
from .model import Model

class Determinant(Model):
    def __init__(
        self, n: int, p: int, linear: Floats | None, threads: int, lender: Determinant | None = None
    ) -> None: ...
