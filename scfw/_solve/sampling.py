"""A change of variables for matrix completion: from a matrix to the entries that are read."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._objectives.base import Combination, Objective, layout_at
from .._objectives.linear import LinearObjective
from .._sets.base import ConvexSet
from .._sets.matrices import NuclearBall, Spectraplex
from .._sets.sampled import SampledSet, lift_of
from .._sets.tolerances import ROUNDOFF
from .._storage.matrices import SparseData
from .._storage.nonnegative_rows import NonnegativeRows
from .._validation.layout import Layout
from .._validation.types import Array, Floats
from .result import Result
from .settings import Settings

LEAST_ENTRIES = 10_000  # a smaller matrix is cheap to hold and to decompose
MOST_READ = 0.25  # of its entries: beyond this, dense products are quicker
# The others keep lists of vertices, which would outlive the factors that their tags name.
METHODS = {"auto": "auto", "prox_newton": "auto", "fw": "fw"}
SHARED_ORDER = 1500  # up to this short side, BLAS's threads cost our own more than they gain


def entries_read(
    objective: Objective, constraints: Sequence[ConvexSet], settings: Settings
) -> Array | None:
    """The flat indices of the entries that matter, if the change of variables applies and pays."""
    if len(constraints) != 1 or not isinstance(constraints[0], (NuclearBall, Spectraplex)):
        return None
    found = []
    for _, term in objective._terms:
        if not (isinstance(term, LinearObjective) and isinstance(term._data, SparseData)):
            return None
        data, size = term._data, term._data.shape[1]
        if settings.method not in METHODS or size < LEAST_ENTRIES or np.any(term._l2):
            return None
        if term._nonnegative_rows and data.first_negative() is not None:
            return None  # a start of low rank might break such a row
        read = np.zeros(size, bool) if term._linear is None else term._linear != 0
        read[data.indices if data.by_rows else np.diff(data.starts) > 0] = True
        found.append(read)
    read = np.logical_or.reduce(found)
    return np.flatnonzero(read) if 0 < np.count_nonzero(read) <= MOST_READ * size else None


def solve_sampled(
    objective: Objective,
    constraint: ConvexSet,
    x0: Any,
    settings: Settings,
    entries: Array,
    solve: Callable[[Objective, ConvexSet, Any, Settings], Result],
) -> Result:
    layout = objective._layout(constraint._shape) if x0 is None else layout_at(objective, "x0", x0)
    constraint._check_layout(layout)
    shows_steps = bool(settings.callback or settings.trace or settings.verbose)
    sampled = SampledSet(constraint, lift_of(constraint, layout.shape, entries), shows_steps)
    start = None if x0 is None else _start(sampled, layout, x0)

    def expanded(state: Any) -> Any:
        state.x = sampled.matrix(state.x).reshape(layout.shape)
        return state

    callback = settings.callback
    settings = dataclasses.replace(
        settings,
        method=METHODS[settings.method],
        by_columns=False,
        callback=callback and (lambda state: callback(expanded(state))),
    )
    terms = tuple((c, _on_entries(term, sampled)) for c, term in objective._terms)
    reduced = Combination(terms) if isinstance(objective, Combination) else terms[0][1]
    result: Result = expanded(solve(reduced, sampled, start, settings))
    return result


def _start(sampled: SampledSet, layout: Layout, x0: Any) -> Floats:
    given, lift = layout.read("x0", x0), sampled.lift
    sampled.source._check_start(given)
    factor = lift.factorise(given.reshape(lift.shape))
    own, entries = lift.sample(factor), given.reshape(-1)[lift.entries]
    # Rounding must not take x0 out of the domain.
    is_same = np.abs(own - entries).max() <= ROUNDOFF * lift.trace
    is_same = is_same or sampled.source._violation(given, ROUNDOFF) is None
    return sampled.file(factor, entries if is_same else own)


def _on_entries(term: Any, sampled: SampledSet) -> Objective:
    entries, (size,) = sampled.lift.entries, sampled._shape or ()
    data = term._data.raw().tocsr()
    order = np.argsort(entries)
    places = order[np.searchsorted(entries, data.indices, sorter=order)]
    narrow = sparse.csr_array((data.data, places, data.indptr), (data.shape[0], size))
    twin = copy.copy(term)
    twin._data, twin._l2, twin._axes = SparseData(term._data.name, narrow), 0.0, ()
    if term._linear is not None:
        twin._linear = np.pad(term._linear[entries], (0, size - len(entries)))
    twin._nonnegative_rows = tuple(
        NonnegativeRows(twin._data, term._loss.offset) for _ in term._nonnegative_rows
    )
    twin._traits = term._traits._replace(
        blas_shares_threads=min(sampled.lift.shape) <= SHARED_ORDER
    )
    result: Objective = twin
    return result
