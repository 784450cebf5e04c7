"""Puts together the corrective methods."""

from ._core.budget import Budget
from ._core.corrective import Corrective
from ._core.corrector import ExactNewton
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
    if isinstance(region, Budget):
        working = Coordinates(progress, warm)
        if method == "prox_newton" or (method == "auto" and wide):
            return Corrective(working, ProjectedNewton(progress))
        successor = ProjectedNewton(progress) if method == "auto" else None
        return Corrective(working, ExactNewton(progress), successor, WIDEST_HESSIAN)
    if region.can_project and method != "newton":
        return Corrective(WorkingSet(progress), ProjectedNewton(progress))
    return Corrective(Vertices(progress), ExactNewton(progress))
