# Tells when x is running off along a ray, for an objective with no floor over an unbounded set.
#
# The ray is x less an earlier, much smaller iterate, so that what the two share cancels.

cdef enum:
    LOST_PASSES = 10  # enough to come upon a wall, such as a logistic's, that lay ahead

cdef const double MILESTONES = 10  # the least ratio of their sizes
cdef const double FAR_OUT = 1e6    # times x's first size; and how far ahead the set must be open
# Of the curvature that a ray would have if its entries did not cancel. Newton's method resolves
# no less.
cdef const double STRAIGHT = 2e-13
# Lengths of a Newton step along the ray, in rays:
cdef const double SETTLED = 1e-3  # after a shorter one, x is at a minimum
cdef const double ONWARD = 0.25   # along a logarithm, Newton's method always goes as far again
cdef const double STEEP = 1e8     # after a longer step, f falls as a line does
cdef const double EDGE = 1e-12    # of x's size: so near, rounding cannot keep to the domain


cdef class Runaway:
    def __init__(self, Model model, Region region):
        self.model, self.region, self.n, self.arena = model, region, model.n, Arena()
        self.origin = self.arena.zeros(5 * self.n)
        self.milestone, self.ray = self.origin + self.n, self.origin + 2 * self.n
        self.probe, self.curved = self.origin + 3 * self.n, self.origin + 4 * self.n
        self.milestone_size, self.milestone_fun = INFINITY, -INFINITY

    cdef void note(self, double fun) noexcept nogil:
        cdef double* x = self.model.x
        self.size, self.fun = fabs(x[simd.extreme(x, self.n, True)]), fun
        self.first_size = self.first_size or self.size
        if self.size > MILESTONES * self.milestone_size:
            self.origin, self.milestone = self.milestone, self.origin
            self.origin_fun = self.milestone_fun
        elif MILESTONES * self.size < self.milestone_size:
            self.origin_fun = -INFINITY
        else:
            return
        copy(x, self.milestone, self.n)
        self.milestone_size, self.milestone_fun = self.size, fun

    cdef int aim(self, double least) except -1 nogil:
        """Set the ray, in units of x's size and without entries below `least`. Returns whether f
        has truly fallen along it.
        """
        cdef Py_ssize_t j
        cdef const double* x = self.model.x
        if self.origin_fun == -INFINITY:
            return 0
        for j in range(self.n):
            self.ray[j] = (x[j] - self.origin[j]) / self.size
            self.ray[j] *= fabs(self.ray[j]) >= least
        return self.origin_fun - self.fun > TIE * fabs(self.fun) + self.model.rounding(x)

    cdef int keep_within_set(self) except -1 nogil:
        """Take from the ray what would lead out of the set. Returns whether much is left."""
        cdef Py_ssize_t j
        cdef double reach = FAR_OUT * self.size
        if not self.region.can_project:
            return 1
        simd.axpby(1.0, self.model.x, reach, self.ray, self.probe, self.n)
        for j in range(self.n):
            self.curved[j] = DBL_EPSILON * DBL_EPSILON  # so that a penalty has no say
        self.region.project(self.probe, self.curved, self.ray, INFINITY)
        simd.axpby(1 / reach, self.ray, -1 / reach, self.model.x, self.ray, self.n)
        return fabs(self.ray[simd.extreme(self.ray, self.n, True)]) > 1 / MILESTONES

    cdef double curvature(self, const double* v) except? -1 nogil:
        self.model.hessp(v, self.curved)
        return simd.dot(v, self.curved, self.n)

    cdef double slope(self, const double* g) noexcept nogil:
        """Over x's size, so that its ratio to the curvature is a Newton step in rays."""
        return (simd.dot(g, self.ray, self.n) + self.region.penalty_change(
            self.model.x, self.ray, SETTLED * self.size) / (SETTLED * self.size)) / self.size

    cdef int is_straight(self, const double* g) except -1 nogil:
        cdef double curvature = self.curvature(self.ray), slope = self.slope(g)
        scramble(self.ray, self.probe, self.n)
        cdef double uncancelled = self.curvature(self.probe)
        cdef double noise = ROUNDINGS * (self.model.rounding(self.ray) + uncancelled * (
            self.model.traits.hessp_error + ROUNDINGS * DBL_EPSILON * DBL_EPSILON))
        return max(curvature, slope) < STRAIGHT * uncancelled and not (
            fabs(slope) < SETTLED * (curvature - noise))

    cdef int is_at_edge(self) except -1:
        """There, any ray that keeps to the domain is straight beside one that does not."""
        scramble(self.ray, self.probe, self.n)
        segment, step = self.model.py_segment(to_array(self.probe, self.n)), EDGE * self.size
        return segment.py_change(step) + segment.py_change(-step) == INFINITY

    cdef int is_noise(self) except -1 nogil:
        """Whether x has grown until its own rounding shows in f."""
        if not self.size > min(self.first_size / EDGE, 1 / DBL_EPSILON):
            return 0
        scramble(self.model.x, self.probe, self.n)
        rescale(DBL_EPSILON, self.probe, self.probe, self.n)
        return self.curvature(self.probe) > SETTLED * (1 + fabs(self.fun)) * SETTLED

    cdef int is_lost(self, const double* g) except -1 nogil:
        """Whether x is so far along a straight ray that rounding may hide f's slope."""
        if self.size > FARTHEST:  # where a curvature may underflow
            return self.fun < self.origin_fun
        if self.is_noise():
            return 1
        return (not self.model.traits.has_conjugate and self.aim(0) and self.is_straight(g)
                and self.keep_within_set() and self.is_straight(g))

    cdef int has_run_off(self, const double* g, bint stalled) except -1 nogil:
        cdef bint lost = self.is_lost(g)
        if self.size > FARTHEST:
            return lost
        if stalled and self.is_noise():
            return 1
        self.lost_passes += lost
        if not (stalled or (lost and self.lost_passes >= LOST_PASSES)):
            return 0
        if not (lost or (self.size > FAR_OUT * self.first_size and self.aim(1 / FAR_OUT)
                         and self.keep_within_set())):
            return 0
        cdef double step = -self.slope(g) / fabs(self.curvature(self.ray))
        if step > STEEP or (fabs(step - 1) < ONWARD and EDGE * self.size > self.first_size):
            return 1  # it may well be the ray that has brought x to an edge
        with gil:
            return (lost or step > ONWARD) and not self.is_at_edge()
