"""Rows of a linear model that must not be negative, though some have no barrier to keep them so."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._validation.types import Array, Floats
from .matrices import Data

EPSILON = float(np.finfo(float).eps)
CANCELLATION = 1e-12  # how far below 0 a row may be, relative to the terms that sum to it
NOISE = 16  # or in ulps of the largest row: an FFT spreads that row's rounding over all of them
PROBES = 4  # random products that size a row's terms; all are 100 times too small once in 2e8


class NonnegativeRows:
    """``data @ x + offset >= 0``, for an offset that is not negative."""

    def __init__(self, data: Data, offset: Floats | None) -> None:
        self.data = data
        self.offset = np.broadcast_to(0.0, data.shape[0]) if offset is None else offset

    def values(self, x: Floats) -> Floats:
        return np.asarray(self.data.core(1).matvec(x) + self.offset)

    def below_zero(self, values: Floats) -> Array:
        """The rows that are negative by more than noise, lowest first."""
        rows = np.flatnonzero(values < 0)
        if len(rows):
            rows = rows[values[rows] < -NOISE * self._precision * np.abs(values).max()]
        return np.asarray(rows[np.argsort(values[rows])])

    def violation(self, x: Floats, model: Any = None) -> str | None:
        """Which row is negative at x by more than rounding, or None."""
        if self._surely_met(x, model):
            return None
        values = self.values(x)
        rows = self.below_zero(values)
        if len(rows):
            rows = rows[values[rows] < -CANCELLATION * self._term_sizes(x)[rows]]
        if not len(rows):
            return None
        return f"row {rows[0]} of {self.data.name} gives the negative rate {values[rows[0]]:.6g}"

    def take(self, rows: Array) -> Any:
        """Those rows of the data, as a sparse matrix."""
        data: Any = self.data
        if data.in_memory:
            return _take(data, rows)
        ordered = np.sort(rows)
        blocks = data.each_block(
            lambda block, first: _take(
                block, ordered[(ordered >= first) & (ordered < first + block.shape[0])] - first
            )
        )
        return sparse.vstack(blocks, format="csr")[np.searchsorted(ordered, rows)]

    def _surely_met(self, x: Floats, model: Any) -> bool:
        """Without a product: by the signs, or by the values in a model that stands at x."""
        if not self.data.in_memory:
            return bool(x.min() >= 0 and self._has_no_negative_entry)
        if model is None or model.py_point().tobytes() != x.tobytes():
            return False
        values = model.split_rows()[0].py_rows()[0]
        return bool(values[values.argmin()] >= 0 or not len(self.below_zero(values)))

    @cached_property
    def _has_no_negative_entry(self) -> bool:
        return self.data.first_negative() is None

    @cached_property
    def _precision(self) -> float:
        """Stored entries are multiplied in double precision, but an operator may use single."""
        return max(self.data.rounding[0], EPSILON)

    def _term_sizes(self, x: Floats) -> Floats:
        """Roughly ``abs(data) @ abs(x) + offset``, which an operator cannot compute."""
        matrix, random = self.data.core(1), np.random.default_rng(0)
        probes = [matrix.matvec(x * random.standard_normal(len(x))) for _ in range(PROBES)]
        return np.asarray(np.abs(probes).max(axis=0) + self.offset)


def _take(data: Data, rows: Array) -> Any:
    if data.has_columns:
        return sparse.csr_array(data.raw()[rows], dtype=float)
    matrix, taken = data.core(1), []
    for i in rows:
        row = matrix.rmatvec(np.eye(1, data.shape[0], i)[0])
        is_entry = np.abs(row) > EPSILON * np.abs(row).max()  # an FFT's noise would fill the row
        taken.append(sparse.csr_array((row * is_entry)[None]))
    return sparse.vstack(taken, format="csr")
