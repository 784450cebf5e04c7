"""The start under a penalty, whose centre is where most entries will rest."""

import math

import numpy as np

from ..._core.kernels import all_close, value_range
from ..._core.objectives import Model
from ..._core.sets import Region
from ..._objectives.base import Objective
from ..._sets.tolerances import ROUNDOFF
from .suggestions import Ground

MANY_KINKS = 100  # with more non-zero centres, a start at the centre needs a large Hessian
VERTEX_LOSS = 100  # times the centre's gap: a vertex that is worse by more is hard by a barrier


def start_at_centre(
    objective: Objective, model: Model, ground: Ground, penalised: Region, atol: float
) -> bool:
    """Returns False if the centre is outside the domain, or is 0 and may be hard by a barrier."""
    centre, bare = ground.centre, ground.region
    assert centre is not None
    size = max(map(abs, value_range(centre)))
    if ground.layout.is_symmetric and not size:
        return False
    x = bare.py_project(centre)
    if all_close(x, centre, 0, ROUNDOFF * size):
        x = penalised.py_repair(centre)  # rounding must not take every entry off its kink
    if not (bare.py_holds(x) and model.py_move_to(x)):
        return False
    if not size:
        has_barrier = objective._traits.has_barrier
        return not has_barrier or penalised.py_gap(model.py_gradient(), x) <= atol
    if model.py_value() == math.inf:  # an exponential has overflowed
        return False
    if ground.sharp and np.count_nonzero(centre) > MANY_KINKS and penalised.terms():
        _try_vertex(model, ground, penalised)
    return True


def _try_vertex(model: Model, ground: Ground, penalised: Region) -> None:
    """It puts at once on their kinks the entries that would each take a pivot or two."""

    def value() -> float:
        assert ground.fee is not None and ground.centre is not None
        return model.py_value() + float(ground.fee @ np.abs(model.py_point() - ground.centre))

    x, gradient = model.py_point(), model.py_gradient()
    worst = value() + VERTEX_LOSS * penalised.py_gap(gradient, x)
    if not (model.py_move_to(penalised.py_lmo(gradient)[0]) and value() < worst < math.inf):
        model.py_move_to(x)
