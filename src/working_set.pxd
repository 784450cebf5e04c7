from .basis cimport Basis
from .progress cimport Progress
from .region cimport Region


cdef class WorkingSet:
    """The atoms over which x is corrected between two passes. The base class takes all of x."""
    cdef Progress progress
    cdef Basis basis    # None for the whole space
    cdef Region region  # the set, in terms of the basis
    cdef double[::1] weights
    cdef Py_ssize_t promising  # atoms new to the basis that the gradient asks for
    cdef bint complete         # the basis spans every vertex

    # Choose the basis from the last pass. `wide` allows a large one, and forbids an anchor.
    cdef int renew(self, bint wide) except -1
    # Take note of the weights that the correction ended at.
    cdef void keep(self, const double* weights) noexcept nogil
