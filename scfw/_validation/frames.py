"""Turns the frames and columns of pandas, polars and Arrow into arrays. Nulls become NaN."""

import math
import numbers
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .optional import arrow_index_columns, is_instance
from .types import Array

PIECE = 2**16  # entries of a column converted at a time, so that temporaries stay small


class Column(NamedTuple):
    given: Any  # the dtype as its own library has it
    dtype: type | None  # the NumPy type that holds it, or None if it is not numbers
    piece: Callable[[slice], Any]


def is_number(entry: Any) -> bool:
    is_duration = isinstance(entry, np.timedelta64)  # which NumPy counts among the integers
    return isinstance(entry, (numbers.Real, Decimal, np.bool_)) and not is_duration


def _all_numbers(objects: Any) -> bool:
    one_of_each_type = {type(entry): entry for entry in objects}
    return all(map(is_number, one_of_each_type.values()))


def _numpy_type(dtype: Any) -> type:
    if dtype.kind == "c":
        return complex
    return np.float32 if isinstance(dtype, np.dtype) and dtype == np.float32 else float


def _pandas_column(series: Any) -> Column:
    kind = series.dtype.kind
    if kind in "fiubc":
        dtype = _numpy_type(series.dtype)
        return Column(
            series.dtype, dtype, lambda rows: series.iloc[rows].to_numpy(dtype, na_value=np.nan)
        )
    is_real = kind == "O" and _all_numbers(series.dropna())
    return Column(
        series.dtype,
        float if is_real else None,
        lambda rows: series.iloc[rows].astype(object).to_numpy(na_value=np.nan),
    )


def _polars_column(series: Any) -> Column:
    polars, given = sys.modules["polars"], series.dtype
    if given == polars.Object:
        is_real = _all_numbers(series.drop_nulls())
        return Column(given, float if is_real else None, lambda rows: series[rows].to_list())
    is_real = given.is_numeric() or given in (polars.Boolean, polars.Null)
    dtype = np.float32 if given == polars.Float32 else float if is_real else None
    return Column(given, dtype, lambda rows: series[rows].cast(polars.Float64).to_numpy())


def _arrow_column(column: Any) -> Column:
    types = sys.modules["pyarrow"].types
    entry = column.type.value_type if types.is_dictionary(column.type) else column.type
    tests = (types.is_floating, types.is_integer, types.is_boolean, types.is_decimal, types.is_null)
    is_real = any(test(entry) for test in tests)
    dtype = np.float32 if types.is_float32(entry) else float if is_real else None
    return Column(column.type, dtype, lambda rows: column[rows].cast("float64", safe=False))


def _gather(length: int, columns: list[tuple[str, Column]]) -> Array:
    """The columns, each with the words by which an error names it, side by side."""
    for where, column in columns:
        if column.dtype is None:
            raise ValueError(
                f"{where} is not real numbers: its dtype is {column.given}; drop it, convert it, "
                "or in pandas move a date or text column to the index with set_index()"
            )
    dtype = np.result_type(np.float32, *{column.dtype for _, column in columns})
    array = np.empty((length, len(columns)), dtype, order="F")
    for j, (_, column) in enumerate(columns):
        for start in range(0, length, PIECE):
            rows = slice(start, start + PIECE)
            array[rows, j] = column.piece(rows)
    return array


def _from_frame(name: str, length: int, pairs: Any, read: Callable[[Any], Column]) -> Array:
    columns = [
        (f"column {label!r} (position {j}) of {name}", read(column))
        for j, (label, column) in enumerate(pairs)
    ]
    return _gather(length, columns)


def _from_column(name: str, column: Any, read: Callable[[Any], Column]) -> Array:
    return _gather(len(column), [(name, read(column))])[:, 0]


def _from_pandas(name: str, table: Any) -> Array:
    # Listing the dtypes takes longer than converting a small table in vain.
    if math.prod(table.shape) <= PIECE and (array := table.to_numpy()).dtype == np.float64:
        return np.asarray(array)
    dtypes = set(table.dtypes) if table.ndim == 2 else {table.dtype}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiubc" for dtype in dtypes):
        # In one step, and without a copy where pandas holds one block of floats.
        return np.asarray(table.to_numpy(np.result_type(np.float32, *map(_numpy_type, dtypes))))
    if table.ndim == 1:
        return _from_column(name, table, _pandas_column)
    return _from_frame(name, len(table), table.items(), _pandas_column)


def _arrow_pairs(table: Any) -> list[tuple[str, Any]]:
    index = arrow_index_columns(table)
    pairs = zip(table.schema.names, table.columns, strict=True)
    return [(label, column) for label, column in pairs if label not in index]


def entries(value: Any) -> Array:
    """An array of values that may be text. Left to itself, Arrow fills a dictionary's nulls."""
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return np.array([entries(column) for _, column in _arrow_pairs(value)]).T
    if is_instance(getattr(value, "type", None), "pyarrow", "DictionaryType"):
        value = value.cast(value.type.value_type)
    return np.asanyarray(value)


def to_array(name: str, value: Any) -> Array | None:
    """The numbers in a frame or a column, or None if the value is neither."""
    if is_instance(value, "pandas", "DataFrame", "Series"):
        return _from_pandas(name, value)
    if is_instance(value, "polars", "DataFrame"):
        return _from_frame(name, len(value), value.to_dict().items(), _polars_column)
    if is_instance(value, "polars", "Series") and not is_instance(value.dtype, "polars", "Array"):
        return _from_column(name, value, _polars_column)
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        return _from_frame(name, len(value), _arrow_pairs(value), _arrow_column)
    if is_instance(value, "pyarrow", "Array", "ChunkedArray"):
        return _from_column(name, value, _arrow_column)
    return None
