from .._types import Array, Floats
from .matrix import Matrix

class Kronecker(Matrix):
    def __init__(self, left: Floats, right: Floats, pairs: Array, sizes: Floats) -> None: ...
