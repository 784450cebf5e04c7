"""KL's domain has an edge but no barrier, so the edge may have to be written as constraints."""

import numpy as np

from .._objectives.base import Objective
from .._objectives.regression import KL
from .._sets.base import ConvexSet
from .._sets.polytope import LinearRows
from .._storage.nonnegative_rows import NonnegativeRows
from .._validation.types import Floats

# Toward the first start, one for each attempt: every step against a row costs that row a digit.
RETREATS = (0.1, 0.1, 0.01, 1e-3, 1e-4)


def entropy_terms(objective: Objective) -> list[KL]:
    return [term for _, term in objective._terms if isinstance(term, KL)]


def edge_rows(objective: Objective, x: Floats, most: int, nonnegative: bool) -> list[ConvexSet]:
    """W @ x >= 0 for the lowest rows of each term, unless x >= 0 implies that."""
    found: list[ConvexSet] = []
    for term in entropy_terms(objective):
        rows, counted = NonnegativeRows(term._data, None), np.flatnonzero(term._loss.w)
        if len(counted) and not (nonnegative and term._data.first_negative() is None):
            lowest = counted[np.argsort(rows.values(x)[counted], kind="stable")[:most]]
            found.append(LinearRows(rows.take(lowest), 0.0, np.inf, term._data.name))
    return found
