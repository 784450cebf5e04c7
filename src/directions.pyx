"""The Frank-Wolfe direction, and the local one of the paper's Algorithm 4 with its step."""
from libc.math cimport INFINITY, exp, sqrt

from .local_oracle cimport AxialOracle, LocalOracle
from .steps cimport StepRule


cdef class Direction:
    def __init__(self, Progress progress, Screen screen):
        self.progress, self.model, self.screen = progress, progress.model, screen
        self.target = Atom(self.model.n)

    cdef int aim(self, double level) except -1 nogil:
        return self.aim_at(self.progress.vertex, 1.0, level, 1.0)

    cdef int aim_at(self, Atom target, double pull, double level, double limit) except -1 nogil:
        self.descent, self.limit = pull * level - target.dot(&self.progress.g[0]), limit
        return self.model.aim(target, pull)

    cdef int follow(self, double t) except -1 nogil:
        return self.model.advance(t)


cdef class Local(Direction):
    """Toward the local oracle's point, in a ball that is known to hold the minimiser."""
    cdef LocalOracle oracle
    cdef bint on_simplex
    cdef double sigma
    cdef double bound  # c_k gap(x0), which bounds f - f*; 0 before the first step

    def __init__(self, Progress progress, Screen screen, LocalOracle oracle, double sigma):
        Direction.__init__(self, progress, screen)
        self.oracle, self.sigma = oracle, sigma
        self.on_simplex = isinstance(oracle, AxialOracle) and (<AxialOracle>oracle).region.equality

    cdef int aim(self, double level) except -1 nogil:
        cdef double cutoff = INFINITY, kept
        if self.bound == 0:
            self.bound = self.progress.gap
        cdef double radius = sqrt(6 * self.bound / self.sigma)
        if self.screen is not None and self.on_simplex:
            kept = (<AxialOracle>self.oracle).kept_mass(radius)
            if kept > 0:
                cutoff = self.screen.cover_lowest(self.target, kept)
        elif self.screen is not None:
            self.screen.cover_support()
        cdef double pull = self.oracle.query(&self.model.x[0], radius, &self.progress.g[0], cutoff,
                                             self.target)
        return self.aim_at(self.target, pull, level, 1.0)

    cdef int follow(self, double t) except -1 nogil:
        if not self.model.advance(t):
            return 0
        self.bound *= exp(-t / 2)
        return 1


cdef class LocalStep(StepRule):
    cdef Local local
    cdef bint sigma_is_guess

    def __init__(self, Local local, bint sigma_is_guess):
        self.local, self.sigma_is_guess = local, sigma_is_guess

    cdef double size(self, Model model, double descent, double limit,
                     Py_ssize_t k) except? -1 nogil:
        cdef double curvature = model.curvature(), bound = self.local.bound
        if curvature == INFINITY:
            return 0.5
        # The paper's e, or for other nu one with phi''(t) <= phi''(0) / (1 - e t) ** 2.
        cdef double e = model.growth(curvature)
        if model.nu < 3:
            e *= 0.5 if model.nu == 2 else 1 / (model.nu - 2)
        cdef double t = (bound / curvature if bound < curvature else 1.0) / (1 + e)
        if self.sigma_is_guess and t * descent - t * t * curvature * (1 + e) / 2 > bound:
            # This step alone gains more than was thought to be left, so sigma was too large.
            self.local.sigma /= 4
            self.local.bound = 0
        return t
