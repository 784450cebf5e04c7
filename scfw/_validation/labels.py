"""Reads the labels on each axis of an argument, and refuses those that disagree.

Entries are always matched by position. `read` gives an argument's axes, which are () if it has no
labels, and `match` compares the axes of arguments that describe the same thing::

    matrix = read("A_ub", A_ub)
    match(matrix[:1], read("b_ub", b_ub))
    variable = match(matrix[1:], read("bounds", bounds)[:1])

Labels are pandas' own or a list, so they pickle without polars, Arrow or xarray.
"""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._host import dask_tasks
from .optional import arrow_index_columns, is_instance

UNLABELLED = frozenset({np.ndarray, float, int, type(None)})


class Axis(NamedTuple):
    title: str  # for errors, such as "the index of weights"
    length: int
    labels: Any = None


Axes = tuple[Axis, ...]


def of(value: Any) -> tuple[Any, ...]:
    """The labels on each axis, or None where it has none. Empty for an unlabelled kind of value."""
    if is_instance(value, "pandas", "Series", "DataFrame"):
        return tuple(value.axes)
    if is_instance(value, "xarray", "DataArray"):
        return tuple(_unbinding(value.indexes.get(dimension)) for dimension in value.dims)
    if is_instance(value, "polars", "DataFrame"):
        return None, list(value.columns)
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        index = arrow_index_columns(value)
        levels = [value.column(column).to_pylist() for column in index]
        rows = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True)) or None
        return rows, [column for column in value.schema.names if column not in index]
    if is_dask_frame(value):
        rows = _unbinding(dask_tasks.compute(value.index))
        return (rows, _unbinding(value.columns)) if value.ndim == 2 else (rows,)
    return ()


def is_dask_frame(value: Any) -> bool:
    return is_instance(value, "dask.dataframe", "Series", "DataFrame")


def _unbinding(index: Any) -> Any:
    """The entries of an Index that is not a pandas frame's, so that `check` does not insist."""
    return None if index is None else index.to_flat_index().array


def read(name: str, value: Any) -> Axes:
    if isinstance(value, (list, tuple)):
        return _read_rows(name, value)
    if type(value) in UNLABELLED or not (found := of(value)):
        return ()
    words = ["index", "column index", *(f"index on axis {k}" for k in range(2, len(found)))]
    return tuple(
        Axis(f"the {word} of {name}", value.shape[k] if labels is None else len(labels), labels)
        for k, (word, labels) in enumerate(zip(words, found, strict=False))
    )


def _read_rows(name: str, rows: Sequence[Any]) -> Axes:
    """A list of Series is a matrix whose columns they label."""
    kinds = set(map(type, rows)).difference(UNLABELLED)
    if not any(hasattr(kind, "__array__") and not issubclass(kind, np.generic) for kind in kinds):
        return ()
    shared = match(*(read(f"{name}[{i}]", row) for i, row in enumerate(rows)))
    return (Axis(f"the rows of {name}", len(rows)), *shared) if shared else ()


def of_matrix(name: str, value: Any) -> tuple[Any, Any]:
    """The labels of the rows and of the columns, each of which may be None."""
    axes = read(name, value)
    if len(axes) != 2:
        return None, None
    if isinstance(value, (list, tuple)) and axes[1].labels is not None:
        return None, list(axes[1].labels)
    return axes[0].labels, axes[1].labels


def of_data(labels: Any, what: str) -> Axes:
    """The axis along a data matrix's rows or columns, from what `of` gave for it."""
    return () if labels is None else (Axis(f"the data's {what} labels", len(labels), labels),)


def match(*arguments: Axes) -> Axes:
    """The axes that the arguments share, each with the first labels that are not the default.

    A single row or column counts as a vector. Arguments of other shapes are passed over, since
    the check of shapes is the one to speak. Default labels stand for positions, so they agree with
    any others, except with themselves in another order.
    """
    shared: Axes = ()
    for axes in filter(None, arguments):
        if shared and _shape(shared) != _shape(axes):
            shared, axes = as_vector(shared), as_vector(axes)
        if not shared:
            shared = axes
        elif _shape(shared) == _shape(axes):
            shared = tuple(map(_merge, shared, axes))
    return shared


def match_vectors(**vectors: Any) -> Axes:
    """`match` for arguments, given by name, that have an entry for each of the same things."""
    shared: Axes = ()
    for name, value in vectors.items():
        if type(value) not in UNLABELLED:
            shared = match(shared, read(name, value))
    return shared


def match_square(*arguments: Axes) -> Axes:
    """`match` for symmetric matrices, whose rows and columns are the same things."""
    squares = [axes for axes in arguments if len(axes) == 2]
    return 2 * match(*((axis,) for axes in squares for axis in axes[::-1]))


def check(name: str, value: Any, labels: Any, what: str = "row") -> None:
    """Match a vector with the rows or columns of an objective's data.

    Where both come from pandas even a default index is binding: after dropna() or a split, it
    is the sign that the two no longer line up.
    """
    if labels is None or type(value) in UNLABELLED:
        return
    known, given = of_data(labels, what), read(name, value)
    match(known, given)
    if is_instance(value, "pandas", "Series", "DataFrame") and len(value) == len(labels):
        if is_instance(labels, "pandas", "Index"):
            _require_equal(known[0], given[0])


def as_vector(axes: Axes) -> Axes:
    """The long axis of a single row or column. Other axes stay as they are."""
    if len(axes) < 2:
        return axes
    long = tuple(axis for axis in axes if axis.length > 1)
    return axes if len(long) > 1 else long or axes[:1]


def split(axes: Axes, sizes: Sequence[int]) -> list[Axes]:
    """A vector's axis, cut into consecutive pieces."""
    axes = as_vector(axes)
    if len(axes) != 1 or axes[0].labels is None:
        return [() for _ in sizes]
    (title, _, labels), ends = axes[0], np.cumsum(sizes).tolist()
    if _is_default(labels) and not isinstance(labels, range):
        labels = range(len(labels))  # whose pieces still stand for positions
    return [
        (Axis(f"{title} from position {end - size}", size, labels[end - size : end]),)
        for size, end in zip(sizes, ends, strict=True)
    ]


def _shape(axes: Axes) -> tuple[int, ...]:
    return tuple(axis.length for axis in axes)


def _merge(known: Axis, given: Axis) -> Axis:
    if given.labels is None or _stands_for_positions(given.labels, known.labels):
        return known
    if known.labels is None or _stands_for_positions(known.labels, given.labels):
        return given
    _require_equal(known, given)
    return known


def _position(label: Any) -> int | None:
    """Of a default label: 7, or the "7" and "column_7" that Arrow and polars make of it."""
    digits = str(label).removeprefix("column_")
    return int(digits) if digits.isdecimal() else None


def _is_default(labels: Any) -> bool:
    if isinstance(labels, range):
        return True
    if not len(labels) or isinstance(labels[0], str):
        return all(_position(label) == j for j, label in enumerate(labels))
    is_integer = isinstance(labels[0], (int, np.integer))
    return is_integer and np.array_equal(labels, np.arange(len(labels)))


def _stands_for_positions(labels: Any, other: Any) -> bool:
    if other is None or not _is_default(labels):
        return False
    if _is_default(other) or _position(other[0]) is None:
        return True
    ours, theirs = list(map(_position, labels)), list(map(_position, other))
    return ours == theirs or set(theirs) not in (set(ours), set(range(len(ours))))


def _is_true(answer: Any) -> bool:
    return answer is True or answer is np.True_  # pandas.NA is neither true nor false


def _require_equal(known: Axis, given: Axis) -> None:
    pandas = sys.modules.get("pandas")
    if pandas is not None and pandas.Index(known.labels).equals(pandas.Index(given.labels)):
        return
    # As text too, since files and polars turn the label 7 into "7".
    for where, (ours, theirs) in enumerate(zip(given.labels, known.labels, strict=True)):
        if str(ours) != str(theirs) and not _is_true(ours == theirs):
            raise ValueError(
                f"{given.title} differs from {known.title}, first at position {where} ({ours!r} "
                f"against {theirs!r}); align it with .reindex(), or pass .to_numpy() to match by "
                "position"
            )
