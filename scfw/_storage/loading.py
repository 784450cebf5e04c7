"""Chooses the storage for the matrix that a user passes."""

from typing import Any

import numpy as np

from .._validation import containers, labels
from .._validation.optional import is_instance
from .convolution import Convolution, ConvolutionData
from .matrices import Data, in_memory
from .operators import OperatorData, as_operator, is_operator


def wrap(name: str, value: Any) -> Data:
    """The data, with its type and structure checked but not yet its entries."""
    if type(value) is np.ndarray:
        return in_memory(name, value)
    if type(value) is Convolution:  # a subclass may have products of its own
        return ConvolutionData(name, value)
    if is_operator(value):
        return OperatorData(name, as_operator(name, value))
    data: Data
    array = containers.backing(value)
    if is_instance(array, "dask.array", "Array"):
        from .dask.data import DaskData  # which imports Dask

        data = DaskData(name, array)
    else:
        data = in_memory(name, array)
    data.row_labels, data.column_labels = labels.of_matrix(name, value)
    return data


def load(name: str, value: Any) -> Data:
    if type(value) is not np.ndarray and isinstance(value, Data):
        return value
    data = wrap(name, value)
    data.check()
    return data
