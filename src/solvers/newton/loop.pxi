# The one loop of the second-order methods: a pass, a working set, Newton steps on that set.


cdef inline double largest(const double* v, Py_ssize_t n) noexcept nogil:
    return fabs(v[simd.extreme(v, n, True)])


cdef class Corrective:
    cdef Progress progress
    cdef Certificate certificate
    cdef Strategy strategy
    cdef WorkingSet working
    cdef readonly Corrector corrector
    cdef Restriction restriction  # None for the whole space
    cdef Model part
    cdef Segment segment
    cdef Atom target, vertex
    cdef Arena arena
    cdef (double*) g, d, previous
    cdef double gain, noise, step
    cdef Py_ssize_t unseen  # steps since the last sure sign of progress
    cdef bint resumed       # from the solution of a problem that differs little

    def __init__(self, Progress progress, str method, bint warm=True, bint wide=False,
                 claim_cores=None):
        """`warm`: the user chose the start. `wide`: many entries will be non-zero.

        claim_cores() holds BLAS to one thread for the rest of the solve, and returns our threads.
        """
        self.progress, self.certificate = progress, progress.certificate
        self.strategy = Strategy(method, claim_cores)
        self.strategy.begin(progress)
        self.corrector = self.strategy.first(wide)
        self.working = self.strategy.working_set(self.corrector, warm)

    def resume(self, Progress progress):
        """Turn to the same model under a slightly different penalty, with all that is known."""
        progress.certificate.inherit(self.certificate)
        self.progress = self.corrector.progress = progress
        self.certificate, self.resumed, self.gain = progress.certificate, True, 0
        self.strategy.begin(progress)
        self.working.resume(self.certificate)

    def run(self):
        cdef int status
        with nogil:
            status = self.progress.finish(self.iterate())
        return status

    cdef int iterate(self) except -1 nogil:
        cdef int status, idle = 0
        cdef double lowest = INFINITY, last_gain = INFINITY, strictness = FIRST_STRICTNESS
        cdef double fun, least = INFINITY
        cdef bint keep_drift, risen
        cdef bint lost = False  # rounding has put x outside the domain or the set
        self.certificate.measure()
        while True:
            status = self.progress.report()
            if status != RUNNING:
                return status
            # Far out, each pass rounds anew, and undoing that seems a gain that f does not show.
            fun, least = self.certificate.fun, min(least, self.certificate.fun)
            risen = self.certificate.region.unbounded and (
                fun - least > DROWNED * DBL_EPSILON * fabs(fun))
            if self.certificate.residual < NEW_LOW * lowest or self.gain > DBL_EPSILON * fabs(fun):
                self.unseen = 0
            if lost:
                idle = PATIENCE
            elif self.certificate.residual < NEW_LOW * lowest or (
                    self.gain > self.noise + self.certificate.uncertainty and not risen
                    and self.unseen < MAX_UNSEEN):
                idle, lowest = 0, min(lowest, self.certificate.residual)
            else:
                idle += 1
                self.corrector.doubt()
            if self.is_drowned(idle):
                return STALLED
            with gil:
                if self.renew(idle == PATIENCE):
                    idle = 0
                elif idle == PATIENCE:
                    return UNBOUNDED if self.certificate.has_run_off(True) else STALLED
                if self.progress.termination.expired():  # with many entries, that took long
                    return TIME_LIMIT
                self.restrict()
            if self.working.promising == 0 and self.progress.nit:
                strictness = max(strictness / 4, LAST_STRICTNESS)  # the last goal was too high
            keep_drift = self.correct(strictness)
            if self.step == 0 and self.progress.termination.expired() and self.has_stayed():
                return TIME_LIMIT
            self.progress.stepped(self.step)
            self.corrector.step = self.step
            lost = self.gain < 0 or not (
                self.lift(keep_drift) and self.certificate.region.holds(self.certificate.model.x))
            if lost:
                self.certificate.return_to_best()
                continue
            self.certificate.measure()
            # A gain that does not shrink is the sign of a ray; other solves are spared the test.
            if self.gain > last_gain / 2 and self.certificate.has_run_off(False):
                return UNBOUNDED
            last_gain = self.gain
            if self.corrector.takes_steps:  # its residual falls unevenly, and is not held up
                self.certificate.sharpen(NO_PASS)
            elif self.gain < self.certificate.tolerance() and (
                    self.certificate.residual > HELD_UP * lowest):
                self.certificate.sharpen(EVERY_BOUND)

    cdef bint has_stayed(self) noexcept nogil:
        """Whether the last pass still describes x, with no need of the model's state."""
        return self.certificate.at_best and not self.certificate.region.unbounded and memcmp(
            self.certificate.best_x, self.certificate.model.x,
            self.certificate.model.n * sizeof(double)) == 0

    cdef bint is_drowned(self, int idle) noexcept nogil:
        """Whether float32 puts the tolerance out of reach, and little more is to be had."""
        cdef double uncertainty = self.certificate.uncertainty
        return uncertainty > self.certificate.tolerance() and (
            idle > 0 or self.certificate.gap <= 2 * uncertainty)

    cdef int renew(self, bint stalled) except -1:
        """Choose the next working set. Returns whether the method has changed."""
        if not stalled:
            self.working.renew(not self.corrector.needs_hessian)
        other = self.strategy.reconsider(self.working, self.corrector, stalled)
        if other is not None:
            self.working, self.corrector = self.strategy.working_set(other, True), other
            self.working.resume(self.certificate)
            self.working.renew(not other.needs_hessian)
        self.corrector.allowance = self.strategy.allowance
        return other is not None

    cdef int restrict(self) except -1:
        self.restriction = self.segment = None  # their copies are freed before the next are made
        self.part = self.certificate.model
        if self.working.basis is not None:
            self.working.basis.deadline = self.progress.termination.deadline
            self.restriction = self.part.restrict(self.working.basis, &self.working.weights[0],
                                                  self.corrector.needs_hessian)
            self.part = self.restriction.part
        cdef Py_ssize_t size = self.part.n
        if not self.corrector.takes_steps:
            self.segment, self.target, self.vertex = self.part.segment(), Atom(size), Atom(size)
            self.arena = Arena()
            self.g = self.arena.empty(3 * size)
            self.d, self.previous = self.g + size, self.g + 2 * size
        return self.corrector.bind(self.part, self.working.region, self.working.basis)

    cdef int correct(self, double strictness) except -1 nogil:
        """Newton steps on the working set. Returns whether the next pass may keep their drift."""
        if self.corrector.takes_steps:
            self.gain, self.step = self.corrector.descend(), 1
            self.noise = DROWNED * DBL_EPSILON * fabs(self.certificate.fun)
            return False
        cdef double goal = strictness * self.certificate.tolerance()
        cdef double cost = 0 if self.restriction is None else self.restriction.relative_cost
        cdef double residual = INFINITY, last_residual = INFINITY, gain = INFINITY
        cdef double size, farthest = FARTHEST
        cdef int steps, limit = MAX_NEWTON_STEPS
        # While many atoms are still entering, the next pass will undo any finer work.
        cdef bint entering = not self.working.complete and self.working.promising > FEW_ENTERING
        entering &= not (self.resumed and self.working.has_all_gainful)
        cdef bint hasty = self.corrector.needs_hessian and entering and cost > MOST_OF_DATA
        if not self.corrector.needs_hessian:
            goal = max(goal, PROJECTED_GOAL * self.certificate.residual)
        elif entering:
            goal = max(goal, (COARSE_GOAL if cost > DEAR_WORKING_SET else FINE_GOAL)
                       * self.certificate.residual)
        if hasty or not self.corrector.needs_hessian:
            limit = 1
        self.gain = self.step = 0
        self.working.reduce(self.certificate.g, self.g)
        for steps in range(limit):
            if steps:
                self.part.gradient(self.g)
            if limit > 1:
                residual = self.working.region.residual(self.g, self.part.x, self.vertex)
            if steps and (residual <= goal or (
                    gain <= self.noise and not residual < last_residual / 2)):
                break
            self.corrector.direction(self.g, self.d)
            gain, last_residual = self.search(farthest), residual
            if gain < 0 and steps == 0 and not self.progress.termination.expired():
                gain = self.rescue()
            if gain < 0 or self.progress.termination.expired():
                break
            self.gain += gain
            size = largest(self.part.x, self.part.n)
            if size > farthest:
                break
            # A ray shows best between two points that are both on it, and only passes are seen.
            if steps == 0 and self.certificate.runaway is not None:
                farthest = min(farthest, OUTGROWN * size or farthest)
        return hasty

    cdef double search(self, double farthest) except? -2 nogil:
        """Step along d, and return the gain in f, or -1 if no step helps."""
        cdef Py_ssize_t j, n = self.part.n
        cdef double* x = self.part.x
        cdef double slope = simd.dot(self.g, self.d, n), t = 1, change, further, longest
        cdef double rounding = 0, span = 1  # of the curvature; x's size in steps, up to 1
        slope += self.working.region.penalty_change(x, self.d, 1)
        self.noise = self.certificate.region.noise()
        for j in range(n):
            self.noise += 8 * DBL_EPSILON * fabs(self.g[j]) * (fabs(x[j]) + fabs(self.d[j]))
        self.corrector.curvature = NAN
        self.target.assign(self.d)
        if self.target.count == 0 or not slope <= self.noise < INFINITY:
            return -1
        self.noise = max(self.noise, DBL_EPSILON * self.certificate.tolerance())
        if self.working.region.unbounded:
            rounding = DROWNED * self.part.rounding(self.d)
            span = min(1.0, (largest(x, n) or 1) / largest(self.d, n))
        self.segment.aim(self.target, 0.0)
        change = self.change(t)
        cdef bint barred = change == INFINITY
        if barred and self.spare_vanishing():
            return self.search(farthest)
        while not change + t * t * rounding <= t * (ARMIJO * slope + self.noise):
            t = min(shorter_step(t), LONGEST_TRIAL * span)
            if not t > SHORTEST_STEP * span:
                return -1
            change = self.change(t)
        # To close in on the domain's edge is progress, however little it gains.
        self.unseen = 0 if barred else self.unseen + 1
        self.noise *= 0 if barred and t >= 0.5 else max(t, span)
        if rounding:
            self.noise += t * sqrt(rounding) * sqrt(self.part.rounding(x))
        # A slope below the rounding of f may be the gradient's own, along a level ray.
        if t == 1 and change < FLATTER * slope - max(self.noise,
                                                     DBL_EPSILON * fabs(self.certificate.fun)):
            longest = min(self.working.region.longest_step(x, self.d),
                          4 * farthest / largest(self.d, n))
            while 2 * t <= longest:
                further = self.change(2 * t)
                if not further + 3 * t * t * rounding < change:
                    break
                t, change = 2 * t, further
        if barred:
            self.corrector.curvature = INFINITY
        elif change - t * slope > DROWNED * self.noise:
            self.corrector.curvature = 2 * (change - t * slope) / (t * t)
        return self.take(t, change)

    cdef bint spare_vanishing(self) noexcept nogil:
        """Hold entries that d takes to a bound of 0, and that are too small to matter. An entropy's
        can have hundreds of digits still to fall, and would cut every step short. One without a
        slope is none of those, and may only be keeping count of a vertex.
        """
        cdef Py_ssize_t j, n = self.part.n
        cdef const double* x = self.part.x
        cdef double tiny = DBL_EPSILON * largest(x, n)
        cdef double cheap = max(self.noise, self.certificate.tolerance() / n * FINE_GOAL)
        cdef bint any_held = False
        for j in range(n):
            if 0 < x[j] < tiny and self.d[j] == -x[j] and self.g[j] and (
                    fabs(self.g[j] * x[j]) < cheap):
                self.d[j], any_held = 0, True
        return any_held

    cdef double change(self, double t) except? -1 nogil:
        return self.segment.change(t, BARRIER_FLOOR) + self.working.region.penalty_change(
            self.part.x, self.segment.d, t)

    cdef double rescue(self) except? -2 nogil:
        """A Frank-Wolfe step, for points so near a barrier that the Hessian overflows."""
        cdef double change, t = 0.5
        self.working.region.residual(self.g, self.part.x, self.vertex)
        self.segment.aim(self.vertex, 1.0)
        while t > SHORTEST_RESCUE:
            change = self.change(t)
            if change < -SHORTEST_RESCUE * fabs(self.certificate.fun):
                self.noise = 0
                return self.take(t, change)
            t /= 16
        return -1

    cdef double take(self, double t, double change) except? -2 nogil:
        self.step = t
        copy(self.part.x, self.previous, self.part.n)
        if not self.segment.advance(t):  # the trial point was in the domain only by rounding
            self.part.move_to(self.previous)
            return -1
        if t == 1:
            self.working.region.land(self.previous, self.d, self.part.x)
        self.working.region.repair(self.part.x)
        return max(-change, 0.0)

    cdef int lift(self, bint keep_drift) except -1 nogil:
        """Put the whole model where its restriction stands. Returns 0 outside the domain."""
        if self.restriction is None:
            return self.part.evaluate()
        self.working.keep(self.part.x)
        self.working.basis.lift(self.part.x, self.certificate.model.x)
        return self.restriction.commit(keep_drift)
