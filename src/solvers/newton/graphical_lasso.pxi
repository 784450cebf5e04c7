# Block coordinate ascent on the dual of the graphical lasso (Friedman, Hastie and Tibshirani),
# over-relaxed, and on each connected component of abs(S) > alpha * weights apart. Its result is
# only a start, which the certificate judges.

cdef const double LONGEST_STRETCH = 1.001  # of W - S; a longer one could make W indefinite
cdef const double DRIFT = 2  # a column moves about as far in the updates of others as in its own
cdef const double FREE_MISMATCH = 1e-6  # of W and S where there is no weight, that is rounding


def link_variables(const double[:, :] S, const double[:, :] weights, const double[:, :] start):
    """Prim's order of the variables, in which the components at every alpha are unbroken runs.

    Also the alpha below which each is linked to those before it, and the highest finite ratio of S
    to its weight. Both are symmetric. Non-zero entries of `start`, if any, always link.
    """
    cdef Py_ssize_t i, j, k, rest, best = 0, p = S.shape[0]
    cdef Py_ssize_t[::1] members = np.arange(p, dtype=np.intp)
    cdef double[::1] links = np.zeros(p)
    cdef double ratio, strongest, highest = 0
    with nogil:
        for k in range(p):
            members[k], members[best] = members[best], members[k]
            links[k], links[best] = links[best], links[k]
            i, strongest = members[k], -1
            for rest in range(k + 1, p):
                j = members[rest]
                ratio = fabs(S[i, j] / weights[i, j])  # a weight may be -0.0
                highest = max(highest, ratio if ratio < INFINITY else 0)
                if start is not None and start[i, j] != 0:
                    ratio = INFINITY
                links[rest] = ratio if ratio > links[rest] else links[rest]
                if links[rest] > strongest:
                    best, strongest = rest, links[rest]
    return members.base, links.base, highest


@cython.final
cdef class GraphicalLasso:
    """Its matrices are in the members' order, and in units that give W about a unit diagonal.
    Only their blocks are ever written, and not those of a single variable.
    """
    cdef Py_ssize_t p, stride
    cdef readonly double alpha
    # From the last sweep: X's weighted norm, how far X moved, and a lower bound on ln det W.
    cdef readonly double norm, change, log_pivots
    cdef const double[:, :] given_S, given_weights
    cdef const Py_ssize_t[::1] members
    cdef const double[::1] links
    cdef Arena arena
    cdef ColumnLasso lasso
    cdef (Py_ssize_t*) first, last  # of each variable's block
    cdef (double*) units, variances, own_weights, pivots, fitted, slack
    cdef (double*) S, weights, W  # W estimates inverse(X)
    # Row j regresses variable j on counts[j] others.
    cdef (Py_ssize_t*) counts, queue
    cdef Regressor* regressors
    cdef double* leeway  # how far each column of W may move before another entry could enter

    def __init__(self, const double[:, :] S, const double[:, :] weights,
                 const Py_ssize_t[::1] members, const double[::1] links, double alpha):
        """Stands at the alpha where X is diagonal. `alpha` only sets the units."""
        cdef Py_ssize_t i, j, p = S.shape[0]
        self.given_S, self.given_weights, self.members, self.links = S, weights, members, links
        self.p, self.stride = p, (p + 7) // 8 * 8 | 8  # or a column could share one cache set
        self.arena, self.lasso, self.alpha = Arena(), ColumnLasso(p), 0
        self.first, self.last = self.arena.integers(p), self.arena.integers(p)
        self.units, self.variances = self.arena.empty(p), self.arena.empty(p)
        self.own_weights, self.pivots = self.arena.empty(p), self.arena.empty(p)
        self.fitted, self.slack = self.arena.empty(p + 8), self.arena.empty(p)
        self.counts, self.W = self.arena.integers(p), self.arena.empty(7 * p * self.stride)
        self.S, self.weights = self.W + p * self.stride, self.W + 2 * p * self.stride
        self.regressors = <Regressor*>(self.W + 3 * p * self.stride)
        self.queue, self.leeway = self.arena.integers(p), self.arena.zeros(p)
        for j in range(p):
            i = members[j]
            self.units[j] = 1 / sqrt(S[i, i] + alpha * weights[i, i])
            self.variances[j] = S[i, i] * self.units[j] * self.units[j]
            self.own_weights[j] = weights[i, i] * self.units[j] * self.units[j]
            self.first[j], self.last[j], self.pivots[j] = j, j + 1, 1

    cdef inline double variance(self, Py_ssize_t j) noexcept nogil:
        return self.variances[j] + self.alpha * self.own_weights[j]

    cdef void regroup(self, double alpha) noexcept nogil:
        """Take the components at this alpha as the blocks. W is 0 between those that merge."""
        cdef Py_ssize_t i, j, count, first = 0, last
        for last in range(1, self.p + 1):
            if last == self.p or not self.links[last] > alpha:
                for j in range(first, last):
                    if last - first > 1 and self.last[j] - self.first[j] == 1:
                        self.load(j, j, j + 1)
                    self.load(j, first, self.first[j])
                    self.load(j, self.last[j], last)
                    if first != self.first[j] or last != self.last[j]:
                        self.first[j], self.last[j], self.leeway[j] = first, last, 0
                        if last - first > 1:  # the rest of the block's cache lines
                            clear(self.W + j * self.stride + first // 8 * 8, first % 8)
                            clear(self.W + j * self.stride + last, -last & 7)
                        count, self.counts[j] = self.counts[j], 0
                        for i in range(j * self.stride, j * self.stride + count):
                            if first <= self.regressors[i].index < last:
                                self.enlist(j, self.regressors[i].index,
                                            self.regressors[i].coefficient)
                first = last

    cdef void load(self, Py_ssize_t j, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i, other, own = self.members[j], row = j * self.stride
        cdef double unit
        for i in range(first, last):
            other, unit = self.members[i], self.units[i] * self.units[j]
            self.S[row + i], self.W[row + i] = self.given_S[own, other] * unit, 0
            self.weights[row + i] = self.given_weights[own, other] * unit

    def resume(self, const double[:, :] X, double alpha):
        """Stand at X, whose entries must all link. Returns whether it is positive definite."""
        cdef Py_ssize_t i, j, first, row
        cdef int order, info, stride = <int>self.stride
        cdef double* W = self.W
        with nogil:
            self.regroup(DBL_MAX)
            for j in range(self.p):
                if self.last[j] - self.first[j] > 1:
                    for i in range(self.first[j], j + 1):
                        W[j * self.stride + i] = X[self.members[j], self.members[i]] / (
                            self.units[i] * self.units[j])
                elif not X[self.members[j], self.members[j]] > 0:
                    with gil:
                        return False
            for first in range(self.p):
                order, row = <int>(self.last[first] - first), first * (self.stride + 1)
                if first == self.first[first] and order > 1:
                    dpotrf(b"U", &order, W + row, &stride, &info)
                    if info:
                        with gil:
                            return False
                    dpotri(b"U", &order, W + row, &stride, &info)
                    check_signals()
            for j in range(self.p):
                for i in range(self.first[j], j):
                    W[i * self.stride + j] = W[j * self.stride + i]
            self.match_free_variances()
            for j in range(self.p):
                if self.last[j] - self.first[j] > 1:
                    self.take_regression(j, X, alpha)
                self.pivots[j] = self.units[j] ** 2 / X[self.members[j], self.members[j]]
        return True

    cdef void match_free_variances(self) noexcept nogil:
        """Where the diagonal has no weight W must have S's. Rescaling keeps it definite."""
        cdef Py_ssize_t i, j
        for j in range(self.p):
            self.fitted[j] = 1
            if self.own_weights[j] == 0 and self.last[j] - self.first[j] > 1:
                self.fitted[j] = sqrt(self.variances[j] / self.W[j * (self.stride + 1)])
        for j in range(self.p):
            if self.last[j] - self.first[j] > 1:
                for i in range(self.first[j], self.last[j]):
                    self.W[j * self.stride + i] *= self.fitted[i] * self.fitted[j]

    cdef void take_regression(self, Py_ssize_t j, const double[:, :] X,
                              double alpha) noexcept nogil:
        """Keeps the entries that could be active at alpha, and raises our own to what W needs."""
        cdef Py_ssize_t i, own = self.members[j], row = j * self.stride
        cdef double entry, excess
        for i in range(self.first[j], self.last[j]):
            entry, excess = X[own, self.members[i]], self.W[row + i] - self.S[row + i]
            if self.weights[row + i] or fabs(excess) > FREE_MISMATCH:
                self.alpha = max(self.alpha, fabs(excess / self.weights[row + i]))
            if entry and i != j and (
                    2 * copysign(1, entry) * excess + FREE_MISMATCH
                    >= alpha * self.weights[row + i]):
                self.enlist(j, i, -entry / X[own, own] * self.units[j] / self.units[i])

    cdef inline void enlist(self, Py_ssize_t j, Py_ssize_t i, double coefficient) noexcept nogil:
        cdef Py_ssize_t row = j * self.stride
        self.regressors[row + self.counts[j]] = Regressor(
            i, coefficient, self.S[row + i], self.weights[row + i])
        self.counts[j] += 1

    def aim(self, double alpha):
        """W - S follows the alpha, which keeps W feasible, and definite as long as alpha falls."""
        cdef Py_ssize_t j, start
        cdef double shrinkage
        with nogil:
            for j in range(self.p):  # what is about to be linked is within this alpha of S
                if j and self.first[j] == j:
                    self.alpha = max(self.alpha, self.links[j])
            shrinkage = alpha / self.alpha if alpha < LONGEST_STRETCH * self.alpha else 1
            for j in range(self.p):
                self.leeway[j] -= fabs(alpha - self.alpha) / alpha
            self.regroup(alpha)
            self.alpha = alpha
            for j in range(self.p):
                start = j * self.stride + self.first[j]
                if self.last[j] - self.first[j] > 1:
                    simd.axpby(shrinkage, self.W + start, 1 - shrinkage, self.S + start,
                               self.W + start, self.last[j] - self.first[j])
                    self.W[j * (self.stride + 1)] = self.variance(j)

    def sweep(self, double tolerance, double lenience, double relaxation, double seconds):
        """Update each column of W. Returns False on a breakdown, or if late.

        An entry that exceeds its fee by less than the part `lenience` waits for the next sweep.
        """
        cdef Py_ssize_t j
        cdef Timer timer = Timer(seconds)
        cdef bint sound = True
        self.norm = self.change = self.log_pivots = 0
        with nogil:
            for j in range(self.p):
                if self.last[j] - self.first[j] == 1:
                    self.pivots[j] = self.variance(j)
                else:
                    self.update(j, tolerance, lenience, relaxation)
                if not self.pivots[j] > 0 or (j % 4 == 0 and timer.expired()):
                    sound = False
                    break
                self.norm += self.own_weights[j] / self.pivots[j]
                self.log_pivots += log(self.pivots[j] / self.units[j] / self.units[j])
        return sound and isfinite(self.norm + self.change)

    cdef void update(self, Py_ssize_t j, double tolerance, double lenience,
                     double relaxation) noexcept nogil:
        cdef Py_ssize_t i, stride = self.stride, first = self.first[j], last = self.last[j]
        cdef double* row = self.W + j * stride
        cdef double* column = self.W + j
        self.lasso.count = 0
        while True:
            self.lasso.pose(self.W, stride, self.regressors + j * stride, self.counts[j],
                            self.alpha)
            self.lasso.solve(tolerance)
            self.lasso.fit(first, last, self.fitted)
            self.fitted[j] = row[j]
            self.leeway[j] -= DRIFT * sqrt(
                simd.distance2(self.fitted + first, row + first, last - first))
            if self.leeway[j] > 0 or not self.recruit(j, lenience):
                break
        self.keep_regression(j)
        simd.axpby(relaxation, self.fitted + first, 1 - relaxation, row + first, row + first,
                   last - first)
        for i in range(first, last):
            column[i * stride] = row[i]

    cdef bint recruit(self, Py_ssize_t j, double lenience) noexcept nogil:
        """Enlist the entries where the fit is too far from S. Returns whether any is urgent."""
        cdef Py_ssize_t a, i, waiting = 0, first = self.first[j], last = self.last[j]
        cdef const double* S = self.S + j * self.stride
        cdef const double* weights = self.weights + j * self.stride
        cdef const double* fitted = self.fitted
        cdef double* slack = self.slack
        cdef double unused, alpha = self.alpha
        cdef bint urgent = False
        for i in range(first, last):
            slack[i] = alpha * weights[i] - fabs(S[i] - fitted[i])
        slack[j] = INFINITY
        for a in range(self.lasso.count):
            slack[self.lasso.indices[a]] = INFINITY
        self.leeway[j] = slack[first + simd.extreme(slack + first, last - first, False)]
        if not self.leeway[j] < 0:
            return False
        for i in range(first, last):
            if slack[i] < 0:
                self.queue[waiting] = i
                urgent |= slack[i] < -lenience * alpha * weights[i]
                waiting += 1
        # Most of the entries that ask to enter at first are explained by the best few.
        waiting = take_lowest(self.queue, waiting, slack, NULL,
                              max(self.lasso.count, <Py_ssize_t>NEW_ATOMS), &unused)
        for a in range(waiting):
            self.enlist(j, self.queue[a], 0)
        return urgent

    cdef void keep_regression(self, Py_ssize_t j) noexcept nogil:
        """Take the lasso's solution, and drop the entries that it has left at 0."""
        cdef Py_ssize_t a, count = 0
        cdef Regressor* regressors = self.regressors + j * self.stride
        cdef double beta, pivot = self.variance(j), norm = 0, change = 0
        for a in range(self.counts[j]):
            beta = self.lasso.beta[a] if a < self.lasso.count else 0
            pivot -= beta * self.fitted[regressors[a].index]
            norm += regressors[a].weight * fabs(beta)
            change += regressors[a].weight * fabs(beta - regressors[a].coefficient)
            regressors[a].coefficient = beta
            regressors[count] = regressors[a]
            count += beta != 0 or a >= self.lasso.count
        if count < self.counts[j]:
            self.leeway[j] = 0
        self.norm += norm / pivot
        self.change += (self.alpha * change + fabs(pivot - self.pivots[j])) / pivot
        self.counts[j], self.pivots[j] = count, pivot

    def precision(self, const Py_ssize_t[::1] starts, Py_ssize_t size, double stretch):
        """X with its weighted entries stretched, packed by blocks that are unions of our own."""
        cdef Py_ssize_t a, i, j, k, e = 0
        cdef double[::1] flat = np.zeros(size)
        cdef Py_ssize_t[::1] row_start = integers(self.p)
        for k in range(starts.shape[0] - 1):
            for j in range(starts[k], starts[k + 1]):
                row_start[j], flat[e] = e - j, self.units[j] * self.units[j] / self.pivots[j]
                flat[e] *= stretch if self.own_weights[j] else 1
                e += starts[k + 1] - j
        for j in range(self.p):
            for a in range(j * self.stride, j * self.stride + self.counts[j]):
                i = self.regressors[a].index
                flat[row_start[min(i, j)] + max(i, j)] -= (
                    self.regressors[a].coefficient / self.pivots[j] * self.units[i] * self.units[j]
                    / M_SQRT2 * (stretch if self.regressors[a].weight else 1))
        return flat.base
