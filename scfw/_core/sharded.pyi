from .._dask.sums import RowSums
from .model import Model

class Sharded(Model):
    def __init__(self, n: int, sums: RowSums) -> None: ...
