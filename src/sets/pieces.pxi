# What both kinds of polyhedron share: their entries lie on pieces, between bounds and kinks.

cdef enum:
    FIXED, MOVING, BARRED  # barred: it was blocked as soon as released, so rounding had chosen it

cdef enum:
    NOTHING = -1
    STRAGGLERS = 20_000  # a face counts as kept if at most one entry in this many has left it

# A quadratic program's ridge is at the level of rounding, for duplicate columns and straight
# directions: of the curvature, and of the slope over the coordinate's range.
cdef const double CURVATURE_RIDGE = 2e-13
cdef const double SLOPE_RIDGE = 1e-15


cdef inline double side(double x, double kink, double way) noexcept nogil:
    return 1 if x > kink else -1 if x < kink else way


cdef double norm_change(const double* weight, const double* centre, const double* x,
                        const double* d, double t, Py_ssize_t n) noexcept nogil:
    """Of weight @ abs(x - centre) from x to x + t d, without cancellation."""
    cdef Py_ssize_t j
    cdef double offset, move, total = 0
    for j in range(n):
        offset = x[j] - centre[j]
        move = copysign(1, offset) * t * d[j]
        total += weight[j] * max(move, -move - 2 * fabs(offset))
    return total


cdef double clip_move(const double* y, const double* move, const double* low, const double* high,
                      const double* metric, double* end, Py_ssize_t n) noexcept nogil:
    """Set end to y + move within the bounds. Returns the squared size of what was cut."""
    cdef Py_ssize_t j
    cdef double wanted, cut = 0
    for j in range(n):
        end[j] = wanted = y[j] + move[j]
        if not low[j] <= wanted <= high[j]:
            end[j] = min(max(wanted, low[j]), high[j])
            cut += metric[j] * (wanted - end[j]) * (wanted - end[j])
    return cut


cdef void land_on_ends(const double* lower, const double* upper, const double* centres,
                       Py_ssize_t count, const double* start, const double* d, double* x,
                       Py_ssize_t n) noexcept nogil:
    """Region.land, for bounds and `count` rows of kinks."""
    cdef Py_ssize_t j, q
    for j in range(n):
        if d[j] == lower[j] - start[j]:
            x[j] = lower[j]
        elif d[j] == upper[j] - start[j]:
            x[j] = upper[j]
        else:
            for q in range(count):
                if d[j] == centres[q * n + j] - start[j]:
                    x[j] = centres[q * n + j]


ctypedef fused Coordinates:
    Entries
    Kinks


cdef bint keeps_face(const Coordinates* e, const double* last, const double* y,
                     Py_ssize_t n) noexcept nogil:
    """Whether hardly any entry has met or left a bound or a kink."""
    cdef Py_ssize_t j, changes = 0
    for j in range(n):
        if y[j] == last[j]:
            continue
        if Coordinates is Entries:
            changes += not (is_interior(e, j, y[j]) and is_interior(e, j, last[j]))
        else:
            changes += not (is_smooth(e, j, y[j]) and is_smooth(e, j, last[j]))
        if changes > n // STRAGGLERS:
            return False
    return True
