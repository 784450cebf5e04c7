"""Nearly the minimum of a mixture or of Poisson rates with short sparse rows, group by group.

Both come down to prices @ x - sum(weights * ln(A @ x + offset)) over x >= 0, in which only the rows
tie one column to another.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.newton import MixtureGroups, column_groups
from ..._core.objectives import Model
from ..._host.threads import default_threads
from ..._objectives.base import Objective
from ..._objectives.linear import LinearObjective
from ..._objectives.losses import LogLoss
from ..._sets.polyhedra.terms import Terms
from ..._sets.tolerances import ROUNDING
from ..._storage.matrices import SparseData
from ..._validation.types import Array, Floats
from .suggestions import Ground

SHORT_ROW = 20  # entries on average; longer rows, as of a blur, tie every column to its neighbours
MARGIN = 0.03  # of rtol, since the size of f that it applies to is only guessed
LOOSER = 100  # the certificate allows a mixture this many times its estimated deviance
FINEST = 1e-13  # a smaller slope, relative to its price, is lost in rounding
EM_STEPS = 2  # give each entry about the right size


def settle_groups(objective: Objective, model: Model, ground: Ground, rtol: float) -> None:
    """Move the model from its start to about the minimum, if the problem is of this kind."""
    (factor, term), *others = objective._terms
    if others or not (isinstance(term, LinearObjective) and _has_short_rows(term)):
        return
    if time.perf_counter() >= ground.deadline:
        return
    terms = ground.terms()
    if terms is None or not _is_orthant_with_budget(terms) or np.any(ground.centre):
        return
    start, fee = model.py_point(), 0.0 if ground.fee is None else ground.fee / factor
    with np.errstate(all="ignore"):
        x = _near_minimum(term, terms, fee, start, rtol, ground.deadline)
    if x is not None:
        x = ground.region.py_repair(x)
        if not (ground.region.py_holds(x) and model.py_move_to(x)):
            model.py_move_to(start)


def _has_short_rows(objective: LinearObjective) -> bool:
    """Under a logarithm, with nothing negative, and no ridge."""
    data, loss = objective._data, objective._loss
    return bool(
        isinstance(data, SparseData)
        and isinstance(loss, LogLoss)
        and 0 < len(data.values) <= min(SHORT_ROW * data.shape[0], np.iinfo(np.int32).max)
        and data.values.min() >= 0
        and (loss.offset is None or loss.offset.min() >= 0)
        and not np.any(objective._l2)
    )


def _is_orthant_with_budget(terms: Terms) -> bool:
    """x >= 0 with no upper bound that could bind; the budget may be absent."""
    capped = np.isfinite(terms.upper)
    spent = terms.upper[capped] * terms.cost[capped]
    return not terms.lower.any() and bool(((spent >= terms.radius) & (spent > 0)).all())


def _near_minimum(
    objective: LinearObjective, terms: Terms, fee: Any, x: Floats, rtol: float, deadline: float
) -> Floats | None:
    A, loss = objective._data.raw(), objective._loss
    weights, offset, total = loss.w, loss.offset, loss.w.sum()
    prices = np.zeros(len(x)) + fee + (0 if objective._linear is None else objective._linear)
    if loss.constant:
        prices += A.T @ np.full(len(weights), loss.constant)
    # Bare logarithms spend the whole budget, at a known multiplier. Otherwise it must not bind.
    spends_all = terms.radius and offset is None and not prices.any()
    budget = terms.radius * (1 + ROUNDING) if terms.radius and not spends_all else np.inf
    if spends_all:
        prices = terms.cost * (total / terms.radius)
    elif terms.equality:
        return None
    if not weights.all():
        kept = np.flatnonzero(weights)
        A, weights, offset = A[kept], weights[kept], None if offset is None else offset[kept]
    unpriced = prices <= 0
    if unpriced.any():  # an empty column may rest at 0, but any other could grow without end
        if prices.min() < 0 or (A @ unpriced).any():
            return None
        prices[unpriced] = prices.max()
    for _ in range(EM_STEPS):
        x = x * (A.T @ (weights / (A @ x + (0 if offset is None else offset)))) / prices
    if not (A.nnz and np.sum(terms.cost * x) < budget):  # nor if x is not finite
        return None

    # The gap counts a slope once for each unit that the budget could buy, and rtol applies to the
    # deviance, which is about 1 for each row.
    reach = terms.radius * np.max(prices / terms.cost, where=terms.cost > 0, initial=0)
    size = min(len(weights) * (1 if loss.constant else LOOSER), total)
    tolerance = max(MARGIN * rtol * size / max(reach, total), FINEST)
    groups, order = _grouped(A, weights, offset, prices, x)
    x[order] = groups.solve(tolerance, deadline - time.perf_counter(), default_threads())
    spent = np.sum(terms.cost * x)
    if not spent < budget:
        return None
    return x * (terms.radius / spent) if spends_all else x


def _grouped(
    A: Any, weights: Floats, offset: Floats | None, prices: Floats, x: Floats
) -> tuple[MixtureGroups, Array]:
    """The solver, with a copy of A in which neighbours lie together, and its order of columns."""
    A = A.tocsr()
    starts, columns = np.asarray(A.indptr, np.int32), np.asarray(A.indices, np.int32)
    order, firsts = column_groups(starts, columns, len(x))
    places = np.empty(len(x), np.int32)
    places[order] = np.arange(len(x))
    A = sparse.csr_array((A.data, places[columns], starts), shape=A.shape)
    rows = np.argsort(A.indices.take(starts[:-1], mode="clip"), kind="stable")
    A, offset = A[rows], None if offset is None else offset[rows]
    return MixtureGroups(
        A, A.tocsc(), firsts, weights[rows], offset, prices[order], x[order]
    ), order
