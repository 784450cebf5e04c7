from .atom cimport Atom
from .region cimport Region


cdef class Budget(Region):
    cdef const double[::1] lower, upper, cost
    cdef readonly double radius
    cdef readonly bint equality
    # Every vertex is the origin or a multiple of a unit vector: a simplex or an l1 ball.
    cdef readonly bint axial
    cdef readonly bint signed_axes, unit_cost
    cdef double last_price
    cdef Py_ssize_t[::1] items
    cdef double[::1] key, room

    cdef int classify(self) except -1
    cdef double used(self, const double* x) noexcept nogil
    cdef double slack(self, const double* x) noexcept nogil
    cdef double price(self, const double* g, const double* x) noexcept nogil
    cdef double best_axis(self, const double* c, Atom vertex) noexcept nogil
    cdef double fill_greedily(self, const double* c, Atom vertex) noexcept nogil
    cdef void spend_exactly(self, double* x, double used) noexcept nogil
    cdef void bracket_price(self, const double* point, const double* ease, double* low,
                            double* high) noexcept nogil


cdef inline bint is_interior(Budget region, Py_ssize_t j, double x) noexcept nogil:
    """Whether x[j] can move a little either way without meeting a bound or a kink."""
    return region.lower[j] < x < region.upper[j] and (x != 0 or region.cost[j] == 0)


cdef inline double violation(Budget region, Py_ssize_t j, double x, double g,
                             double price) noexcept nogil:
    """How fast the Lagrangian falls as x[j] moves its better way; negative if it rises."""
    cdef double fee = price * region.cost[j], best = -1e308
    if x < region.upper[j]:
        best = -g - (fee if x >= 0 else -fee)
    if x > region.lower[j]:
        best = max(best, g - (fee if x <= 0 else -fee))
    return best
