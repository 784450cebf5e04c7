"""Turns what users pass into real arrays, or says where and why it cannot."""

import math
import sys
from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from scipy import sparse

from .._core.data import is_symmetric
from .._core.kernels import filled, value_range
from . import containers, scalars, structure
from .faults import at as at
from .faults import first as first
from .faults import refuse_complex
from .faults import refuse_entry as refuse_entry
from .frames import is_number
from .labels import check as check_labels
from .types import Array, Floats, Shape

ASYMMETRY = 1e-7  # relatively, as from rounding in float32
MAX_LENGTH = 2**31 - 1  # working sets index with 32 bits, and so does SciPy's BLAS


def check_size(name: str, shape: Shape) -> None:
    if 0 in shape:
        raise ValueError(f"{name} is empty: its shape is {shape}; check what selected its entries")
    if shape and max(shape) > MAX_LENGTH:
        raise ValueError(
            f"{name} is too large: its shape is {shape}, and the limit on each axis is "
            f"{MAX_LENGTH} (2**31 - 1, for 32-bit indices); use fewer rows or columns"
        )


def check_order(name: str, order: int) -> None:
    if order**2 > MAX_LENGTH:
        raise ValueError(
            f"{name} is too large: it calls for matrices of order {order}, and the limit of 32-bit "
            "BLAS is 46340; use fewer variables"
        )


def _from_sparse(name: str, matrix: Any) -> Array:
    check_size(name, matrix.shape)
    if math.prod(matrix.shape) > MAX_LENGTH:
        raise ValueError(
            f"{name} is too large: it must be made dense, its shape is {matrix.shape}, and the "
            f"limit is {MAX_LENGTH} entries (2**31 - 1); use fewer rows or columns"
        )
    return structure.dense(name, matrix)


def _from_sequence(name: str, rows: Any) -> Array:
    try:
        array = np.asarray(rows)
    except ValueError as error:
        lengths = [len(row) if isinstance(row, Sized) else None for row in rows]
        odd = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
        where = "" if odd is None else f" at {name}[{odd}]"
        raise ValueError(f"{name} is ragged{where}; give all its rows one length") from error
    # One text or date makes NumPy convert the numbers around it, which hides where it is.
    return array if array.dtype.kind in "fiubc" else np.array(rows, dtype=object)


def _from_objects(name: str, array: Array) -> Array:
    is_complex = False
    for position, entry in np.ndenumerate(array):
        if isinstance(entry, (complex, np.complexfloating)):
            is_complex = True
        elif not is_number(entry):
            raise ValueError(
                f"{name} must be numeric, but {at(name, position)} is {entry!r}; drop date and "
                "text columns, and drop or fill missing values"
            )
        elif isinstance(entry, int) and abs(entry) > sys.float_info.max:
            raise ValueError(f"{at(name, position)} is too large for float64; rescale {name}")
    return array.astype(complex if is_complex else float)


def numeric(name: str, value: Any, *, complex_ok: bool = False) -> Array:
    """An array with a numeric dtype, not copied if it is one already. It may hold NaN."""
    if type(value) is not np.ndarray:
        value = containers.unwrap(name, value)
        if sparse.issparse(value):
            value = _from_sparse(name, value)
        elif isinstance(value, Sequence):
            value = _from_sequence(name, value)
        value = np.asarray(value)
    array: Array = value
    check_size(name, array.shape)
    if array.dtype.kind not in "fiubc":
        array = _from_objects(name, array)
    if array.dtype.kind == "c" and not complex_ok:
        raise refuse_complex(name, first(array.imag != 0))
    return array


def finite(name: str, value: Any, *, complex_ok: bool = False, infinite_ok: bool = False) -> Array:
    """A new C-ordered array of finite float64, or complex128 if it is allowed and needed."""
    array = numeric(name, value, complex_ok=complex_ok)
    array = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    if not is_finite(array, infinite_ok):
        position = first(np.isnan(array) if infinite_ok else ~np.isfinite(array))
        raise refuse_entry(name, position, array[position])
    return array


def is_finite(array: Array, infinite_ok: bool = False) -> bool:
    low, high = value_range(array.ravel().view(float) if array.dtype.kind == "c" else array)
    return not math.isnan(low) if infinite_ok else -math.inf < low and high < math.inf


def is_zero(array: Any) -> bool:
    return value_range(array) == (0, 0)


def check_nonnegative(name: str, array: Floats, *, strict: bool = False) -> None:
    lowest = value_range(array)[0]
    if lowest < 0 or (strict and lowest == 0):
        position = first(array <= 0 if strict else array < 0)
        rule = "must be positive" if strict else "must not be negative"
        raise ValueError(
            f"{name} {rule}, but {at(name, position)} is {array[position]}; correct or drop it"
        )


def flatten(name: str, array: Array, length: int, what: str) -> Array:
    """Accepts a single row or column as a vector."""
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.shape != (length,):
        raise ValueError(
            f"{name} must have one entry for each of the data's {length} {what}s, but its shape "
            f"is {array.shape}; select the same {what}s from both"
        )
    return array


def vector(
    name: str,
    value: Any,
    length: int,
    what: str = "row",
    labels: Any = None,
    *,
    scalar_ok: bool = False,
    image: Shape | None = None,
) -> Floats:
    """A new finite vector with one entry for each row, or for each column, or each pixel."""
    check_labels(name, value, labels, what)
    array = finite(name, value)
    if array.ndim == 0 and scalar_ok:
        return filled(length, float(array))
    if image is None or array.shape in ((length,), (length, 1), (1, length)):
        return flatten(name, array, length, what)
    if array.shape != image:
        raise ValueError(
            f"{name} must have the image's shape {image}, or be flat, but its shape is "
            f"{array.shape}"
        )
    return array.reshape(-1)


def image_shape(name: str, value: Any) -> Shape:
    sides = value.tolist() if isinstance(value, np.ndarray) else value
    sides = sides if isinstance(sides, (tuple, list)) else [sides]
    if not 1 <= len(sides) <= 3 or any(map(np.ndim, sides)):
        raise ValueError(
            f"{name} must be 1 to 3 whole numbers, such as image.shape, but it is "
            + (f"an array of shape {value.shape}" if getattr(value, "ndim", 0) > 1 else repr(value))
        )
    shape = tuple(scalars.integer(f"{name}[{axis}]", n, 1) for axis, n in enumerate(sides))
    check_size(name, (math.prod(shape),))
    return shape


def row_weights(value: Any, length: int, labels: Any, image: Shape | None = None) -> Floats:
    if value is None:
        return filled(length, 1)
    weights = vector("weights", value, length, "row", labels, image=image)
    check_nonnegative("weights", weights)
    if is_zero(weights):
        raise ValueError("weights are all zero; at least one row must have a positive weight")
    return weights


def plainly_symmetric(square: Array) -> Floats | None:
    """A symmetric copy, if one pass shows that a real matrix is finite and so up to rounding."""
    if square.ndim != 2 or square.dtype != np.float64 or not square.flags.aligned:
        return None
    if is_symmetric(square, 0):
        return square.copy()
    return square / 2 + square.T / 2 if is_symmetric(square, ASYMMETRY) else None


def hermitian(name: str, array: Array) -> Array:
    """The exactly Hermitian version of square matrices that are so up to rounding."""
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise ValueError(f"{name} must be square, but its shape is {array.shape}")
    if (symmetric := plainly_symmetric(array)) is not None:
        return symmetric
    mirror = array.conj().swapaxes(-1, -2)
    deviations = np.sqrt(np.abs(np.diagonal(array, axis1=-1, axis2=-2)))
    scale = deviations[..., :, None] * deviations[..., None, :] + np.abs(array)
    wrong = np.abs(array - mirror) > ASYMMETRY * scale + 1e-15 * scale.max()
    if wrong.any():
        position = first(wrong)
        twin = (*position[:-2], position[-1], position[-2])
        kind = "Hermitian" if array.dtype.kind == "c" else "symmetric"
        raise ValueError(
            f"{name} must be {kind}, but {at(name, position)} is {array[position]} and "
            f"{at(name, twin)} is {array[twin]}; average it with its transpose if that is noise"
        )
    return np.asarray(array / 2 + mirror / 2)


def returned(name: str, value: Any, shape: Shape, *, complex_ok: bool = False) -> Array:
    """What a user's function gave back, which must be finite and of this shape."""
    if type(value) is not np.ndarray:
        try:
            value = containers.unwrap(f"what {name} returned", value)
        except containers.MaskedError as error:
            where = list(error.position)
            raise ValueError(f"{name} returned a masked entry at position {where}") from None
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} returned ragged rows, where {shape} was expected") from error
    if array.dtype.kind not in ("fiubc" if complex_ok else "fiub"):
        kind = f"an array of {array.dtype}" if array.ndim else repr(value)
        raise ValueError(f"{name} returned {kind}, where real numbers were expected")
    if array.shape != shape:
        raise ValueError(f"{name} returned shape {array.shape}, where {shape} was expected")
    array = np.asarray(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    if not is_finite(array):
        position = first(~np.isfinite(array))
        entry = "NaN" if np.isnan(array[position]) else array[position]
        raise ValueError(f"{name} returned {entry} at position {list(position)}")
    return array
