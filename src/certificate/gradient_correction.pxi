# Moves a gradient g to g + H d, with d such that chosen entries take given values.

cdef enum:
    WIDEST_FACTOR = 1000  # beyond this many entries, only the diagonal preconditions
    LEAST_STEPS = 4       # with a factor they are enough
    PLAIN_STEPS = 2       # of iterative refinement, before conjugate gradients

# No sum of floats is exactly 0. What is left of an entry counts as rounding within this many ulps
# of the terms that it sums, which is as if the data had been rounded once more.
cdef const double ROUNDINGS = 16
# Of the value. If x's size causes more, x may have gone on until a real slope seemed rounding.
cdef const double MOST_ROUNDING = 1e-8
cdef const double MOST_DRIFT = 1e-8  # of the cost, for the squared rounding of moves that cancel
cdef const double SINGULAR = 1e-13  # the factor's ridge, as a part of the diagonal


cdef double fenchel_gap(Model model, const double* d) except? -1 nogil:
    """An e for which the gradient plus H @ d is an e-subgradient."""
    with gil:
        direction = to_array(d, model.n)
        if not np.isfinite(direction).all():
            return INFINITY
        return model.py_segment(direction).py_fenchel_gap() if direction.any() else 0


cdef class GradientCorrection:
    cdef Model model
    cdef Timer timer
    cdef Py_ssize_t n, count
    cdef Py_ssize_t sure_steps  # taken even after the time limit
    cdef const Py_ssize_t* chosen
    cdef const double* wanted
    cdef double scale  # of the terms that the gradient sums, over the root of the diagonal
    cdef double drift  # the rounding of all moves, in the local norm
    cdef Arena arena
    cdef GrowingCholesky factor  # None for the diagonal alone
    cdef (double*) d, search, curved  # in the whole space
    cdef (double*) diagonal, miss, solved  # on the chosen entries

    def __init__(self, Model model, Timer timer, Py_ssize_t count, Py_ssize_t sure_steps):
        self.model, self.timer, self.n, self.count = model, timer, model.n, count
        self.sure_steps, self.arena = sure_steps, Arena()
        self.d, self.search = self.arena.zeros(self.n), self.arena.zeros(self.n)
        self.curved, self.diagonal = self.arena.empty(self.n), self.arena.zeros(count)
        self.miss, self.solved = self.arena.empty(count), self.arena.empty(count)

    cdef int factorise(self) except -1:
        cdef Py_ssize_t a, k = self.count
        cdef Py_ssize_t[::1] everything = np.arange(k, dtype=np.intp)
        cdef double* hessian = self.arena.empty(k * k)
        columns, rest = np.array(<Py_ssize_t[:k]>self.chosen), self.model.py_point()
        cdef double[::1] weights = np.append(rest[columns], 1.0)
        rest[columns] = 0
        # Only a model that takes an anchor could notice that the rest of x is missing.
        anchors = [rest] if self.model.traits.takes_anchor and rest.any() else []
        cdef Basis basis = Basis(self.n, columns, anchors, True)
        cdef Model part = self.model.restrict(basis, &weights[0], True).part
        self.factor = GrowingCholesky(k)
        with nogil:
            part.hessian(Minor(&everything[0], k, 0, False, hessian, INFINITY), NULL)
            for a in range(k):
                self.diagonal[a] = hessian[a * k + a]
                hessian[a * k + a] *= 1 + SINGULAR
                self.miss[a], self.factor.members[a] = SINGULAR * self.diagonal[a] or 1.0, a
            self.factor.extend(k, hessian, k, self.miss)
        return 0

    cdef double run(self, const Py_ssize_t* chosen, const double* wanted, double value,
                    double enough, double* g) except? -1 nogil:
        """Returns an e for which the new g is an e-subgradient."""
        cdef Py_ssize_t a, j
        self.chosen, self.wanted = chosen, wanted
        cdef double rounding = self.model.rounding(self.model.x)
        self.scale = sqrt(fabs(value))
        if rounding <= max(MOST_ROUNDING * fabs(value), enough):
            self.scale += sqrt(rounding / DBL_EPSILON)
        if 1 < self.count <= WIDEST_FACTOR:
            with gil:
                self.factorise()
        elif self.count > 1 and self.model.diagonal(self.curved):
            for a in range(self.count):
                self.diagonal[a] = self.curved[chosen[a]]
        self.descend(enough, g)
        cdef double cost = fenchel_gap(self.model, self.d)
        rounding = self.model.rounding(self.d) if cost < INFINITY else 0
        if ROUNDINGS * rounding > cost + DBL_EPSILON * self.scale * self.scale:
            return INFINITY  # H @ d is mostly rounding
        if self.drift * self.drift > MOST_DRIFT * cost + DBL_EPSILON * DBL_EPSILON * fabs(value):
            return INFINITY  # the new g and its cost no longer belong to the same d
        self.gather_misses(g)
        for a in range(self.count):
            j = chosen[a]
            if self.is_rounding(a):
                cost, g[j] = cost + fabs(self.miss[a] * self.model.x[j]), wanted[j]
        return cost + rounding

    cdef int descend(self, double enough, double* g) except -1 nogil:
        """Conjugate gradients. They diverge on rounding that is outside the range of a singular H,
        so a factor's first steps are taken as they are, and a step that does harm is undone.
        """
        cdef Py_ssize_t a, j, steps
        cdef double size, curvature, step = 0, last_size = INFINITY
        cdef double miss_cost, last_miss_cost = INFINITY
        cdef Py_ssize_t limit = LEAST_STEPS + (10 * self.count if self.factor is None else 6)
        for steps in range(limit):
            miss_cost = self.gather_misses(g)
            if miss_cost > last_miss_cost:
                self.move(-step, g)
            if miss_cost > last_miss_cost or miss_cost <= enough / 8 or (
                    steps >= self.sure_steps and self.timer.expired()):
                break
            size = self.precondition()
            for a in range(self.count):
                j = self.chosen[a]
                self.search[j] = self.solved[a] + size / last_size * self.search[j]
            if not isfinite(size + simd.dot(self.search, self.search, self.n)):
                break
            self.model.hessp(self.search, self.curved)
            curvature = simd.dot(self.search, self.curved, self.n)
            step, last_size, last_miss_cost = size / curvature, size, miss_cost
            if self.factor is not None and steps < PLAIN_STEPS:
                step, last_size = 1, INFINITY
            if not (0 < step and fabs(step * step * curvature) < miss_cost):  # it would cost more
                break
            if steps == 0 and simd.dot(self.diagonal, self.diagonal, self.count) == 0:
                for a in range(self.count):  # for want of a diagonal, this direction's curvature
                    self.diagonal[a] = curvature / size
                last_size = INFINITY
            self.move(step, g)
        return 0

    cdef void move(self, double step, double* g) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.count):
            self.drift += DBL_EPSILON * sqrt(self.diagonal[a]) * fabs(
                step * self.search[self.chosen[a]])
        axpy(step, self.search, self.d, self.n)
        axpy(step, self.curved, g, self.n)

    cdef inline bint is_rounding(self, Py_ssize_t a) noexcept nogil:
        return fabs(self.miss[a]) <= ROUNDINGS * DBL_EPSILON * (
            sqrt(self.diagonal[a]) * self.scale + fabs(self.wanted[self.chosen[a]])) < INFINITY

    cdef double gather_misses(self, const double* g) noexcept nogil:
        """Returns what it would cost to neglect them, or inf if one is more than rounding."""
        cdef Py_ssize_t a
        cdef double cost = 0
        for a in range(self.count):
            self.miss[a] = self.wanted[self.chosen[a]] - g[self.chosen[a]]
            cost += fabs(self.miss[a] * self.model.x[self.chosen[a]])
            if not self.is_rounding(a):
                cost = INFINITY
        return cost

    cdef double precondition(self) noexcept nogil:
        cdef Py_ssize_t a
        for a in range(self.count):
            self.solved[a] = self.miss[a]
            if self.factor is None and self.diagonal[a] > 0:
                self.solved[a] /= self.diagonal[a]
        if self.factor is not None:
            self.factor.forward(self.solved)
            self.factor.backward(self.solved)
        return simd.dot(self.miss, self.solved, self.count)
