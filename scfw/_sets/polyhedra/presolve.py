"""Takes out the rows that only restate a bound or another row, and remembers whose they were."""

from typing import NamedTuple

import numpy as np

from ..._validation.types import Array, Floats
from ..tolerances import ROUNDOFF
from .constraints import Constraints, Duals, Norm, Rows


class Presolved(NamedTuple):
    """The same set in fewer rows. Limits that cross have met, and `crossed` tells of it."""

    given: Constraints
    reduced: Constraints
    crossed: bool
    # Each given row, times its factor, is a reduced row, or after those an entry; or neither (-1).
    target: Array
    factor: Floats

    def restore(self, duals: Duals) -> Duals:
        """Hand each multiplier to a given row that sets the limit, unless a bound sets it too."""
        given, reduced = self.given, self.reduced
        if len(reduced.rows.low) == len(given.rows.low):
            return duals._replace(rows=duals.rows * self.factor)
        found = np.concatenate([duals.rows, duals.bounds, [0.0]])[self.target]
        low = np.concatenate([reduced.rows.low, reduced.lower, [np.nan]])[self.target]
        high = np.concatenate([reduced.rows.high, reduced.upper, [np.nan]])[self.target]
        own_low, own_high = _limits(given.rows, self.factor)
        binds = np.where(found > 0, own_high <= high, own_low >= low)
        by_bound = np.where(
            duals.bounds > 0, given.upper <= reduced.upper, given.lower >= reduced.lower
        )
        binds &= ~np.concatenate([np.zeros(len(duals.rows), bool), by_bound, [True]])[self.target]
        owners = np.flatnonzero(binds)
        owners = owners[np.unique(self.target[owners], return_index=True)[1]]
        rows = np.zeros(len(found))
        rows[owners] = found[owners] * self.factor[owners]
        return duals._replace(rows=rows, bounds=duals.bounds * by_bound)


def presolve(given: Constraints) -> Presolved:
    rows = given.rows
    counts, units = rows.counts(), rows.units()
    starts, single = counts.cumsum() - counts, counts == 1
    lead = np.concatenate([rows.value, [1.0]])[np.where(counts, starts, -1)]
    first = _first_alike(rows, counts, starts, lead)
    kept = (first == np.arange(len(first))) & (counts > 1)
    factor = np.where(single, 1 / lead, lead[first] / lead / units[first])
    own_low, own_high = _limits(rows, factor)

    lower, upper, entries = given.lower.copy(), given.upper.copy(), rows.column[starts[single]]
    np.maximum.at(lower, entries, own_low[single])
    np.minimum.at(upper, entries, own_high[single])
    low, high = own_low.copy(), own_high.copy()
    np.maximum.at(low, first, own_low)
    np.minimum.at(high, first, own_high)
    crossed = _cross(lower, upper) or _cross(low, high)
    crossed |= ((low > 0) | (high < 0))[counts == 0].any()
    lower, low = np.minimum(lower, given.upper), np.minimum(low, high)
    upper = np.maximum(upper, lower)

    rows = rows.divided(units)._replace(low=low, high=high)
    if (kept & (low < high)).any():
        kept &= ~_is_implied(rows, lower, upper)
    target = np.where(kept[first], (kept.cumsum() - 1)[first], -1)
    target[single] = kept.sum() + entries
    norms = tuple(within(norm, lower, upper) for norm in given.norms)
    crossed |= any(norm.radius < 0 for norm in norms)
    norms = tuple(norm._replace(radius=max(norm.radius, 0.0)) for norm in norms)
    reduced = Constraints(lower, upper, rows.take(kept), norms)
    return Presolved(given, reduced, bool(crossed), target, factor)


def within(norm: Norm, lower: Floats, upper: Floats) -> Norm:
    """The same constraint about a centre that is within the bounds, and 0 where it is idle."""
    centre = norm.centre.clip(lower, upper)
    return Norm(norm.weights, np.where(norm.weights > 0, centre, 0), norm.radius - norm.at(centre))


def _cross(low: Floats, high: Floats) -> bool:
    """By more than the division by a row's factor explains."""
    return bool((low * (1 - ROUNDOFF * np.sign(low)) > high).any())


def _limits(rows: Rows, factor: Floats) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore"):
        low, high = rows.low * factor, rows.high * factor
    return np.where(factor > 0, low, high), np.where(factor > 0, high, low)


def _first_alike(rows: Rows, counts: Array, starts: Array, lead: Floats) -> Array:
    """For each row, the first that it is a multiple of."""
    first = np.arange(len(counts))
    with np.errstate(over="ignore", invalid="ignore"):
        shape = rows.value / lead[rows.row]
        keys = rows.sums(shape * np.sqrt(rows.column + np.pi))
    if len(set(keys.tolist())) == len(keys):
        return first
    _, earliest, group = np.unique(keys, return_index=True, return_inverse=True)
    for i in np.flatnonzero((earliest[group] != first) & (counts > 1)):
        own, other = (slice(starts[k], starts[k] + counts[k]) for k in (i, earliest[group[i]]))
        if all(np.array_equal(part[own], part[other]) for part in (rows.column, shape)):
            first[i] = earliest[group[i]]
    return first


def _is_implied(rows: Rows, lower: Floats, upper: Floats) -> Array:
    """Whether every point within the bounds meets the row."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = rows.value * lower[rows.column], rows.value * upper[rows.column]
        least, most = rows.sums(np.minimum(*ends)), rows.sums(np.maximum(*ends))
    return np.asarray((least >= rows.low) & (most <= rows.high))
