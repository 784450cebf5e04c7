cdef class Basis:
    """The atoms of a working set, as the columns of V: first coordinates, then dense vectors.

    Either the vectors are vertices and there are no coordinates, or V is orthonormal and its
    one vector at most, the anchor, holds what is left of the start.
    """
    cdef readonly Py_ssize_t n, size
    cdef readonly object columns  # an array of distinct indices, ascending
    cdef readonly list vectors
    cdef readonly bint orthonormal
    cdef const Py_ssize_t[::1] index
    cdef Py_ssize_t[::1] addresses

    # out = V @ weights
    cdef void lift(self, const double* weights, double* out) noexcept nogil
    # out = V.T @ c
    cdef void reduce(self, const double* c, double* out) noexcept nogil
