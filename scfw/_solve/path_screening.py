"""Stretches of an l1 path on a few of many columns, with one pass to clear the others for all.

A gap bounds how far the rows' slopes are from those at the minimum, and so how far a column's slope
is. If that cannot carry any column that was left out past its penalty, the minimum over all columns
is the same, and the gap holds for it. This is the gap safe rule of Ndiaye, Fercoq, Gramfort and
Salmon.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._host.threads import claim_cores
from .._objectives.linear import LinearObjective
from .._sets.boxes import Box
from .._sets.penalty import L1
from .._sets.polyhedra.terms import Terms
from .._validation.types import Array, Floats
from .chain import Chain
from .result import Result

LEAST_COLUMNS = 4000  # with fewer, a pass costs less than the rest of a solve
SPARE_COLUMNS, GROWTH = 400, 4  # kept for a stretch: so many, and so many for each that is in use
MOST_KEPT = 0.25  # of the columns; beyond this, their copy is not worth making
STRETCH, LONGEST_STRETCH = 6, 12  # alphas; those after a failure have been solved in vain
SUM_ERROR = 1e-12  # relative, of a value and of a product


def _can_screen(chain: Chain, x: Array) -> bool:
    objective, problem, settings = chain.objective, chain.problem, chain.settings
    terms = problem and problem.can_resume() and problem.bare.terms()
    return bool(
        isinstance(objective, LinearObjective)
        and objective._data.has_columns
        and terms
        and not Terms(*terms).radius
        and x.ndim == 1
        and len(x) >= LEAST_COLUMNS
        and not (settings.callback or settings.trace)  # they would show gaps not yet cleared
        and objective._loss.slope_radius(chain.row_slopes(), 1.0) < math.inf
    )


def screened_rows(chain: Chain, alphas: Floats, x: Array) -> Iterator[Result]:
    """Rows for the first alphas, for as long as screening pays. The chain has just ended at x."""
    if not _can_screen(chain, x):
        return
    objective, problem, settings = chain.objective, chain.problem, chain.settings
    assert isinstance(objective, LinearObjective) and problem is not None
    (lower, upper, *_), data = problem.bare.terms(), objective._data
    weights = L1(1, chain.weights)._packed(problem.layout)[0]
    claim_cores()
    norms = data.core(settings.threads).column_norms()

    def steepness(slopes: list[Floats]) -> Floats:
        """How fast f falls as each entry leaves 0."""
        gradients = data.transposed_products(np.array(slopes), settings.threads)
        if objective._linear is not None:
            gradients += objective._linear
        if not (lower.all() and upper.all()):
            np.clip(gradients, np.where(upper, -np.inf, 0), np.where(lower, np.inf, 0), gradients)
        return np.abs(gradients, gradients)

    steep, kept, stretch = steepness([chain.row_slopes()])[0], weights == 0, STRETCH
    while len(alphas) and alphas[0]:
        kept |= x != 0
        count = SPARE_COLUMNS + GROWTH * np.count_nonzero(x)
        if np.count_nonzero(kept) + count > MOST_KEPT * len(x):
            return
        kept[np.argpartition(steep / np.where(kept, -np.inf, weights), -count)[-count:]] = True
        columns = np.flatnonzero(kept)
        part = Chain(
            objective._on_columns(columns),
            [Box(lower[columns], upper[columns])],
            settings,
            weights[columns],
        )
        rows, slopes, start = [], [], x[columns]
        for alpha in alphas[:stretch]:
            rows.append(part.solve(alpha, start))
            slopes.append(part.row_slopes())
            start = rows[-1].x
            if not rows[-1].success:
                break
        cleared = 0
        for row, u, steep in zip(rows, slopes, steepness(slopes), strict=True):
            if not row.success:
                return
            radius = objective._loss.slope_radius(u, row.gap + SUM_ERROR * abs(row.fun))
            reach = steep + norms * (radius + SUM_ERROR * math.sqrt(np.square(u).sum()))
            if not (kept | (reach <= alphas[cleared] * weights)).all():
                break
            x, cleared = np.zeros(len(x)), cleared + 1
            x[columns], row.x = row.x, x
            yield row
        alphas = alphas[cleared:]
        stretch = min(2 * stretch, LONGEST_STRETCH) if cleared == len(rows) else max(cleared, 2)
        if cleared:
            kept = weights == 0
