from .corrector import Corrector

class ProjectedNewton(Corrector):
    @property
    def all_products(self) -> int: ...
