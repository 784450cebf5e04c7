from .atom cimport Atom


cdef class Region:
    """A convex set of flat vectors, during one solve."""
    cdef readonly Py_ssize_t n
    cdef readonly bint can_project, unbounded
    cdef bint takes_metric  # project heeds `ease`

    # Sets a vertex that minimises c @ s, and returns a lower bound on that minimum.
    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil
    # out = argmin of sum((y - point) ** 2 / ease) over the set
    cdef int project(self, const double* point, const double* ease, double* out) except -1 nogil
    # Undo the rounding that has carried x off the set.
    cdef void repair(self, double* x) noexcept nogil
    # A step along d, at least 1, that stays in the set, given that x + d is in it.
    cdef double longest_step(self, const double* x, const double* d) noexcept nogil
    # c @ x - min of c @ s, with the vertex. Not a bound where the set is unbounded.
    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil
