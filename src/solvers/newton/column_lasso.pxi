# The lasso that the graphical lasso solves for each column, on the few entries that are in play.


ctypedef struct Regressor:
    Py_ssize_t index
    double coefficient
    double target, weight  # copies, so that a late sweep reads no matrix but W


@cython.final
cdef class ColumnLasso:
    """Minimises beta @ gram @ beta / 2 - target @ beta + fee @ abs(beta)."""
    cdef Py_ssize_t count, width, steps_left
    cdef uint64_t state
    cdef Arena arena
    cdef GrowingCholesky factor
    cdef (Py_ssize_t*) indices, order
    cdef const double** rows
    cdef (double*) gram, beta, fee, residual, scaling, move, slope, allowed, signs, taken

    def __init__(self, Py_ssize_t p):
        self.arena, self.factor = Arena(), GrowingCholesky(p)
        self.indices, self.order = self.arena.integers(p), self.arena.integers(p)
        self.rows = <const double**>self.arena.empty(p)
        self.gram, self.residual = self.arena.empty(p * (p + 8)), self.arena.empty(p + 8)
        self.beta, self.fee = self.arena.empty(p), self.arena.empty(p)
        self.scaling, self.move = self.arena.empty(p), self.arena.empty(p)
        self.slope, self.allowed = self.arena.empty(p + 8), self.arena.empty(p)
        self.signs, self.taken = self.arena.empty(p), self.arena.empty(p)

    cdef void pose(self, const double* W, Py_ssize_t stride, const Regressor* regressors,
                   Py_ssize_t count, double alpha) noexcept nogil:
        """The first `self.count` go on from beta, and the rest from their coefficients."""
        cdef Py_ssize_t a, b, width = (count + 7) // 8 * 8  # whole cache lines
        cdef Py_ssize_t* indices = self.indices
        cdef const double* source
        cdef double* gram = self.gram
        for a in range(self.count, count):
            indices[a], self.beta[a] = regressors[a].index, regressors[a].coefficient
            self.rows[a], self.fee[a] = W + indices[a] * stride, alpha * regressors[a].weight
        for a in range(count):
            source = self.rows[a]
            clear(gram + (a + 1) * width - 8, 8)
            for b in range(count):
                gram[a * width + b] = source[indices[b]]
            self.order[a], self.scaling[a] = a, 1 / source[indices[a]]
        self.count, self.width = count, width
        self.multiply(self.beta, self.residual)
        for a in range(count):
            self.residual[a] = regressors[a].target - self.residual[a]

    cdef void fit(self, Py_ssize_t first, Py_ssize_t last, double* out) noexcept nogil:
        """out[first:last] = those entries of W @ beta. It reads and writes whole cache lines."""
        cdef Lines rows = Lines(NULL, 0, self.rows, False)
        first, last = first // 8 * 8, (last + 7) // 8 * 8
        clear(out + first, last - first)
        simd.combine(&rows, 0, self.count, first, last, self.beta, out)

    cdef void solve(self, double tolerance) noexcept nogil:
        """Coordinate descent finds the signs, and conjugate gradients or a factor do the rest."""
        cdef Py_ssize_t a
        for a in range(self.count):  # errors that are large beside the fee make W indefinite
            self.allowed[a] = tolerance * min(1.0, 10 * self.fee[a] + 1e-9) + 4 * DBL_EPSILON
        self.steps_left = EASY_STEPS + self.count // 4
        while self.steps_left > 0:
            if self.polish():
                return
            self.descend()
            self.steps_left -= 2  # it costs more than a conjugate gradient step
        self.solve_exactly()

    cdef bint polish(self) noexcept nogil:
        """Conjugate gradients, while no sign changes. Returns whether the lasso is solved."""
        cdef Py_ssize_t a, count = self.count, width = self.width
        cdef const double* fee = self.fee
        cdef double* beta = self.beta
        cdef double* move = self.move
        cdef double* slope = self.slope
        cdef const double* allowed = self.allowed
        cdef double step, size, last_size = INFINITY
        cdef bint solved, entering, crossing
        clear(move, count)
        while True:
            solved, entering, crossing = True, False, False
            for a in range(count):
                if beta[a] != 0:
                    slope[a] = self.residual[a] - copysign(fee[a], beta[a])
                    solved &= fabs(slope[a]) <= allowed[a]
                else:
                    slope[a] = 0
                    entering |= fabs(self.residual[a]) - fee[a] > allowed[a]
            if solved or entering or self.steps_left == 0:
                return solved and not entering
            size = simd.dot(slope, slope, count)
            simd.axpby(1.0, slope, size / last_size, move, move, count)
            self.multiply(move, slope)
            step, last_size = size / simd.dot(move, slope, count), size
            for a in range(count):
                crossing |= beta[a] * (beta[a] + step * move[a]) < 0
            if crossing or not 0 < step < INFINITY:
                return False
            axpy(step, move, beta, count)
            axpy(-step, slope, self.residual, width)
            self.steps_left -= 1

    cdef void multiply(self, const double* v, double* out) noexcept nogil:
        cdef Lines rows = Lines(<const char*>self.gram, self.width * sizeof(double), NULL, False)
        clear(out, self.width)
        simd.combine(&rows, 0, self.count, 0, self.width, v, out)

    cdef void descend(self) noexcept nogil:
        """In a seeded shuffle: in a fixed order, one common factor stalls coordinate descent."""
        cdef Py_ssize_t a, k, other, count = self.count, width = self.width
        cdef Py_ssize_t* order = self.order
        cdef double* beta = self.beta
        cdef double best, reach, move
        for k in range(count):
            other = k + random_below(&self.state, count - k)
            a = order[other]
            order[k], order[other] = a, order[k]
            best = beta[a] + self.residual[a] * self.scaling[a]
            reach = self.fee[a] * self.scaling[a]
            best -= min(max(best, -reach), reach)
            move, beta[a] = best - beta[a], best
            if move != 0:
                axpy(-move, self.gram + a * width, self.residual, width)

    cdef void solve_exactly(self) noexcept nogil:
        """An active-set method, which ill-conditioning does not slow."""
        cdef Py_ssize_t a, worst
        cdef double excess, most
        self.factor.size = 0
        for a in range(self.count):
            if self.beta[a] != 0:
                self.release(a, self.beta[a])
        for _ in range(4 * self.count):  # rounding can make it cycle
            self.solve_face()
            worst, most = -1, 0
            for a in range(self.count):
                excess = fabs(self.residual[a]) - self.fee[a] - self.allowed[a]
                if self.beta[a] == 0 and excess > most:
                    worst, most = a, excess
            if worst < 0:
                return
            self.release(worst, self.residual[worst])

    cdef inline void release(self, Py_ssize_t a, double way) noexcept nogil:
        self.signs[a] = copysign(1, way)
        self.factor.append(a, self.gram + a * self.width, 1e-15 / self.scaling[a])

    cdef void solve_face(self) noexcept nogil:
        """Minimise over the factor's members, dropping those that reach 0 on the way."""
        cdef Py_ssize_t a, k, blocker = 0
        cdef const Py_ssize_t* members = self.factor.members
        cdef double t
        cdef double* move = self.move
        while blocker >= 0:
            for k in range(self.factor.size):
                a = members[k]
                move[k] = self.residual[a] - self.signs[a] * self.fee[a]
            self.factor.forward(move)
            self.factor.backward(move)
            t, blocker = 1, -1
            for k in range(self.factor.size):
                a = members[k]
                if self.signs[a] * (self.beta[a] + t * move[k]) <= 0:
                    t, blocker = -self.beta[a] / move[k] if move[k] else 0, k
            clear(self.taken, self.count)
            for k in range(self.factor.size):
                a = members[k]
                self.taken[a] = -self.beta[a] if k == blocker else t * move[k]
                self.beta[a] += self.taken[a]
            self.multiply(self.taken, self.slope)
            axpy(-1.0, self.slope, self.residual, self.width)
            if blocker >= 0:
                self.factor.remove(blocker)
