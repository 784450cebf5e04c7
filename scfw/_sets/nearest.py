"""The nearest point of a set that offers only its linear minimisation oracle."""

import math
from typing import NamedTuple

import numpy as np

from .._core.certificate import Certificate, Progress, Recorder, Termination
from .._core.data import Implicit
from .._core.newton import Corrective
from .._core.objectives import LinearModel, RowLoss
from .._core.sets import PythonRegion, Region
from .._validation.types import Floats

RTOL = 0.1  # of the squared distance, whose magnitude is all that matters


class Nearest(NamedTuple):
    """A mixture of vertices. Distances are relative to the sizes of the set and the given point."""

    point: Floats
    distance: float
    least_distance: float  # no point of the set is nearer


def nearest(region: Region, x: Floats, tol: float, max_iter: int) -> Nearest:
    """Search by the corrective method, until the mixture is within tol of x or comes no nearer."""
    n, ones = len(x), np.ones(len(x))

    def minimise(c: Floats) -> tuple[Floats, float]:
        """The costs tend to 0, which a user's oracle may divide by or resolve poorly."""
        largest = float(np.abs(c).max())
        vertex, bound = region.py_lmo(c / largest if largest else ones)
        return vertex, bound * largest

    start, scaled = minimise(-x)[0], PythonRegion(n, minimise)
    size = float(np.linalg.norm(start) + np.linalg.norm(x)) or 1.0
    identity = Implicit(np.asarray, np.asarray, (n, n), 1)
    model = LinearModel(identity, RowLoss("square", ones, ones, 0, 1), -x)
    model.py_move_to(start)
    goal = (tol * size) ** 2 / 2
    found = Certificate(model, scaled, RTOL, goal / 4)
    recorder = Recorder(observer=lambda _: found.fun <= goal)
    Corrective(Progress(found, Termination(max_iter, math.inf), recorder), "newton").run()
    point, least = model.py_point(), math.sqrt(2 * max(found.fun - found.gap, 0))
    return Nearest(point, float(np.linalg.norm(point - x)) / size, least / size)
