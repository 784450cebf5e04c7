"""The certificate, the stopping rules, the trace and the callback."""
from libc.math cimport INFINITY, fabs, isfinite

from .bridge cimport to_array
from .kernels cimport check_signals, clock, copy, reals

import numpy as np

cdef enum:
    FUN, GAP, STEP, TIME


cdef class Progress:
    def __init__(self, Model model, Region region, double rtol, double atol, Py_ssize_t max_iter,
                 double baseline=0, double elapsed=0, double time_limit=INFINITY,
                 bint tracing=False, observer=None, display=None, dual_gap=None):
        """The model must stand at the start, and that must be in the set and the domain.

        rtol applies to the smaller of |fun| and |fun - baseline|. observer(self) is called at
        each iterate, and stops the solve by returning True. display(self) is called ten times a
        second at most. dual_gap(x) is another bound on the error: the only one over an unbounded
        set, and otherwise a last resort when rounding holds up the Frank-Wolfe gap.
        """
        if model.n != region.n:
            raise ValueError("the objective and the set differ in dimension")
        self.model, self.region, self.g, self.vertex = model, region, reals(model.n), Atom(model.n)
        self.rtol, self.atol, self.baseline, self.max_iter = rtol, atol, baseline, max_iter
        self.started = clock() - elapsed
        self.deadline = self.started + time_limit
        self.observer, self.observed = observer, observer is not None
        self.display, self.dual_gap = display, dual_gap
        self.tracing, self.watched = tracing, tracing or self.observed
        if tracing:
            self.history = np.zeros((64, 4))
        self.best_x, self.best_fun, self.best_gap = model.py_point(), INFINITY, INFINITY

    cdef double tolerance(self, double fun) noexcept nogil:
        if not isfinite(fun):  # or an infinite gap would meet it
            return self.atol
        return max(self.atol, self.rtol * min(fabs(fun), fabs(fun - self.baseline)))

    cdef int begin(self) except -1 nogil:
        self.measure(False)
        return self.distrust() if self.model.placed else 0

    cdef int distrust(self) except -1 nogil:
        """The last measurement rested on old work, which a certificate may not."""
        self.fresh = False
        if self.gap <= self.tolerance(self.fun):
            self.certify(False)
        return 0

    cdef int measure(self, bint final) except -1 nogil:
        """One pass for the value, gradient, vertex and gap, where the model has just been put."""
        cdef double* x = &self.model.x[0]
        self.fun = self.model.value()
        self.model.gradient(&self.g[0])
        self.gap = self.region.gap(&self.g[0], x, self.vertex)
        self.fresh = True
        if self.region.unbounded:
            self.fresh = final or self.watched or self.gap <= self.tolerance(self.fun)
            if self.fresh:
                with gil:
                    self.gap = self.dual_gap(to_array(x, self.model.n))
        # Overflow proves nothing, and a gap below 0 is rounding.
        self.gap = max(self.gap, 0.0) if isfinite(self.gap + self.fun) else INFINITY
        # The best point has the lowest value, and among those that tie, clearly the lowest gap.
        cdef double tie = max(self.tolerance(self.fun), 1e-10 * fabs(self.fun))
        self.at_best = self.fun < self.best_fun - tie or (
            self.gap < 0.99 * self.best_gap and self.fun <= self.best_fun + tie)
        if self.at_best:
            self.best_gap, self.best_fun = self.gap, min(self.fun, self.best_fun)
            copy(x, &self.best_x[0], self.model.n)
        return 0

    cdef int try_dual_gap(self) except -1 nogil:
        """Take the dual bound for the gap if that ends the solve."""
        cdef double gap, tolerance = self.tolerance(self.fun)
        if self.dual_gap is not None and self.gap > tolerance and isfinite(self.fun):
            with gil:
                gap = self.dual_gap(self.model.py_point())
            if gap <= tolerance:
                self.gap, self.fresh = max(gap, 0.0), True
        return 0

    cdef int certify(self, bint final) except -1 nogil:
        """Measure x from scratch. Returns 0 if drift had hidden that it is outside the domain."""
        self.region.repair(&self.model.x[0])
        if not self.model.move_to(&self.model.x[0]):
            self.return_to_best()
            return 0
        self.measure(final)
        return 1

    cdef int return_to_best(self) except -1 nogil:
        if not self.model.move_to(&self.best_x[0]):
            self.model.complain()
            raise ValueError("the objective is no longer finite at a point where it was: "
                             "its data changed during the solve")
        return self.measure(True)

    cdef int out_of_time(self) except -1 nogil:
        """For inner loops. Also lets Ctrl-C through."""
        check_signals()
        return self.deadline < INFINITY and clock() >= self.deadline

    cdef int report(self) except -1 nogil:
        """Publish this iterate, and say whether it is the last."""
        cdef bint stop = False
        if self.tracing:
            self.record()
        if self.display is not None and clock() >= self.next_display:
            if self.fun != self.fun:
                self.fun = self.model.value()
            with gil:
                self.display(self)
            self.next_display = clock() + 0.1
        if self.observed:
            with gil:
                stop = self.observer(self)
        if self.fresh and self.gap <= self.tolerance(self.fun):
            return CONVERGED
        if stop:
            return CALLBACK
        if self.nit >= self.max_iter:
            return MAX_ITER
        return TIME_LIMIT if self.out_of_time() else RUNNING

    cdef int record(self) except -1 nogil:
        if self.nit >= self.history.shape[0]:
            with gil:
                self.history = np.concatenate([self.history, np.zeros_like(self.history)])
        self.history[self.nit, FUN], self.history[self.nit, GAP] = self.fun, self.gap
        self.history[self.nit, TIME] = clock() - self.started
        return 0

    cdef void stepped(self, double step) noexcept nogil:
        if self.tracing:
            self.history[self.nit, STEP] = step
        self.nit += 1
        self.fresh = False

    cdef int finish(self, int status) except -1 nogil:
        if not self.fresh:
            self.certify(True)
        if status == STALLED and self.gap > self.tolerance(self.fun):
            self.model.complain()
            if not self.at_best:
                self.return_to_best()
            with gil:
                if self.dual_gap is not None and isfinite(self.fun):
                    self.gap = min(self.gap, max(self.dual_gap(self.model.py_point()), 0.0))
        if self.tracing:
            self.record()
        return CONVERGED if self.gap <= self.tolerance(self.fun) else status

    def trace(self):
        """Rows of (fun, gap, step, time) so far. The last row has no step yet, and holds 0."""
        return np.asarray(self.history)[:self.nit + 1]
