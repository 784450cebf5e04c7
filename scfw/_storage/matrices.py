"""Validated data matrices. Each hands the core a view of itself for one solve."""

import mmap
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._core.data import Dense, Identity, Matrix, Selection, Sparse
from .._core.kernels import call_alone, filled, sum_and_magnitudes
from .._core.objectives import Model
from .._host.threads import default_threads, pool_is_allowed
from .._validation import arrays, structure
from .._validation.optional import is_instance
from .._validation.types import Array, Floats, Shape
from .loss import Loss

ONE_TASK = 10_000  # so few entries are never shared out, and the threads need not be counted
READABLE = (np.dtype(np.float64), np.dtype(np.float32))
FEW_VECTORS = 4  # BLAS multiplies more than these in less time than a pass for each
BLOCK_ENTRIES = 2**18  # converted at a time, so that temporaries stay small


class RowSummary(NamedTuple):
    """Of the rows' means: their sum, and their least and greatest magnitude."""

    total: float
    least: float
    greatest: float


class Data(ABC):
    name: str
    shape: tuple[int, int]
    row_labels: Any = None
    column_labels: Any = None
    row_shape: Shape | None = None  # of the images that it gives and takes, if it knows of any
    column_shape: Shape | None = None
    has_columns = True  # single columns are cheap, at least after reordering
    in_memory = True
    _row_means: Floats | None = None

    @property
    def is_mapped(self) -> bool:
        return False

    def labelled_like(self, source: "Data") -> "Data":
        self.row_labels, self.column_labels = source.row_labels, source.column_labels
        return self

    @property
    def row_means(self) -> Floats:
        """The product that proves the data finite also gives the usual start's z."""
        if self._row_means is None:
            self._row_means = self._compute_row_means()
        return self._row_means

    def _compute_row_means(self) -> Floats:
        m, n = self.shape
        multiply = self.core(default_threads() if m * n > ONE_TASK else 1).matvec
        x = filled(n, 1 / n)
        return multiply(x) if pool_is_allowed() else call_alone(multiply, x)

    @property
    def rounding(self) -> tuple[float, float]:
        """That of its products beyond float64's, as operators.measure_rounding gives it."""
        return 0.0, 0.0

    def row_vector(self, name: str, value: Any, *, scalar_ok: bool = False) -> Floats:
        """A user's argument that has an entry for each row."""
        about = self.shape[0], "row", self.row_labels
        return arrays.vector(name, value, *about, scalar_ok=scalar_ok, image=self.row_shape)

    def column_vector(self, name: str, value: Any, *, scalar_ok: bool = False) -> Floats:
        about = self.shape[1], "column", self.column_labels
        return arrays.vector(name, value, *about, scalar_ok=scalar_ok, image=self.column_shape)

    def summary(self) -> RowSummary:
        return RowSummary(*sum_and_magnitudes(self.row_means))

    @abstractmethod
    def check(self, first_row: int = 0) -> None:
        """Refuse entries that are not finite. Errors count the rows from `first_row`."""

    def model(self, loss: Loss, threads: int, by_columns: bool = False) -> Model:
        return loss.model(self.core(threads, by_columns), threads)

    @abstractmethod
    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        """`by_columns` allows one reordered copy, for solvers that read a column at a time."""

    @abstractmethod
    def raw(self) -> Any:
        """An object with `@` and `.T`."""

    @abstractmethod
    def row_sizes(self) -> Floats:
        """Each row's largest magnitude."""

    @abstractmethod
    def row_norms(self) -> Floats: ...

    @abstractmethod
    def unit_rows(self) -> "Data":
        """With each row divided by its row_divisors."""

    def column_reach(self) -> float:
        """The mean number of rows in which a column has a stored entry."""
        return self.shape[0]

    def row_divisors(self) -> Floats:
        sizes = self.row_sizes()
        sizes[sizes == 0] = 1
        return sizes

    def take(self, columns: Array, vectors: list[Floats]) -> "Data":
        """These columns, and after them the products with these vectors."""
        raise NotImplementedError

    def transposed_products(self, vectors: Floats, threads: int) -> Floats:
        """vectors @ A"""
        multiply = self.core(threads).rmatvec
        return np.array([multiply(vector) for vector in vectors])

    def first_negative(self) -> tuple[int, int] | None:
        return None


class DenseData(Data):
    def __init__(self, name: str, array: Array) -> None:
        self.name, self.shape = name, (array.shape[0], array.shape[1])
        if array.dtype not in READABLE:
            array = array.astype(np.float64)
        self.array = _readable(array)

    @property
    def is_mapped(self) -> bool:
        return _is_mapped(self.array)

    def check(self, first_row: int = 0) -> None:
        if arrays.is_finite(self.row_means):
            return
        for i in np.flatnonzero(~np.isfinite(self.row_means)):
            wrong = ~np.isfinite(self.array[i])
            if wrong.any():
                (j,) = arrays.first(wrong)
                raise arrays.refuse_entry(self.name, (first_row + int(i), j), self.array[i, j])

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        # Whoever chose float32 or a memory map is short of memory: never copy those.
        if by_columns and self.array.itemsize == 8 and not self.is_mapped:
            return Dense(_by_columns(self.array), threads)
        return Dense(_readable(self.array), threads)

    def raw(self) -> Any:
        return self.array

    def _blocks(self) -> Iterator[Floats]:
        rows = max(1, BLOCK_ENTRIES // self.shape[1])
        for start in range(0, self.shape[0], rows):
            yield np.asarray(self.array[start : start + rows], dtype=np.float64)

    def row_sizes(self) -> Floats:
        return np.concatenate([np.abs(block).max(axis=1) for block in self._blocks()])

    def row_norms(self) -> Floats:
        return np.sqrt(np.concatenate([np.einsum("ij,ij->i", b, b) for b in self._blocks()]))

    def unit_rows(self) -> Data:
        return DenseData(self.name, self.array / self.row_divisors()[:, None])

    def take(self, columns: Array, vectors: list[Floats]) -> Data:
        matrix = Dense(self.array, 1)
        taken = np.empty((self.shape[0], len(columns) + len(vectors)), order="F")
        matrix.gather(columns, taken)
        for j, vector in enumerate(vectors, len(columns)):
            taken[:, j] = matrix.matvec(vector)
        return DenseData(self.name, taken)

    def transposed_products(self, vectors: Floats, threads: int) -> Floats:
        if len(vectors) < FEW_VECTORS or self.array.itemsize != 8 or not self.array.flags.forc:
            return super().transposed_products(vectors, threads)
        return np.asarray(vectors @ self.array)

    def first_negative(self) -> tuple[int, int] | None:
        rows = np.flatnonzero(self.array.min(axis=1) < 0)
        return (int(rows[0]), arrays.first(self.array[rows[0]] < 0)[0]) if len(rows) else None


class SparseData(Data):
    def __init__(self, name: str, matrix: Any) -> None:
        self.name, self.shape = name, (int(matrix.shape[0]), int(matrix.shape[1]))
        self.starts, self.indices, self.values, self.by_rows = structure.canonical(name, matrix)
        self.binary = bool((self.values[:64] == 1).all() and (self.values == 1).all())

    def check(self, first_row: int = 0) -> None:
        if not self.binary and not arrays.is_finite(self.values):
            entries = self.raw().tocsr().tocoo()
            (p,) = arrays.first(~np.isfinite(entries.data))
            position = (first_row + int(entries.row[p]), entries.col[p])
            raise arrays.refuse_entry(self.name, position, entries.data[p])

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        starts, indices, values, by_rows = self.starts, self.indices, self.values, self.by_rows
        if by_columns and by_rows:
            copy = self.raw().tocsc()
            starts, indices, values = copy.indptr.astype(np.intp), copy.indices, copy.data
            by_rows = False
        kind = Selection if by_rows and self._selects else Sparse
        return kind(starts, indices, None if self.binary else values, self.shape, by_rows, threads)

    @cached_property
    def _selects(self) -> bool:
        """Whether each row has one entry, and few rows share a column on average."""
        m, n = self.shape
        return bool(self.starts[-1] == m <= 2 * n and (self.starts[1:] > self.starts[:-1]).all())

    def raw(self) -> Any:
        kind = sparse.csr_array if self.by_rows else sparse.csc_array
        narrow = self.indices.dtype == np.int32 and self.starts[-1] <= arrays.MAX_LENGTH
        starts = self.starts.astype(np.int32) if narrow else self.starts
        return kind((self.values, self.indices, starts), shape=self.shape)

    def column_reach(self) -> float:
        return float(max(self.starts[-1], 1) / self.shape[1])

    def _entry_rows(self) -> Array:
        if self.by_rows:
            return np.repeat(np.arange(self.shape[0]), np.diff(self.starts))
        return self.indices

    def row_sizes(self) -> Floats:
        sizes = np.zeros(self.shape[0])
        np.maximum.at(sizes, self._entry_rows(), np.abs(self.values))
        return sizes

    def row_norms(self) -> Floats:
        squares = None if self.binary else self.values**2
        matrix = Sparse(self.starts, self.indices, squares, self.shape, self.by_rows, 1)
        return np.sqrt(matrix.matvec(np.ones(self.shape[1])))

    def unit_rows(self) -> Data:
        scaled = self.raw()
        scaled.data = self.values / self.row_divisors()[self._entry_rows()]
        return SparseData(self.name, scaled)

    def take(self, columns: Array, vectors: list[Floats]) -> Data:
        images = [self.core(1).matvec(vector)[:, None] for vector in vectors]
        if not len(columns):
            return DenseData(self.name, np.asfortranarray(np.hstack(images)))
        parts = [self.raw()[:, columns], *map(sparse.csr_array, images)]
        return SparseData(self.name, sparse.hstack(parts, format="csr"))

    def first_negative(self) -> tuple[int, int] | None:
        rows, columns = (self.raw().tocsr() < 0).nonzero()
        return (int(rows[0]), int(columns[0])) if len(rows) else None


class IdentityData(Data):
    """The rows of a separable objective."""

    def __init__(self, n: int) -> None:
        self.name, self.shape = "x", (n, n)

    def check(self, first_row: int = 0) -> None:
        return None

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        return Identity(self.shape[0])

    def raw(self) -> Any:
        return sparse.eye_array(self.shape[0], format="csr")

    def row_sizes(self) -> Floats:
        return np.ones(self.shape[0])

    row_norms = row_sizes

    def unit_rows(self) -> Data:
        return self


def _readable(array: Array) -> Array:
    """The kernels need aligned entries, adjacent along an axis that is longer than 1."""
    flags = array.flags
    if flags.aligned and (flags.c_contiguous or flags.f_contiguous):
        return array
    steps = zip(array.strides, array.shape, strict=True)
    if flags.aligned and any(step == array.itemsize and size > 1 for step, size in steps):
        return array
    return np.array(array, order="C")


def _by_columns(array: Floats) -> Floats:
    """In Fortran order. If that takes a copy, each of its columns starts on a cache line."""
    if array.flags.f_contiguous:
        return array
    m, n = array.shape
    height = m if m < 64 else -(-m // 8) * 8
    space = np.empty(height * n + 8)
    start = -space.ctypes.data % 64 // 8
    copy = space[start : start + height * n].reshape(n, height).T[:m]
    Dense(array, 1).gather(np.arange(n), copy)
    return copy


def _is_mapped(owner: Any) -> bool:
    """Follows views to the memory's owner. An Arrow buffer may be a map, and does not say."""
    while owner is not None:
        if isinstance(owner, mmap.mmap) or is_instance(owner, "pyarrow", "Buffer"):
            return True
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return False


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"{name} must be two-dimensional, with a row for each observation, but its shape is "
            f"{shape}; use reshape(1, -1) for one row or reshape(-1, 1) for one column"
        )
    arrays.check_size(name, shape)


def in_memory(name: str, value: Any) -> Data:
    """The data, with its type and structure checked but not yet its entries."""
    if type(value) is not np.ndarray and sparse.issparse(value):
        check_shape(name, value.shape)
        return SparseData(name, value)
    array = arrays.numeric(name, value)
    check_shape(name, array.shape)
    return DenseData(name, array)
