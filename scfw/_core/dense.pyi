from .._types import Array
from .matrix import Matrix

class Dense(Matrix):
    def __init__(self, array: Array, threads: int) -> None: ...
