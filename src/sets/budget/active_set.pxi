# A primal active-set method for a quadratic model over a Budget. It works on the step d and not
# on x + d, so that a tiny step keeps all its digits.
#
# With many entries a pivot changes many at once, and the model still falls at each: entries are
# released in batches, and a step bends at each end of a piece for as long as it leads downhill.

cdef enum:
    THE_BUDGET = -2
    SEVERAL = -3
    MANY_ENTRIES = 48  # with fewer, single pivots are as fast
    TIMED_ROWS = 512   # of the factor, between two looks at the clock
    WIDE_FACE = 128    # from here on, the face's own equations give most of a product with H

cdef const double NO_CURVATURE = 1e-100  # of the slope over the range; with less, steps overflow
cdef const double RIDGE_GROWTH = 30      # each time that noise proves to outweigh the ridge
cdef const double MOST_RIDGE = 1e-3      # of the curvature
cdef const double WORN = 0.25            # of its first spending, the least that `relief` may keep
cdef const double MOST_TURNOVER = 1e3    # of `relief`, for each unit spent: it rounds the budget


cdef class ActiveSet(QuadraticProgram):
    cdef Budget region
    cdef const Entries* e
    cdef Arena arena
    cdef GrowingCholesky factor
    cdef Py_ssize_t k, batch
    cdef const Py_ssize_t* chosen
    cdef (Py_ssize_t*) state, listed
    cdef Piece* pieces   # of the free entries
    cdef double* places  # of the fixed ones, exactly; of a free one, the end that it heads for
    cdef (double*) hessian, x, g, ridge, d, residual
    cdef (double*) a, b  # by position in the factor
    # The step; and the cheapest move that spends one unit. Each with its product with H.
    cdef (double*) step, step_image, relief, relief_image
    cdef double slack, multiplier, noise_ridge
    cdef bint tight, binds

    def __init__(self, Budget region):
        cdef Py_ssize_t n = region.n
        self.region, self.arena = region, Arena()
        self.e, self.x = &region.e, self.arena.empty(19 * n)
        self.places, self.g, self.ridge = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.d, self.residual, self.a = self.x + 4 * n, self.x + 5 * n, self.x + 6 * n
        self.b, self.step, self.step_image = self.x + 7 * n, self.x + 8 * n, self.x + 9 * n
        self.relief, self.relief_image = self.x + 10 * n, self.x + 11 * n
        self.state, self.listed = <Py_ssize_t*>(self.x + 12 * n), <Py_ssize_t*>(self.x + 13 * n)
        self.pieces = <Piece*>(self.x + 14 * n)
        if region.equality:
            self.normal = self.x + 18 * n
            rescale(1 / region.radius, self.e.cost, self.normal, n)

    cdef Py_ssize_t choose(self, const double* x, const double* g,
                           Py_ssize_t* chosen) except -1 nogil:
        """Entries that the gradient holds at 0 or at the centre need no place in the Hessian."""
        cdef Py_ssize_t j, count = 0
        cdef double multiplier = self.region.multiplier(g, x), least = 0
        cdef bint anyone_free = not self.region.penalised
        for j in range(self.region.n):
            anyone_free |= self.e.cost[j] > 0 and is_interior(self.e, j, x[j])
        if not anyone_free and self.region.radius:  # a buyer needs a seller, who is not known yet
            least = -1e307
        for j in range(self.region.n):
            if (x[j] != 0 and not (self.e.fee != NULL and x[j] == self.e.centre[j])) or best_fall(
                    self.e, j, x[j], g[j], multiplier) > (least if x[j] else 0):
                chosen[count] = j
                count += 1
        return count

    cdef int solve(self, const double* x, const double* g, Hessian hessian, double* out,
                   Timer timer) except -1 nogil:
        cdef Py_ssize_t j, blocker, released = NOTHING, k = hessian.size, last_size = -k
        self.k, self.chosen, self.hessian = k, hessian.chosen, hessian.entries
        if self.factor is not hessian.factor:
            with gil:
                self.factor = hessian.factor
        self.slack, self.multiplier = self.region.slack(x), self.region.multiplier(g, x)
        self.noise_ridge, self.batch = CURVATURE_RIDGE, k
        self.tight = self.slack == 0 and self.region.radius > 0
        for j in range(k):
            self.x[j] = self.places[j] = x[self.chosen[j]]
            self.g[j] = self.residual[j] = g[self.chosen[j]]
            self.d[j], self.state[j] = 0, FIXED
            self.regularise(j)
            if j >= hessian.seen:
                self.hessian[j * k + j] += self.ridge[j]
            if is_interior(self.e, self.chosen[j], self.x[j]):
                self.release(j, 1)
        for _ in range(20 * k + 50):
            if not self.factorise(timer):
                break
            self.face_step()
            blocker = self.walk()
            if blocker == NOTHING:
                # A batch of which little has stayed was too large.
                self.batch = 2 * self.batch if (
                    4 * (self.factor.size - last_size) >= self.batch) else self.batch // 4
                last_size, released = self.factor.size, self.release_best()
                if released == NOTHING:
                    break
            elif blocker == released and blocker >= 0:
                self.state[blocker] = BARRED
            else:
                released = NOTHING
        self.curvature = 0
        for j in range(k):
            out[self.chosen[j]] = self.d[j]
            self.curvature += self.d[j] * (self.residual[j] - self.g[j])
        return 0

    cdef void regularise(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t entry = self.chosen[j]
        cdef double cost = self.e.cost[entry], width = self.e.upper[entry] - self.e.lower[entry]
        cdef double slope = max(fabs(self.g[j]), fabs(self.multiplier) * cost)
        if cost:
            width = min(width, self.region.radius / cost)
        if not 0 < width < INFINITY:
            width = max(1.0, fabs(self.x[j]))
        if self.e.fee:
            slope = max(slope, self.e.fee[entry])
        self.ridge[j] = CURVATURE_RIDGE * fabs(self.hessian[j * self.k + j])
        if cost or isfinite(self.e.upper[entry] - self.e.lower[entry]) or (
                self.ridge[j] <= NO_CURVATURE * slope / width):
            self.ridge[j] = max(self.ridge[j] + SLOPE_RIDGE * slope / width, 1e-200)

    cdef void release(self, Py_ssize_t j, double way) noexcept nogil:
        self.state[j] = MOVING
        self.pieces[j] = piece_at(self.e, self.chosen[j], self.places[j], way)

    cdef int factorise(self, Timer timer) except -1 nogil:
        """Make the factor that of the free entries. If noise has made H indefinite, raise its
        whole diagonal. Returns 0 if time has run out.
        """
        cdef Py_ssize_t i, j, goal
        for j in range(self.k):
            self.listed[j] = j if self.state[j] == MOVING else -1
        self.factor.rename(self.listed)
        goal = self.factor.size
        for i in range(goal):
            self.listed[self.factor.members[i]] = -1
        for j in range(self.k):
            if self.listed[j] >= 0:
                self.factor.members[goal] = j
                goal += 1
        if goal - self.factor.size > MANY_ENTRIES:
            self.safest_first(self.factor.members + self.factor.size, goal - self.factor.size)
        while not timer.expired():
            if self.factor.size == goal:
                return 1
            if self.factor.extend(min(goal, self.factor.size + TIMED_ROWS), self.hessian, self.k,
                                  self.ridge) or self.noise_ridge >= MOST_RIDGE:
                continue
            self.noise_ridge, self.factor.size = RIDGE_GROWTH * self.noise_ridge, 0
            for j in range(self.k):
                self.ridge[j] = max(self.ridge[j], self.noise_ridge * self.hessian[j * self.k + j])
                self.residual[j] += self.ridge[j] * self.d[j]
                self.hessian[j * self.k + j] += self.ridge[j]
        return 0

    cdef void safest_first(self, Py_ssize_t* entries, Py_ssize_t count) noexcept nogil:
        """The last rows of a factor are the cheapest to remove. A banded H keeps its order."""
        cdef Py_ssize_t i, j
        cdef double place, unused
        if self.hessian[entries[0] * self.k + entries[count - 1]] == 0 and (
                self.hessian[entries[1] * self.k + entries[count // 2]] == 0):
            return
        for i in range(count):
            j = entries[i]
            place = self.x[j] + self.d[j]
            self.a[j] = -sqrt(self.hessian[j * self.k + j]) * min(self.pieces[j].high - place,
                                                                  place - self.pieces[j].low)
        for _ in range(3):
            i = take_lowest(entries, count, self.a, NULL, count // 2, &unused)
            entries, count = entries + i, count - i

    cdef void face_step(self) noexcept nogil:
        """Set `step` to reach the minimiser on this face, and multiplier to its multiplier."""
        cdef Py_ssize_t i, j, widest = 0, size = self.factor.size
        cdef double* a = self.a
        cdef double* b = self.b
        cdef double correction, excess = 0, largest = 0
        if not self.tight:
            self.multiplier = 0
        for i in range(size):
            j = self.factor.members[i]
            b[i] = self.pieces[j].cost
            a[i] = -(self.residual[j] + self.pieces[j].fee + self.multiplier * b[i])
        self.factor.forward(a)
        self.binds = self.tight and simd.dot(b, b, size) > 0
        if self.binds:
            self.factor.forward(b)
            for _ in range(2):  # once more for what the first round cancelled
                correction = simd.dot(a, b, size) / simd.dot(b, b, size)
                axpy(-correction, b, a, size)
                self.multiplier += correction
        self.factor.backward(a)
        if self.binds:  # the largest move absorbs the rounding in the budget
            for i in range(size):
                j = self.factor.members[i]
                excess += self.pieces[j].cost * a[i]
                if self.pieces[j].cost and fabs(self.pieces[j].cost * a[i]) >= largest:
                    widest, largest = i, fabs(self.pieces[j].cost * a[i])
            j = self.factor.members[widest]
            a[widest] -= excess / (self.pieces[j].cost)
            if fabs(self.pieces[j].cost * a[widest]) <= 4 * DBL_EPSILON * largest:
                a[widest] = 0
        for i in range(size):
            j = self.factor.members[i]
            self.step_image[j] = -self.slope(j)
        self.spread(a, self.step, self.step_image)

    cdef inline double slope(self, Py_ssize_t j) noexcept nogil:
        """Of the Lagrangian, in a free entry."""
        return self.residual[j] + self.pieces[j].fee + self.multiplier * self.pieces[j].cost

    cdef void spread(self, const double* solved, double* move, double* image) noexcept nogil:
        """Set `move` from the factor's order, and complete H @ move, known on the free entries."""
        cdef Py_ssize_t i, j, k = self.k, size = self.factor.size
        cdef Lines rows = Lines(<const char*>self.hessian, k * sizeof(double), NULL, False)
        clear(move, k)
        for i in range(size):
            move[self.factor.members[i]] = solved[i]
        if size < WIDE_FACE or 2 * size < k:
            clear(image, k)
            simd.combine(&rows, 0, k, 0, k, move, image)
            return
        for j in range(k):
            if self.state[j] != MOVING:
                image[j] = simd.dot(self.hessian + j * k, move, k)

    cdef Py_ssize_t advance(self, double* t, Py_ssize_t* crossings) noexcept nogil:
        """Take up to t steps, and set t to what was feasible. Returns what blocked the way."""
        cdef Py_ssize_t i, j, blocker = NOTHING, crossed = 0
        cdef double reach, wanted = t[0], least = t[0], spending = 0
        for i in range(self.factor.size):
            j = self.factor.members[i]
            if self.step[j] != 0:
                spending += self.pieces[j].cost * self.step[j]
                self.places[j] = self.pieces[j].high if self.step[j] > 0 else self.pieces[j].low
                reach = ((self.places[j] - self.x[j]) - self.d[j]) / self.step[j]
                crossed += reach <= wanted
                if reach <= least:
                    blocker, least = j, max(reach, 0.0)
        t[0], crossings[0] = least, crossed
        if not self.tight and t[0] * spending > self.slack:
            blocker, t[0], self.tight = THE_BUDGET, self.slack / spending, True
        self.slack = 0 if self.tight else self.slack - t[0] * spending
        if t[0]:
            axpy(t[0], self.step, self.d, self.k)
            axpy(t[0], self.step_image, self.residual, self.k)
        if blocker >= 0:
            self.d[blocker] = self.places[blocker] - self.x[blocker]
        return blocker

    cdef Py_ssize_t walk(self) noexcept nogil:
        """Follow the step, and fix whatever blocks it. Returns the first that did."""
        cdef double t = 1, left, slope, curvature
        cdef Py_ssize_t crossings, first = self.advance(&t, &crossings), j = first
        if first < 0:
            return first
        if crossings < 2 or self.k < MANY_ENTRIES:
            self.state[first] = FIXED
            return first
        if self.binds:
            self.find_relief()
        left, slope = 1 - t, (1 - t) * -simd.dot(self.step, self.step_image, self.k)
        while j >= 0:
            if not (t > 0 and self.pass_kink(j, slope, left)):
                self.stop(j)
            if self.binds and not self.rebalance():
                break
            slope, curvature = 0, simd.dot(self.step, self.step_image, self.k)
            for j in range(self.k):
                if self.step[j] != 0:
                    slope += self.slope(j) * self.step[j]
            if not (slope < 0 < curvature):
                break
            t = min(left, -slope / curvature)
            j = self.advance(&t, &crossings)
            left, slope = left - t, slope + t * curvature
        return first if self.state[first] == FIXED else SEVERAL

    cdef bint pass_kink(self, Py_ssize_t j, double slope, double left) noexcept nogil:
        """Go on into the next piece, if its steeper slope costs less than the bend would."""
        cdef Py_ssize_t entry = self.chosen[j]
        if not self.e.lower[entry] < self.places[j] < self.e.upper[entry]:
            return False
        cdef double step = self.step[j]
        cdef Piece beyond = piece_at(self.e, entry, self.places[j], copysign(1, step))
        cdef double rise = step * (beyond.fee - self.pieces[j].fee
                                   + self.multiplier * (beyond.cost - self.pieces[j].cost))
        if not rise < min(-slope, left / 2 * step * step * self.hessian[j * self.k + j]):
            return False
        self.pieces[j] = beyond
        return True

    cdef void stop(self, Py_ssize_t j) noexcept nogil:
        cdef const double* row = self.hessian + j * self.k
        axpy(-self.step[j], row, self.step_image, self.k)
        self.step[j], self.state[j] = 0, FIXED
        if self.binds:
            axpy(-self.relief[j], row, self.relief_image, self.k)
            self.relief[j] = 0

    cdef void find_relief(self) noexcept nogil:
        cdef Py_ssize_t i, j, size = self.factor.size
        cdef double norm2 = simd.dot(self.b, self.b, size)
        self.factor.backward(self.b)
        for i in range(size):
            j = self.factor.members[i]
            self.b[i], self.relief_image[j] = self.b[i] / norm2, self.pieces[j].cost / norm2
        self.spread(self.b, self.relief, self.relief_image)

    cdef bint rebalance(self) noexcept nogil:
        """Bend the step back onto the budget, if that can be done."""
        cdef Py_ssize_t i, j
        cdef double excess = 0, relieved = 0, turnover = 0
        for i in range(self.factor.size):
            j = self.factor.members[i]
            excess += self.pieces[j].cost * self.step[j]
            relieved += self.pieces[j].cost * self.relief[j]
            turnover += fabs(self.pieces[j].cost * self.relief[j])
        if not relieved > max(WORN, turnover / MOST_TURNOVER):
            return False
        axpy(-excess / relieved, self.relief, self.step, self.k)
        axpy(-excess / relieved, self.relief_image, self.step_image, self.k)
        return True

    cdef Py_ssize_t release_best(self) noexcept nogil:
        """Release the constraints whose multipliers are most wrong."""
        cdef Py_ssize_t i, j, count = 0
        cdef double way, gain, unused
        if self.tight and not self.region.equality and self.multiplier < 0:
            self.tight = False
            return THE_BUDGET
        for j in range(self.k):
            if self.state[j] != FIXED:
                continue
            for way in (1.0, -1.0):
                gain = fall(self.e, self.chosen[j], self.places[j], self.residual[j],
                            self.multiplier, way)
                if gain > 4 * DBL_EPSILON * fabs(self.g[j]):
                    self.a[j], self.b[j] = -gain / sqrt(self.hessian[j * self.k + j]), way
                    self.listed[count] = j
                    count += 1
                    break
        self.batch = max(1, min(self.batch, count)) if self.k >= MANY_ENTRIES else 1
        count = take_lowest(self.listed, count, self.a, NULL, self.batch, &unused)
        for i in range(count):
            self.release(self.listed[i], self.b[self.listed[i]])
        return NOTHING if count == 0 else self.listed[0] if count == 1 else SEVERAL
