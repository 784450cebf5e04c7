"""Puts together the corrective methods."""

from ._core.budget import Budget
from ._core.corrective import Corrective
from ._core.corrector import Corrector, ExactNewton
from ._core.progress import Progress
from ._core.projected import ProjectedNewton
from ._core.working_set import Coordinates, Vertices, WorkingSet

# "auto" forms no Hessian matrix larger than this: its memory and its pivots grow as the square.
WIDEST_HESSIAN = 500


def second_order_solver(method: str, progress: Progress, warm: bool, wide: bool) -> Corrective:
    """`warm`: the user chose the start. `wide`: many entries will be non-zero."""
    region = progress.region
    if method == "prox_newton" and not region.can_project:
        raise ValueError(
            "method 'prox_newton' needs a set that has project(), and this one does not; use "
            "'newton' or 'auto'"
        )
    projected = method == "prox_newton" or (
        method == "auto" and (wide if isinstance(region, Budget) else region.can_project)
    )
    rethink = _Auto(progress) if method == "auto" and region.can_project else None
    return Corrective(*_parts(progress, projected, warm), rethink)


def _parts(progress: Progress, projected: bool, warm: bool) -> tuple[WorkingSet, Corrector]:
    corrector = ProjectedNewton(progress) if projected else ExactNewton(progress)
    if isinstance(progress.region, Budget):
        return Coordinates(progress, warm), corrector
    return (WorkingSet if projected else Vertices)(progress), corrector


class _Auto:
    """Gives up a Hessian that grows too large, and takes one up where conditioning is the cost.

    Over a curved set neither method is sure to be the faster, so they take ever longer turns.
    """

    def __init__(self, progress: Progress) -> None:
        self.progress, self.turns, self.stalls, self.since = progress, 0, 0, 0

    def __call__(
        self, corrector: Corrector, size: int, stalled: bool
    ) -> tuple[WorkingSet, Corrector] | None:
        progress, length = self.progress, 2 ** (self.turns // 2)
        polyhedral = isinstance(progress.region, Budget)
        self.stalls += stalled
        if self.stalls > 2:
            return None
        if isinstance(corrector, ProjectedNewton):
            slow = corrector.all_products > (1000 + 10 * size) * length
            change = size <= WIDEST_HESSIAN and (stalled or slow)
        else:
            slow = progress.nit - self.since > (30 + 2 * progress.model.n) * length
            change = size > WIDEST_HESSIAN or (not polyhedral and (stalled or slow))
        if not change:
            return None
        self.turns, self.since = self.turns + 1, progress.nit
        return _parts(progress, corrector.needs_hessian, True)
