"""Copies between raw vectors and NumPy arrays. Python code never sees a solver's own memory."""
from .kernels cimport copy

import numpy as np

cdef object empty = np.empty


cdef object to_array(const double* values, Py_ssize_t n):
    array = empty(n)
    cdef double[::1] view = array
    if n:
        copy(values, &view[0], n)
    return array


cdef int from_array(object array, double* out, Py_ssize_t n) except -1:
    cdef const double[::1] view = array
    if view.shape[0] != n:
        raise ValueError(f"expected {n} entries, got {view.shape[0]}")
    if n:
        copy(&view[0], out, n)
    return 0
