"""The one loop of all first-order methods: look, aim, choose a step, take it."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from .directions cimport Direction
from .kernels cimport copy, reals, simd
from .model cimport Model
from .progress cimport LEFT_DOMAIN, RUNNING, STALLED, Progress
from .steps cimport StepRule

cdef enum:
    REFRESH_EVERY = 1024  # iterations between two rebuilds of the model from x, against drift
    VALUE_EVERY = 64


cdef class FrankWolfe:
    cdef Progress progress
    cdef Model model
    cdef Direction direction
    cdef StepRule rule
    cdef double[::1] previous
    cdef double level    # gradient @ x
    cdef double ceiling  # a bound on the tolerance at the minimum, to spare most values
    cdef double lowest_fun, lowest_gap
    cdef Py_ssize_t last_gain

    def __init__(self, Direction direction, StepRule rule):
        self.progress, self.model = direction.progress, direction.model
        self.direction, self.rule, self.previous = direction, rule, reals(self.model.n)
        self.lowest_fun = self.lowest_gap = self.ceiling = INFINITY

    def run(self):
        cdef int status
        with nogil:
            status = self.progress.finish(self.iterate())
        return status

    cdef int iterate(self) except -1 nogil:
        cdef int status
        self.progress.begin()
        self.take_stock()
        while True:
            status = self.progress.report()
            if status == RUNNING:
                status = STALLED if self.is_stuck() else self.step()
            if status != RUNNING:
                return status
            if self.progress.nit % REFRESH_EVERY:
                self.look()
            if self.progress.nit % REFRESH_EVERY == 0 or (
                    isfinite(self.progress.fun)
                    and self.progress.gap <= self.progress.tolerance(self.progress.fun)):
                if not self.progress.certify(False):
                    return STALLED
                self.take_stock()

    cdef void take_stock(self) noexcept nogil:
        """After a full measurement."""
        self.level = simd.dot(&self.progress.g[0], &self.model.x[0], self.model.n)
        self.ceiling = min(self.ceiling, fabs(self.progress.fun) + self.progress.gap)
        if self.direction.screen is not None:
            self.direction.screen.complete = True

    cdef int look(self) except -1 nogil:
        """The vertex and the gap, as cheaply as they can be had; the value only if it matters."""
        cdef double* g = &self.progress.g[0]
        if self.direction.screen is None:
            self.model.gradient(g)
            self.level = simd.dot(g, &self.model.x[0], self.model.n)
        else:
            self.direction.screen.gradient(g)
            self.level = self.direction.screen.model.gradient_dot_x()
        cdef double gap = self.level - self.progress.region.lmo(g, self.progress.vertex)
        self.progress.gap = gap = max(gap, 0.0) if isfinite(gap) else INFINITY
        self.progress.fun = NAN
        if (self.progress.watched or self.progress.nit % VALUE_EVERY == 0
                or gap <= max(self.progress.atol, self.progress.rtol * (self.ceiling + gap))):
            self.progress.fun = self.model.value()
            self.ceiling = min(self.ceiling, fabs(self.progress.fun) + gap)
        return 0

    cdef bint is_stuck(self) noexcept nogil:
        """Whether neither the value nor the gap has reached a new low for a long time."""
        cdef Py_ssize_t nit = self.progress.nit
        cdef double fun = self.progress.fun
        if self.progress.gap < self.lowest_gap:
            self.lowest_gap, self.last_gain = self.progress.gap, nit
        if nit % VALUE_EVERY:
            return False
        cdef double size = fabs(fun) + fabs(self.level)
        if fun + 16 * DBL_EPSILON * size < self.lowest_fun:
            self.lowest_fun, self.last_gain = fun, nit
        elif fun - self.lowest_fun > 1e-10 * size:  # a method that is not monotone is still moving
            self.last_gain = nit
        return nit - self.last_gain > max(4 * VALUE_EVERY, self.last_gain // 2)

    cdef int step(self) except -1 nogil:
        cdef double t = 0
        copy(&self.model.x[0], &self.previous[0], self.model.n)
        self.direction.aim(self.level)
        if self.direction.descent > 0:
            t = self.rule.size(self.model, self.direction.descent, self.direction.limit,
                               self.progress.nit)
        while t > 0:
            if self.direction.follow(t):
                self.progress.stepped(t)
                return RUNNING
            if not self.model.move_to(&self.previous[0]):
                break
            if self.rule.may_leave_domain:
                return LEFT_DOMAIN
            self.direction.aim(self.level)
            t /= 2
        self.progress.fresh = False
        return STALLED
