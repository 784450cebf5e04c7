from .._types import Floats
from .determinant import Determinant

class Design(Determinant):
    def __init__(
        self, candidates: Floats, prior: Floats | None, threads: int, lender: Design | None = None
    ) -> None: ...
