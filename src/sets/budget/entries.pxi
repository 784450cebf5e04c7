# One coordinate of a Budget. Its bounds, the budget's kink at 0 and the penalty's kink at its
# centre cut it into pieces, on each of which both the budget and the penalty are linear.


ctypedef struct Piece:
    double low, high, cost, fee  # its ends, and the slopes of the budget and the penalty


cdef inline bint is_interior(const Entries* e, Py_ssize_t j, double x) noexcept nogil:
    """Whether x[j] can move a little either way without meeting a bound or a kink."""
    return e.lower[j] < x < e.upper[j] and (x != 0 or e.cost[j] == 0) and not (
        e.fee != NULL and x == e.centre[j] and e.fee[j])


cdef inline double fee_slope(const Entries* e, Py_ssize_t j, double x, double way) noexcept nogil:
    return e.fee[j] * side(x, e.centre[j], way) if e.fee else 0


cdef inline Piece piece_at(const Entries* e, Py_ssize_t j, double x, double way) noexcept nogil:
    """The piece that x is in, or that it enters by moving up (way = 1) or down (way = -1)."""
    cdef Piece piece = Piece(e.lower[j], e.upper[j], e.cost[j] * side(x, 0, way),
                             fee_slope(e, j, x, way))
    if piece.cost > 0:
        piece.low = max(piece.low, 0.0)
    elif piece.cost < 0:
        piece.high = min(piece.high, 0.0)
    if piece.fee > 0:
        piece.low = max(piece.low, e.centre[j])
    elif piece.fee < 0:
        piece.high = min(piece.high, e.centre[j])
    return piece


cdef inline double fall(const Entries* e, Py_ssize_t j, double x, double g, double multiplier,
                        double way) noexcept nogil:
    """How fast the Lagrangian falls as x[j] moves that way."""
    if x == (e.upper[j] if way > 0 else e.lower[j]):
        return -1e308
    return -way * (g + multiplier * e.cost[j] * side(x, 0, way) + fee_slope(e, j, x, way))


cdef inline double best_fall(const Entries* e, Py_ssize_t j, double x, double g,
                             double multiplier) noexcept nogil:
    return max(fall(e, j, x, g, multiplier, 1), fall(e, j, x, g, multiplier, -1))


cdef inline double well_within(double lower, double upper) noexcept nogil:
    """Where a side is open: 1, or as far inside the other bound as that is from 0."""
    cdef double middle = upper / 2 if lower < 0 < upper else lower / 2 + upper / 2
    if isfinite(middle):
        return middle
    return 2 * lower + 1 if lower > 0 else 2 * upper - 1 if upper <= 0 else 1
