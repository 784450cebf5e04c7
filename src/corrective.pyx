"""The one loop of the second-order methods: a pass, a working set, Newton steps on that set."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from .atom cimport Atom
from .corrector cimport Corrector
from .kernels cimport copy, reals, simd
from .model cimport Model
from .progress cimport RUNNING, STALLED, Progress
from .working_set cimport WorkingSet

cdef enum:
    MAX_NEWTON_STEPS = 40  # between two passes
    PATIENCE = 3           # passes without a gain before the solve counts as stalled

# Newton's method needs many steps to climb back from a barrier, so no step may bring one of its
# arguments nearer to 0 than this fraction.
cdef double FLOOR = 0.05


cdef class Corrective:
    cdef Progress progress
    cdef WorkingSet working
    cdef readonly Corrector corrector
    cdef object rethink
    cdef Model part
    cdef Atom target, vertex
    cdef double[::1] g, d, lifted, previous
    cdef double gain, noise, step

    def __init__(self, WorkingSet working, Corrector corrector, rethink=None):
        """After each pass, rethink(corrector, size, stalled) may return a new pair of those two.

        `size` is that of the coming working set.
        """
        self.progress, self.working = working.progress, working
        self.corrector, self.rethink = corrector, rethink
        self.lifted = reals(self.progress.model.n)

    def run(self):
        cdef int status
        with nogil:
            status = self.progress.finish(self.iterate())
        return status

    cdef int iterate(self) except -1 nogil:
        cdef int status, idle = 0
        cdef double lowest_gap = INFINITY, strictness = 0.25
        cdef bint lost = False  # rounding has put x outside the domain
        self.progress.begin()
        while True:
            status = self.progress.report()
            if status != RUNNING:
                return status
            if lost:
                idle = PATIENCE
            elif self.progress.gap < 0.9 * lowest_gap or self.gain > self.noise:
                idle, lowest_gap = 0, min(lowest_gap, self.progress.gap)
            else:
                idle += 1
            with gil:
                if self.renew(idle == PATIENCE):
                    idle = 0
                elif idle == PATIENCE:
                    return STALLED
                self.restrict()
            if self.working.promising == 0 and self.progress.nit:
                strictness = max(strictness / 4, 1e-6)  # the last goal was not low enough
            self.correct(self.goal(strictness))
            self.progress.stepped(self.step)
            self.corrector.step = self.step
            lost = not self.lift()
            if lost:
                self.progress.return_to_best()
                continue
            self.progress.measure(False)
            if self.part.rough:
                self.progress.distrust()
            if self.gain < self.progress.tolerance(self.progress.fun) and (
                    self.progress.gap > 0.3 * lowest_gap):
                self.progress.try_dual_gap()

    cdef int renew(self, bint stalled) except -1:
        """Choose the next working set. Returns whether the method has changed."""
        if not stalled:
            self.working.renew(not self.corrector.needs_hessian)
        size = self.progress.model.n if self.working.basis is None else self.working.basis.size
        change = self.rethink and self.rethink(self.corrector, size, stalled)
        if change:
            self.working, self.corrector = change
            self.working.renew(not self.corrector.needs_hessian)
        return bool(change)

    cdef int restrict(self) except -1:
        self.part = self.progress.model
        if self.working.basis is not None:
            self.part = self.part.restrict(self.working.basis, self.working.weights,
                                           self.corrector.needs_hessian)
        cdef Py_ssize_t size = self.part.n
        self.g, self.d, self.target, self.vertex = reals(size), reals(size), Atom(size), Atom(size)
        self.previous = reals(size)
        return self.corrector.bind(self.part, self.working.region, self.working.basis)

    cdef double goal(self, double strictness) noexcept nogil:
        """The gap at which to leave this working set."""
        cdef double final = strictness * self.progress.tolerance(self.progress.fun)
        if not self.corrector.needs_hessian:
            return max(final, 0.1 * self.progress.gap)
        # While many atoms are still entering, the next pass will undo any finer work. If the
        # working set holds much of the data, that pass costs no more than a Newton step.
        if self.working.complete or self.working.promising <= 3:
            return final
        return max(final, (0.3 if self.part.share > 0.2 else 0.01) * self.progress.gap)

    cdef int correct(self, double goal) except -1 nogil:
        cdef double* g = &self.g[0]
        cdef double* x = &self.part.x[0]
        cdef double gap, last_gap = INFINITY, gain = INFINITY
        cdef int steps
        self.gain = self.step = 0
        if self.working.basis is None:
            copy(&self.progress.g[0], g, self.part.n)
        else:
            self.working.basis.reduce(&self.progress.g[0], g)
        # While the working set is most of the data and far from final, go straight to a pass.
        self.part.rough = (self.corrector.needs_hessian and self.part.share > 0.5
                           and goal >= 0.3 * self.progress.gap)
        cdef bint single = self.part.rough or not self.corrector.needs_hessian
        for steps in range(1 if single else <int>MAX_NEWTON_STEPS):
            if steps:
                self.part.gradient(g)
            gap = self.working.region.gap(g, x, self.vertex)
            if steps and (gap <= goal or (gain <= self.noise and not gap < 0.5 * last_gap)):
                break
            self.corrector.direction(g, gap, goal, &self.d[0])
            gain, last_gap = self.search(), gap
            if gain < 0 and steps == 0:
                gain = self.fall_back()
            if gain < 0 or self.progress.out_of_time():
                break
            self.gain += gain
        return 0

    cdef double search(self) except? -2 nogil:
        """Step along d, and return the gain in f, or -1 if no step helps.

        Steps come from a fixed ladder, so that data on a cluster can try them all in one round.
        """
        cdef Py_ssize_t j, n = self.part.n
        cdef double* x = &self.part.x[0]
        cdef double slope = simd.dot(&self.g[0], &self.d[0], n), t = 1, change, further, longest
        self.noise = 0
        for j in range(n):
            self.noise += 8 * DBL_EPSILON * fabs(self.g[j]) * (fabs(x[j]) + fabs(self.d[j]))
        self.target.assign(&self.d[0])
        if self.target.count == 0 or not slope <= self.noise:
            return -1
        self.noise = max(self.noise, DBL_EPSILON * self.progress.tolerance(self.progress.fun))
        self.part.aim(self.target, 0.0)
        while True:
            change = self.part.change(t, FLOOR)
            if change <= t * (1e-2 * slope + self.noise):
                break
            t = 0.9 if t == 1 else 0.5 if t == 0.9 else t / 2
            if t < 1e-18:
                return -1
        if t == 1 and change < 0.6 * slope - self.noise:  # f is flatter than its model
            longest = self.working.region.longest_step(x, &self.d[0])
            while 2 * t <= longest:
                further = self.part.change(2 * t, FLOOR)
                if not further < change:
                    break
                t, change = 2 * t, further
        return self.take(t, change)

    cdef double fall_back(self) except? -2 nogil:
        """A Frank-Wolfe step, for points so near a barrier that the Hessian overflows."""
        cdef double change, t = 0.5
        self.part.aim(self.vertex, 1.0)
        while t > 1e-9:
            change = self.part.change(t, FLOOR)
            if change < -1e-9 * fabs(self.progress.fun):
                self.noise = 0
                return self.take(t, change)
            t /= 16
        return -1

    cdef double take(self, double t, double change) except? -2 nogil:
        self.step = t
        copy(&self.part.x[0], &self.previous[0], self.part.n)
        if not self.part.advance(t):  # the trial point was in the domain only by rounding
            self.part.move_to(&self.previous[0])
            return -1
        self.working.region.repair(&self.part.x[0])
        return max(-change, 0.0)

    cdef int lift(self) except -1 nogil:
        """Put the whole model where its restriction stands. Returns 0 outside the domain."""
        if self.working.basis is None:
            return self.part.move_to(&self.part.x[0])
        self.working.keep(&self.part.x[0])
        self.working.basis.lift(&self.part.x[0], &self.lifted[0])
        return self.progress.model.adopt(self.part, &self.lifted[0])
