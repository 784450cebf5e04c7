from .atom cimport Atom
from .budget cimport Budget
from .linear_model cimport LinearModel


cdef class Screen:
    cdef LinearModel model
    cdef Budget region
    cdef double* g
    cdef double[::1] u0, g0, centre, spread, penalty
    cdef double u0_norm, margin, spent, drift
    cdef Py_ssize_t incumbent, stamp, rest, patience, last_full
    cdef Py_ssize_t[::1] exact_at
    cdef bint complete  # every entry of g is exact

    cdef int gradient(self, double* g) except -1 nogil
    cdef int full_pass(self) except -1 nogil
    cdef void bound_all(self) noexcept nogil
    cdef double key(self, Py_ssize_t j) noexcept nogil
    cdef void make_exact(self, Py_ssize_t j) noexcept nogil
    cdef int settle(self, double cutoff, bint tighten) except -1 nogil
    cdef int cover_support(self) except -1 nogil
    cdef double cover_lowest(self, Atom likely, double mass) except? -1 nogil
