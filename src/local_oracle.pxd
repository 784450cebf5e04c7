from .atom cimport Atom
from .budget cimport Budget


cdef class LocalOracle:
    """Garber and Hazan's oracle: a point near x that beats every feasible point within r of x."""
    cdef Atom vertex
    cdef double[::1] dense

    # Sets target and returns pull, where the point is x + target - pull * x. Entries of c above
    # `cutoff` need only be bounds, and are not kept.
    cdef double query(self, const double* x, double r, const double* c, double cutoff,
                      Atom target) except? -1 nogil


cdef class AxialOracle(LocalOracle):
    cdef Budget region
    cdef double reach  # the most of the budget that a unit Euclidean move can shift
    cdef Py_ssize_t[::1] items
    cdef double[::1] key, mass

    cdef double kept_mass(self, double r) noexcept nogil
