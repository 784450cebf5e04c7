from typing import Any

from .model import Model

class BlackBox(Model):
    def __init__(self, n: int, calls: Any) -> None: ...
