"""Starts for LogDet."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg

from ..._objectives.log_det import LogDet
from ..._sets.matrices import Spectraplex
from ..._sets.polyhedra.terms import Terms
from ..._validation.layout import Symmetric
from ..._validation.types import Floats
from .suggestions import Ground, suggest

LEAST_VARIANCE = 1e-3  # of the largest: stands in for one that is not positive
SINGULAR = 1e-14  # for each variable: a pivot this small beside its diagonal entry is rounding


@suggest.register
def _log_det(objective: LogDet, ground: Ground) -> Iterator[Floats]:
    layout, region, terms = ground.layout, ground.region, ground.terms()
    assert isinstance(layout, Symmetric)
    on_diagonal = np.flatnonzero(layout.triangle(np.eye(layout.shape[0])))
    variances = np.diagonal(objective._S)[layout.members]

    def diagonal(entries: Any) -> Floats:
        x = np.zeros(layout.size)
        x[on_diagonal] = entries
        return x

    if ground.sharp:
        yield from map(layout.pack, _near_minimum(objective, ground, terms))
    if terms and not terms.equality:
        upper, cost = terms.upper[on_diagonal], terms.cost[on_diagonal]
        slopes = variances if ground.fee is None else variances + ground.fee[on_diagonal]
        runaway = (cost == 0) & np.isinf(upper) & (slopes <= 0)
        if runaway.any() and ground.alone:
            i = layout.members[runaway].min()
            raise ValueError(
                f"there is no minimum, as the objective is unbounded below: S[{i}, {i}] is not "
                "positive and that entry's weight is 0; drop the constant variable, or give it a "
                "weight"
            )
        shifts = np.maximum(slopes, LEAST_VARIANCE * np.abs(slopes).max() * (slopes <= 0))
        if shifts.all():
            entries = _reciprocals(shifts, cost, terms.radius)
            yield diagonal(np.clip(entries, terms.lower[on_diagonal], upper))
    if region.can_project:
        yield region.py_project(diagonal(1 / (np.abs(variances).mean() or 1)))
    yield from ground.centres()[::-1]
    yield region.py_lmo(diagonal(-1.0))[0]
    corners = (region.py_lmo(diagonal(-unit))[0] for unit in np.eye(len(variances)))
    yield sum(corners, np.zeros(layout.size)) / len(variances)


def _near_minimum(objective: LogDet, ground: Ground, terms: Terms | None) -> Iterator[Floats]:
    S = objective._S
    if terms and terms.is_l1_ball and not terms.radius and ground.fee is None:
        X = inverse(S)
        if X is None:
            raise ValueError(
                "there is no minimum, as the objective is unbounded below: S is not positive "
                "definite; add a penalty or a constraint"
            )
        yield X
    elif isinstance(ground.constraint, Spectraplex):  # at a fixed trace X commutes with S
        values, vectors = linalg.eigh(S)
        spectrum = _reciprocals(values - values[0], np.ones(len(S)), ground.constraint.trace)
        yield (vectors * spectrum) @ vectors.T


def inverse(S: Floats) -> Floats | None:
    """None unless S is positive definite beyond rounding."""
    factor, info = linalg.lapack.dpotrf(S)
    if info or (np.diagonal(factor) ** 2 <= SINGULAR * len(S) * np.diagonal(S)).any():
        return None
    X = linalg.cho_solve((factor, False), np.eye(len(S)))
    return np.asarray(X / 2 + X.T / 2)


def _reciprocals(shifts: Floats, cost: Floats, budget: float) -> Floats:
    """1 / (shifts + multiplier * cost), at the least multiplier that keeps it in budget."""
    costly = cost > 0
    ratios = shifts[costly] / cost[costly]
    multiplier = max(0.0, 1 / budget - ratios.min()) if costly.any() else 0.0
    for _ in range(100):  # Newton's method on the reciprocal of the spending, which is concave
        terms = 1 / (ratios + multiplier)
        spent = terms.sum()
        if spent <= budget * (1 + 1e-15):
            break
        multiplier += float((spent / budget - 1) * spent / (terms @ terms))
    return 1 / (shifts + multiplier * cost)
