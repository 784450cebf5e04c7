"""The leading eigenpairs of Hermitian matrices that change little from one call to the next."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._validation.types import Array, Floats
from . import spectra

LEAST_ORDER = 150  # below this, a direct solver is as quick as a few iterations
GUARD = 4  # vectors kept beyond those wanted, which move the nearest rival further off
WIDEST = 1 / 6  # of the order: with more vectors, a direct solver is quicker
BUDGET = 1 / 6  # products with a vector, for each row: about half the cost of a direct solver
STEP_COST, VECTOR_COST = 2, 1 / 3  # of a step and of each vector in it, in such products
SLACK = 0.02  # how far a bound may overstate the gap
REDUCTION = 1e-3  # of a projection's first residual
DOUBT = 30  # how much nearer the rest of the spectrum may be than its estimates are
ROUNDING = 8 * float(np.finfo(float).eps)  # of the matrix's norm: no residual can be smaller
INDEPENDENT = 1e-7  # the least that is new of a unit vector, for it to join the basis
SAFE = 1e100  # norms within this factor of 1 can be squared


class Pairs(NamedTuple):
    """Values in falling order, and the conjugates of their vectors as rows."""

    values: Floats
    rows: Array
    error: float = 0.0  # by which the first value may be too low


class Spectrum:
    """Direct solvers, which keep nothing between calls."""

    def largest(self, matrix: Array, incumbent: float = math.nan) -> tuple[float, Array]:
        """An upper bound on the largest eigenvalue, and a vector that nearly attains it."""
        return spectra.eigenpair(matrix, len(matrix) - 1)

    def tries_leading(self) -> bool:
        """Whether it is worth asking for the leading pairs this time."""
        return False

    def leading(self, matrix: Array, count: Callable[[Floats], int]) -> Pairs | None:
        """More than the first count(values) pairs, or None if it is best to compute them all."""
        return None


class WarmSpectrum(Spectrum):
    """A block Davidson method that starts from the vectors of the last calls."""

    def __init__(self, width: int = GUARD) -> None:
        self.width = width  # the most pairs that `largest` refines
        self.top: Array | None = None  # the rows that `largest` found, and those that `leading` did
        self.range: Array | None = None
        self._random = np.random.default_rng(0)
        self._failures = self._rest = 0

    def largest(self, matrix: Array, incumbent: float = math.nan) -> tuple[float, Array]:
        """The bound passes the eigenvalue by a small part of that value's excess over `incumbent`.

        Iterations cannot show that no eigenvalue was missed. A Cholesky factor does.
        """
        found = self.estimate(matrix, _norm(matrix), incumbent)
        if found is None or not spectra.is_below(matrix, found.values[0] + found.error):
            found = _direct(matrix, self.width + GUARD)
            self.top = found.rows
        return float(found.values[0] + found.error), found.rows[0].conj()

    def estimate(self, operator: Any, norm: float, incumbent: float) -> Pairs | None:
        """The largest pairs without that proof, for any operator. None if they are slow to come."""
        count, slack = self.width, 0.0
        if (
            math.isnan(incumbent) and self.top is not None
        ):  # a line search has levelled the last vertex
            count, incumbent = 1, float(np.vdot(self.top[:1], self.top[:1] @ operator).real)

        def tolerances(values: Floats, _: float) -> Floats:
            nonlocal slack
            excess = abs(values[0] - (values[-1] if math.isnan(incumbent) else incumbent))
            rivals = np.count_nonzero(values[:count] >= values[0] - 2 * excess)
            # A value's error is its residual, or the square of that over its distance to the rest.
            slack, apart = SLACK * excess, values[rivals - 1] - values[rivals:].max(initial=-norm)
            return np.full(rivals, max(slack, math.sqrt(slack * apart / DOUBT)))

        found = self._iterate(operator, norm, tolerances, self.width + GUARD)
        if found is None:
            return None
        self.top = found.rows
        return found._replace(error=min(found.error, slack) + ROUNDING * norm)

    def tries_leading(self) -> bool:
        self._rest -= 1
        return self._rest < 0

    def leading(self, matrix: Array, count: Callable[[Floats], int]) -> Pairs | None:
        """If it misses a pair, `largest` finds that one for the next call."""
        found = self._iterate(
            matrix, _norm(matrix), lambda values, first: np.full(count(values), REDUCTION * first)
        )
        if found is None and WIDEST * len(matrix) > (wanted := 2 * self._wanted + GUARD):
            found = _direct(matrix, wanted)
        if found is None or count(found.values) == len(found.values):
            self.range, self._rest, self._failures = None, 2**self._failures, self._failures + 1
            return None
        self.range, self._failures = found.rows, 0
        return found

    def _iterate(
        self,
        matrix: Any,
        norm: float,
        tolerances: Callable[[Floats, float], Floats],
        least_kept: int = 0,
    ) -> Pairs | None:
        """tolerances(values, first residual) gives the residual allowed to each wanted pair."""
        order = self._wanted = matrix.shape[0]
        if order < LEAST_ORDER or not 1 / SAFE < norm < SAFE:
            return None
        known = [rows for rows in (self.range, self.top) if rows is not None]
        new = np.vstack(known) if known else self._random.standard_normal((2 * GUARD, order))
        basis = images = np.zeros((0, order), matrix.dtype)
        budget, first = BUDGET * order, 0.0
        while budget > 0 and len(new := _orthonormal(new, basis)):
            budget -= STEP_COST + VECTOR_COST * len(new)
            basis, images = np.vstack([basis, new]), np.vstack([images, new @ matrix])
            values, turn = spectra.eigh(images @ basis.conj().T)
            values, turn = values[::-1], turn[:, ::-1].conj().T
            wanted = self._wanted = len(tolerances(values, first))
            kept = max(wanted + GUARD, least_kept)
            if wanted > WIDEST * order:
                break
            residuals = turn[:wanted] @ images - values[:wanted, None] * (turn[:wanted] @ basis)
            sizes = np.linalg.norm(residuals, axis=1)
            first = first or float(sizes.max())
            new = residuals[sizes > np.maximum(tolerances(values, first), ROUNDING * norm)]
            if wanted == len(values):
                new = np.vstack([new, self._random.standard_normal((wanted, order))])
            elif not len(new):
                return Pairs(values[:kept], turn[:kept] @ basis, float(sizes[0]))
            if len(basis) > 4 * kept:
                basis, images = turn[: 2 * kept] @ basis, turn[: 2 * kept] @ images
        return None


def _norm(matrix: Array) -> float:
    with np.errstate(over="ignore"):
        return float(np.linalg.norm(matrix))


def _direct(matrix: Array, count: int) -> Pairs:
    values, vectors = spectra.eigenpairs(matrix, max(len(matrix) - count, 0), len(matrix) - 1)
    return Pairs(values[::-1], vectors[:, ::-1].conj().T)


def _orthonormal(rows: Array, basis: Array) -> Any:
    """Orthonormal rows for what is new in these. The second round removes the first's rounding."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    for _ in range(2):
        rows = rows - (rows @ basis.conj().T) @ basis
        gram = rows @ rows.conj().T
        is_diagonal = len(gram) < 2
        squares, turn = (
            (gram.real.ravel(), np.eye(len(gram))) if is_diagonal else spectra.eigh(gram)
        )
        new = squares > INDEPENDENT**2
        rows = (turn[:, new] / np.sqrt(squares[new])).conj().T @ rows
    return rows
