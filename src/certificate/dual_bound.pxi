# Gaps that do not rest on the gradient itself, whose gap may be infinite or held up by rounding.
#
# If f(y) >= f(x) - e + G @ (y - x) for all y, the error at x is at most e plus the set's gap for G.
# Each bound here finds such a G near the gradient, with a small e.

cdef enum:
    CORRECTIONS = 3  # of the free entries, of all loose ones, and of those that this has loosened
    MOST_KEPT = 50_000  # longer vectors are given back after each gap, for the solver to use

cdef const double OVERSHOOT = 1e-3  # a little more than is needed, lest rounding undo it
# Tolerances. Until f falls by less between two gaps, diffusion is not tried unasked: it would fail.
cdef const double SETTLED_FALL = 1e3


cdef class DualBound:
    cdef double gap(self, double value, const double* g, double enough,
                    Effort effort) except? -1 nogil:
        raise NotImplementedError

    cdef int has_floor(self) except -1 nogil:
        return 0


cdef class NearbyGradient(DualBound):
    cdef Model model
    cdef Polyhedron region
    cdef Timer timer
    cdef Py_ssize_t n, count
    cdef double infimum, value
    cdef Arena arena
    cdef Atom vertex
    cdef GradientCorrection correction
    cdef (double*) wanted, change, corrected
    cdef (Py_ssize_t*) chosen, is_chosen

    def __init__(self, Model model, Polyhedron region not None, Timer timer):
        self.model, self.region, self.timer, self.n = model, region, timer, model.n
        self.vertex, self.infimum, self.value = region.spare_vertex(), model.infimum(), NAN

    cdef int has_floor(self) except -1 nogil:
        return self.infimum > -INFINITY

    cdef double gap(self, double value, const double* g, double enough,
                    Effort effort) except? -1 nogil:
        if self.arena is None:
            with gil:
                self.arena, self.corrected = Arena(), NULL
                self.wanted, self.change = self.arena.empty(self.n), self.arena.empty(self.n)
        cdef bint has_settled = not self.value - value > SETTLED_FALL * enough
        self.value = value
        cdef double gap = self.lowest_gap(g, enough, effort, has_settled)
        if self.n > MOST_KEPT:
            with gil:
                self.arena = self.correction = None
        return gap

    cdef double lowest_gap(self, const double* g, double enough, Effort effort,
                           bint has_settled) except? -1 nogil:
        if self.model.traits.has_conjugate:
            return INFINITY if effort == NO_PASS else self.conjugate_gap(g, enough)
        cdef double gap = self.completed(g, 0)
        cdef bint diffuses = self.model.traits.diffuses
        if gap <= enough or (effort == NO_PASS and not (diffuses and has_settled)):
            return gap
        if (diffuses or self.region.nonnegative) and self.model.brighten(self.change, not diffuses):
            if diffuses:
                gap = min(gap, self.diffused(g))
            if gap > enough:
                gap = min(gap, self.lifted(g))
            if gap <= enough or (self.model.traits.is_image and effort != EVERY_BOUND and (
                    diffuses or gap < self.value - self.infimum)):
                return gap
        if effort == NO_PASS or self.is_late(gap) or (
                self.model.uncertainty() > enough and gap < self.value - self.infimum):
            return gap
        return self.corrected_gap(g, gap, enough, effort)

    cdef double lifted(self, const double* g) except? -1 nogil:
        """Add the data term's rise, which is in `change`, until no slope leads off to infinity.
        Of the other terms this needs only that they are convex.
        """
        cdef double t = self.least_lift(g, self.change)
        if t == INFINITY:
            return INFINITY
        simd.axpby(1.0, g, t, self.change, self.wanted, self.n)
        return self.model.brightening_cost(t) + self.region.gap(self.wanted, self.model.x,
                                                                self.vertex)

    cdef double diffused(self, const double* g) except? -1 nogil:
        """Move g to where x is optimal: its sum by that rise, and the rest by diffusion. The cost
        is of second order in the move, so this gap closes as fast as the error itself.
        """
        cdef Py_ssize_t j
        cdef double missing = 0, rise = 0
        self.region.stationary_gradient(g, self.model.x, self.wanted)
        cdef double gap = self.region.gap(self.wanted, self.model.x, self.vertex)
        for j in range(self.n):
            self.wanted[j] -= g[j]
            missing, rise = missing + self.wanted[j], rise + self.change[j]
        cdef double t = missing / rise if missing else 0
        if not isfinite(t):
            return INFINITY
        axpy(-t, self.change, self.wanted, self.n)
        return gap + self.model.brightening_cost(t) + self.model.diffuse(self.wanted)

    cdef double corrected_gap(self, const double* g, double gap, double enough,
                              Effort effort) except? -1 nogil:
        """The lowest of `gap` and those that take products with the Hessian."""
        cdef int attempt
        cdef double cost
        if not self.corrected:
            with gil:
                self.corrected = self.arena.empty(self.n)
                self.chosen = self.arena.integers(2 * self.n)
        self.count, self.is_chosen = 0, self.chosen + self.n
        memset(self.is_chosen, 0, self.n * sizeof(Py_ssize_t))
        if self.region.nonnegative:
            gap = min(gap, self.brightened(g))
        copy(g, self.corrected, self.n)
        for attempt in range(CORRECTIONS):
            if gap <= enough or (effort == FIRST_FINITE and gap < self.value - self.infimum):
                break
            if self.is_late(gap):
                break
            if not self.choose(attempt):
                continue
            self.region.stationary_gradient(g, self.model.x, self.wanted)
            copy(g, self.corrected, self.n)
            with gil:
                self.correction = GradientCorrection(self.model, self.timer, self.count,
                                                     0 if gap < INFINITY else LEAST_STEPS)
            cost = self.correction.run(self.chosen, self.wanted, self.value, enough, self.corrected)
            gap = min(gap, self.completed(self.corrected, cost))
        return gap

    cdef int is_late(self, double gap) except -1 nogil:
        """Past the time limit, any finite gap will do."""
        return gap < INFINITY and self.timer.expired()

    cdef double conjugate_gap(self, const double* g, double enough) except? -1 nogil:
        """The first G is the sharper near the minimum, and the second the safer far from it."""
        self.region.stationary_gradient(g, self.model.x, self.wanted)
        cdef double gap = self.absorbed(g)
        if gap <= enough:
            return gap
        self.region.bounded_gradient(g, self.wanted)
        return min(gap, self.absorbed(g))

    cdef double completed(self, const double* g, double cost) except? -1 nogil:
        """The best gap that needs no data, from a cost-subgradient g."""
        cdef Py_ssize_t j
        cdef double part = 1, gap = INFINITY
        self.region.bounded_gradient(g, self.wanted)
        if self.infimum > -INFINITY:  # a constant lies below f, and so does any mixture with it
            for j in range(self.n):
                if self.wanted[j] != g[j]:
                    part = min(part, max(0.0, self.wanted[j] / g[j]))
            gap = self.mixed(g, cost, part if cost < INFINITY else 0)
        return min(gap, cost + self.absorbed(g))

    cdef double mixed(self, const double* g, double cost, double part) except? -1 nogil:
        cdef Py_ssize_t j
        clear(self.change, self.n)
        cdef double floor_gap = self.value - self.infimum
        cdef double gap = floor_gap + self.region.gap(self.change, self.model.x, self.vertex)
        if not part > 0:
            return gap
        rescale(part, g, self.change, self.n)
        self.region.bounded_gradient(self.change, self.change)
        for j in range(self.n):  # that may undo the product's rounding, and no more
            if not fabs(self.change[j] - part * g[j]) <= 4 * DBL_EPSILON * fabs(self.change[j]):
                self.change[j] = part * g[j]
        return min(gap, part * cost + (1 - part) * floor_gap
                   + self.region.gap(self.change, self.model.x, self.vertex))

    cdef double absorbed(self, const double* g) except? -1 nogil:
        """The gap once the model has moved g as far toward `wanted` as it can by itself."""
        cdef Py_ssize_t j
        simd.axpby(1.0, self.wanted, -1.0, g, self.change, self.n)
        cdef double cost = self.model.absorb(self.change)
        for j in range(self.n):
            if self.change[j] != 0:
                self.wanted[j] = g[j]
        cost += self.region.gap(self.wanted, self.model.x, self.vertex)
        return cost if cost == cost else INFINITY

    cdef double brightened(self, const double* g) except? -1 nogil:
        """Over x >= 0 with data that is not negative, raising all of x raises all of g."""
        cdef Py_ssize_t j
        cdef double mean = 0
        for j in range(self.n):
            mean += self.model.x[j] / self.n
        for j in range(self.n):
            self.change[j] = self.model.x[j] + mean
        self.model.hessp(self.change, self.corrected)
        cdef double t = self.least_lift(g, self.corrected)
        if t == INFINITY:
            return INFINITY
        simd.axpby(1.0, g, t, self.corrected, self.corrected, self.n)
        rescale(t, self.change, self.change, self.n)
        return self.completed(self.corrected, fenchel_gap(self.model, self.change))

    cdef double least_lift(self, const double* g, const double* rise) noexcept nogil:
        """The t that lifts each slope of g + t * rise that is too low. Overwrites `wanted`."""
        cdef Py_ssize_t j
        cdef double t = 0
        self.region.bounded_gradient(g, self.wanted)
        for j in range(self.n):
            if self.wanted[j] != g[j]:
                if not rise[j] > 0:
                    return INFINITY
                t = max(t, ((1 + OVERSHOOT) * (self.wanted[j] - g[j])
                            + 2 * DBL_EPSILON * fabs(g[j])) / rise[j])
        return t

    cdef bint choose(self, int attempt) except -1 nogil:
        """Add entries whose slope must be set. Returns whether there were any."""
        cdef Py_ssize_t j, before = self.count
        cdef Freedom freedom
        cdef const double* x = self.model.x
        # An entry within rounding of 0 may as well be at a bound there, until all else has failed.
        cdef double tiny = DBL_EPSILON * fabs(x[simd.extreme(x, self.n, True)]) * (attempt == 1)
        for j in range(self.n):
            self.change[j] = 1
        self.model.absorb(self.change)
        self.region.bounded_gradient(self.corrected, self.wanted)
        self.count = 0
        for j in range(self.n):
            freedom = self.region.freedom(j, x[j])
            if freedom == LOOSE and 0 < x[j] < tiny:
                freedom = HELD
            if attempt:
                self.is_chosen[j] |= freedom != HELD or self.wanted[j] != self.corrected[j]
            else:
                self.is_chosen[j] = freedom == FREE and self.change[j] != 0
            self.chosen[self.count] = j
            self.count += self.is_chosen[j]
        return self.count > before
