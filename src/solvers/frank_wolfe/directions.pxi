# The Frank-Wolfe direction, and the local one of the paper's Algorithm 4 with its step.


cdef class Chord(Segment):
    """A segment plus the penalty's chord, which lies above the penalty and has no kink."""
    cdef Segment smooth
    cdef double tilt

    def __init__(self, Segment smooth):
        self.smooth, self.model, self.n, self.d = smooth, smooth.model, smooth.n, smooth.d

    cdef double tilt_by(self, Region region, double limit) noexcept nogil:
        self.tilt = region.penalty_change(self.model.x, self.d, limit) / limit
        return self.tilt

    cdef double change(self, double t, double floor) except? -1 nogil:
        return self.smooth.change(t, floor) + t * self.tilt

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        return self.smooth.slope(t, curvature) + self.tilt

    cdef double curvature(self) except? -1 nogil:
        return self.smooth.curvature()

    cdef double growth(self, double curvature) except? -1 nogil:
        return self.smooth.growth(curvature)


cdef class Direction:
    """Aims the segment for one step. This base class goes toward the Frank-Wolfe vertex."""
    cdef Certificate certificate
    cdef Model model
    cdef Segment segment
    cdef Chord chord    # None without a penalty
    cdef Screen screen  # None if the gradient is always whole
    cdef Atom target
    cdef readonly double descent  # -phi'(0)
    cdef double limit             # the longest feasible step

    def __init__(self, Certificate certificate, Screen screen):
        self.certificate, self.model, self.screen = certificate, certificate.model, screen
        self.segment, self.target = self.model.segment(), Atom(self.model.n)
        if certificate.region.penalised:
            self.chord = Chord(self.segment)

    cdef int aim(self) except -1 nogil:
        return self.aim_at(self.certificate.vertex, 1.0, 1.0)

    cdef int aim_at(self, Atom target, double contraction, double limit) except -1 nogil:
        self.descent = (contraction * self.certificate.gradient_dot_x
                        - target.dot(self.certificate.g))
        self.limit = limit
        self.segment.aim(target, contraction)
        if self.chord is not None:
            self.descent -= self.chord.tilt_by(self.certificate.region, limit)
        return 0

    cdef int follow(self, double t) except -1 nogil:
        """Take the step. Returns whether it ended in the domain; if not, nothing is recorded."""
        return self.segment.advance(t)


cdef class Local(Direction):
    """Toward the local oracle's point, in a ball that is known to hold the minimiser."""
    cdef LocalOracle oracle
    cdef double sigma
    cdef double bound  # c_k gap(x0), which bounds f - f*; 0 before the first step

    def __init__(self, Certificate certificate, Screen screen, LocalOracle oracle, double sigma):
        Direction.__init__(self, certificate, screen)
        self.oracle, self.sigma = oracle, sigma

    cdef int aim(self) except -1 nogil:
        if self.bound == 0:
            self.bound = self.certificate.residual
        cdef double radius = sqrt(6 * self.bound / self.sigma)
        cdef double cutoff = INFINITY, kept = self.oracle.kept_mass(radius)
        if self.screen is not None and kept > 0:
            cutoff = self.screen.cover_lowest(self.target, kept)
        elif self.screen is not None and kept != 0:
            self.screen.cover_support()
        return self.aim_at(self.target, self.oracle.query(
            self.model.x, radius, self.certificate.g, cutoff, self.target), 1.0)

    cdef int follow(self, double t) except -1 nogil:
        if not self.segment.advance(t):
            return 0
        self.bound *= exp(-t / 2)
        return 1


cdef class LocalStep(StepRule):
    cdef Local direction
    cdef bint sigma_is_guess

    def __init__(self, Local direction, bint sigma_is_guess):
        self.direction, self.sigma_is_guess = direction, sigma_is_guess

    cdef double size(self, Segment segment, double descent, double limit,
                     Py_ssize_t k) except? -1 nogil:
        cdef double curvature = segment.curvature(), bound = self.direction.bound
        if curvature == INFINITY:
            return 0.5
        # The paper's e, or for other nu one with phi''(t) <= phi''(0) / (1 - e t) ** 2.
        cdef double e = segment.growth(curvature)
        if segment.model.nu < 3:
            e *= 0.5 if segment.model.nu == 2 else 1 / (segment.model.nu - 2)
        cdef double t = (bound / curvature if bound < curvature else 1.0) / (1 + e)
        if self.sigma_is_guess and t * descent - t * t * curvature * (1 + e) / 2 > bound:
            # This step alone gains more than was thought to be left, so sigma was too large.
            self.direction.sigma /= 4
            self.direction.bound = 0
        return t
