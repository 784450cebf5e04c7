# The value and the gap at the model's point, and the one place that declares convergence.

cdef const double TIE = 1e-10     # values this close, relatively, may differ only by rounding
cdef const double CLEARLY = 0.99  # among ties, a residual must fall this far to count as better
# A value with more rounding than this, relatively, cannot show that there is a minimum at all.
cdef const double FEW_DIGITS = 1e-3
# The value has been raised by one and may have been high by another; the gradient takes two.
cdef const double UNCERTAINTIES = 4
cdef const double INWARD = 100  # the ratio of the steps by which a point is drawn into the domain


UNBOUNDED_BELOW = UNBOUNDED  # for Python, where it becomes an error


cpdef double allowed_gap(double size, double rtol, double atol) noexcept nogil:
    """An overflowed value allows nothing, or an infinite gap would meet it."""
    return max(atol, rtol * fabs(size)) if isfinite(size) else atol


cpdef int last_word(int status, double fun, double gap, double rtol, double atol) noexcept nogil:
    """The status of a solve that has ended. Rounding excuses one that has met rtol of f itself."""
    if status != CONVERGED and status != STALLED:
        return status
    return CONVERGED if gap <= allowed_gap(fun, rtol, atol) else STALLED


cdef class GradientSource:
    def __init__(self, Model model):
        self.model = model

    cdef double gradient(self, double* g) except? -1 nogil:
        self.model.gradient(g)
        return simd.dot(g, self.model.x, self.model.n)


cdef class Certificate:
    def __init__(self, Model model, Region region, double rtol, double atol, double offset=0,
                 DualBound dual_bound=None):
        """The model must stand at the start, and that must be in the set and the domain.

        f is the model's value plus `offset`. rtol applies to the model's deviance if that is less
        than |f|, unless rounding stops the solve first.
        """
        if model.n != region.n:
            raise ValueError("the objective and the set differ in dimension")
        self.model, self.region, self.vertex, self.arena = model, region, Atom(model.n), Arena()
        self.g = self.arena.zeros(model.n)
        self.rtol, self.atol, self.offset, self.dual_bound = rtol, atol, offset, dual_bound
        self.best_fun = self.best_residual = self.ceiling = self.deviance = INFINITY
        kept = np.empty((2, model.n))
        self.start = <double*>self.arena.view(kept, 2 * model.n)
        self.best_x = self.start + model.n
        region.note_kept(kept)
        copy(model.x, self.start, model.n)
        copy(model.x, self.best_x, model.n)
        if region.unbounded and not (dual_bound is not None and dual_bound.has_floor()):
            self.runaway = Runaway(model, region)

    def inherit(self, Certificate last):
        """Spare the first pass: the model stands where that one has concluded."""
        self.inherited = last.model is self.model and last.fresh and self.model.is_fresh()
        if self.inherited:
            copy(last.g, self.g, self.model.n)

    cdef double tolerance(self) noexcept nogil:
        cdef double size = fabs(self.fun + self.offset)
        return allowed_gap(self.deviance if self.deviance < size < INFINITY else size, self.rtol,
                           self.atol)

    cdef int need_deviance(self) except -1 nogil:
        """It costs a sweep, so it waits until it can decide."""
        cdef double penalty
        if self.atol < min(self.gap, self.residual) <= self.rtol * fabs(self.fun + self.offset):
            penalty = self.region.penalty(self.model.x)
            self.deviance = max(self.model.deviance(self.fun - penalty), 0.0) + penalty
        return 0

    cdef int measure(self) except -1 nogil:
        cdef double* x = self.model.x
        self.fun = self.model.value() + self.region.penalty(x)
        cdef bint inherited = self.inherited, at_start = self.best_fun == INFINITY
        if not inherited:
            self.model.gradient(self.g)
        self.inherited = False
        self.gradient_dot_x = simd.dot(self.g, x, self.model.n)
        self.gap = self.residual = self.region.residual(self.g, x, self.vertex)
        if self.runaway is not None:
            self.runaway.note(self.fun)
        if self.region.unbounded:
            self.gap = self.vouch(self.region.gap(self.g, x, self.vertex))
        self.uncertainty = UNCERTAINTIES * self.model.uncertainty()
        # Overflow proves nothing, and a gap below 0 is rounding.
        self.gap = max(self.gap, 0.0) if isfinite(self.gap + self.fun) else INFINITY
        self.gap += self.uncertainty
        self.residual = max(self.residual, 0.0) if isfinite(self.residual + self.fun) else INFINITY
        self.ceiling = min(self.ceiling, fabs(self.fun) + self.gap)
        self.fresh, self.effort = self.model.is_fresh(), -1
        self.need_deviance()
        cdef double tolerance = self.tolerance(), tie = max(tolerance, TIE * fabs(self.fun))
        self.at_best = self.fun < self.best_fun - tie or (
            self.residual < CLEARLY * self.best_residual and self.fun <= self.best_fun + tie)
        if self.at_best:
            self.best_residual, self.best_fun = self.residual, min(self.fun, self.best_fun)
            copy(x, self.best_x, self.model.n)
        if self.residual <= tolerance and not self.fresh:
            return self.certify()
        # A conjugate may show that a start needs no step, where rounding holds up its residual.
        if self.region.unbounded and (self.watched or self.residual <= tolerance or (
                at_start and self.model.traits.has_conjugate)):
            self.sharpen(FIRST_FINITE)
        elif self.region.unbounded and not inherited:
            self.sharpen(NO_PASS)
        return 1

    cdef int estimate(self, GradientSource source, bint with_value) except -1 nogil:
        self.gradient_dot_x = source.gradient(self.g)
        cdef double penalty = self.region.penalty(self.model.x)
        cdef double gap = self.gradient_dot_x + penalty - self.region.lmo(self.g, self.vertex)
        self.gap = self.residual = gap = max(gap, 0.0) if isfinite(gap) else INFINITY
        self.fun = NAN
        # The ceiling bounds |f| at the minimum, and so spares most values.
        if with_value or self.watched or gap <= max(self.atol, self.rtol * (self.ceiling + gap)):
            self.fun = self.model.value() + penalty
            self.ceiling = min(self.ceiling, fabs(self.fun) + gap)
        return self.certify() if isfinite(self.fun) and gap <= self.tolerance() else 1

    cdef int certify(self) except -1 nogil:
        self.region.repair(self.model.x)
        if self.model.evaluate():
            return self.measure()
        self.return_to_best()
        return 0

    cdef int sharpen(self, Effort effort) except -1 nogil:
        cdef double tolerance = self.tolerance()
        if self.effort >= <int>effort or self.dual_bound is None or self.gap <= tolerance:
            return 0
        self.effort = effort
        if isfinite(self.fun):
            self.gap = min(self.gap, self.uncertainty + self.vouch(self.dual_bound.gap(
                self.fun - self.region.penalty(self.model.x), self.g, tolerance, effort)))
        self.need_deviance()
        if self.gap <= self.tolerance() and not self.fresh:
            self.certify()
            self.sharpen(effort)
        return 0

    cdef double vouch(self, double gap) except? -1 nogil:
        if not gap < INFINITY:
            return INFINITY
        cdef double rounding = 0
        if not self.model.traits.opaque:  # the value holds half of x @ H @ x
            rounding = self.model.rounding(self.model.x) / 2
        if self.runaway is not None and (
                rounding > max(FEW_DIGITS * fabs(self.fun), self.tolerance())
                or self.runaway.is_lost(self.g)):
            return INFINITY
        return max(gap, 0.0) * (1 + 4 * DBL_EPSILON) + rounding

    cdef int return_to_best(self) except -1 nogil:
        """At the domain's edge, that point may have been inside only as its sums then rounded."""
        cdef double part = DBL_EPSILON
        while not self.model.move_to(self.best_x):
            if part > INWARD:
                with gil:
                    self.model.explain_stall()
                raise ValueError("the objective is no longer finite at a point where it was: "
                                 "its data changed during the solve")
            simd.axpby(max(1 - part, 0.0), self.best_x, min(part, 1.0), self.start, self.best_x,
                       self.model.n)
            self.region.repair(self.best_x)
            part *= INWARD
        return self.measure()

    cdef int has_run_off(self, bint stalled) except -1 nogil:
        if self.runaway is None:
            return 0
        if stalled and not self.at_best:
            self.return_to_best()
        if self.gap < INFINITY or not self.runaway.has_run_off(self.g, stalled):
            return 0
        self.sharpen(EVERY_BOUND)
        return self.gap == INFINITY

    def py_gradient(self):
        return to_array(self.g, self.model.n)

    cdef void expire(self) noexcept nogil:
        self.fresh = False

    cdef int verdict(self, int status) noexcept nogil:
        return CONVERGED if self.fresh and self.gap <= self.tolerance() else status

    cdef int conclude(self, int status) except -1 nogil:
        if not self.fresh:
            self.certify()
        if status == STALLED and self.gap > self.tolerance():
            with gil:
                self.model.explain_stall()
            if not self.at_best:
                self.return_to_best()
        if status == STALLED or self.region.unbounded:
            self.sharpen(EVERY_BOUND if status == STALLED else FIRST_FINITE)
        status = self.verdict(status)
        return last_word(status, self.fun + self.offset, self.gap, self.rtol, self.atol)
