from .._types import Array, Floats, Shape
from .matrix import Matrix

def inspect_indices(starts: Array, indices: Array, length: int) -> tuple[bool, bool]: ...

class Sparse(Matrix):
    def __init__(
        self,
        starts: Array,
        indices: Array,
        values: Floats | None,
        shape: Shape,
        by_rows: bool,
        threads: int,
    ) -> None: ...
