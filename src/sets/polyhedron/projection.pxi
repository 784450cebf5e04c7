# The projection in a diagonal metric, by Newton's method on the rows' multipliers. For given
# multipliers each entry is a clipped soft threshold, so the dual is piecewise quadratic.

cdef enum:
    DUAL_STEPS = 100    # and one for each row of the block
    DUAL_TRIALS = 60    # of one line search; enough to bisect a float
    FRUITLESS = 8       # undamped steps without a gain, after which the block counts as empty
    NEW_ROWS = 20       # that may become active in a step, or as many as are, if that is more

cdef const double EXACT = 2e-15  # a miss this small, of a row's terms, ends the search at once
cdef const double MET = 2e-13    # and one this small, once steps no longer halve it
cdef const double NEARLY_MET = 1e-4  # a search that fails this near has multipliers worth keeping
# Dependent rows get a pivot of this part of their diagonal. It falls after each whole step.
cdef const double MOST_DAMPING = 1e-3
cdef const double LEAST_DAMPING = 1e-14
cdef const double DAMPING_FALL = 1e-3
# A step is taken once the dual's slope lies between these parts of its first.
cdef const double SLOPE_LEFT = 0.3
cdef const double SLOPE_OVERSHOT = -1e-3


@cython.final
cdef class Projector:
    cdef RowSystem system
    cdef SchurComplement schur
    cdef Block block
    cdef const double* inverse_metric
    cdef (double*) multipliers, x
    cdef double* shifted      # the point less the linear rows' part
    cdef double* free_metric  # 0 for the entries that rest on a bound or a kink
    cdef (double*) normal, trial, change, strength, miss, way, step, key
    cdef Py_ssize_t* broken
    cdef double curvature

    def __init__(self, RowSystem system):
        cdef Py_ssize_t n = system.n, k = system.k
        self.system, self.schur = system, SchurComplement(system.rows)
        self.shifted = system.arena.zeros(5 * n + 5 * k + system.e.count)
        self.free_metric, self.normal = self.shifted + n, self.shifted + 2 * n
        self.trial, self.change = self.shifted + 3 * n, self.shifted + 4 * n
        self.miss = self.shifted + 5 * n
        self.way, self.step, self.key = self.miss + k, self.miss + 2 * k, self.miss + 3 * k
        self.broken, self.strength = <Py_ssize_t*>(self.miss + 4 * k), self.miss + 5 * k

    cdef int project(self, const double* point, const double* inverse_metric, bint penalised,
                     double* multipliers, double* out, double deadline) except -1 nogil:
        """Starts from `multipliers`, and updates them. Returns 0 if the rows were not met."""
        cdef Py_ssize_t b
        cdef bint met = True
        self.inverse_metric, self.multipliers, self.x = inverse_metric, multipliers, out
        if self.system.e.count > self.system.norms:
            self.strength[self.system.norms] = penalised
        for b in range(self.system.rows.block_count):
            self.schur.open(b)
            self.block = self.system.rows.blocks[b]
            met &= self.solve_block(point, deadline)
        return met

    cdef int solve_block(self, const double* point, double deadline) except -1 nogil:
        cdef Py_ssize_t j, steps, fruitless = 0
        cdef double t, error = INFINITY, least_error = INFINITY, damping = MOST_DAMPING
        self.system.combine(self.block, self.multipliers, self.normal)
        for j in range(self.block.first, self.block.end):
            self.shifted[j] = point[j] - self.inverse_metric[j] * self.normal[j]
            self.x[j] = 0
        clear(self.step + self.block.first_row, self.block.end_row - self.block.first_row)
        self.try_step(0)
        self.take_step(0)
        for steps in range(DUAL_STEPS + self.block.end_row - self.block.first_row):
            error = self.measure_misses()
            if error <= EXACT * self.system.rounding_growth or least_error / 2 < error <= MET:
                return 1
            fruitless += damping == LEAST_DAMPING and error > least_error / 2
            if fruitless == FRUITLESS or not error < INFINITY or is_past(deadline):
                break
            if error <= MET:  # dependent rows may disagree by this much, and must not be chased
                damping = MOST_DAMPING
            elif steps == 0:
                damping = min(damping, max(error, LEAST_DAMPING))
            least_error = min(least_error, error)
            self.factorise(damping)
            if self.schur.factor.size == MOST_ACTIVE:
                break
            t = self.search(self.newton_step())
            self.take_step(t)
            damping = damping * DAMPING_FALL if t == 1 else damping / sqrt(t)
            damping = min(max(damping, LEAST_DAMPING), MOST_DAMPING)
            if steps % 4 == 3:
                check_signals()
        if not error <= NEARLY_MET:
            clear(self.multipliers + self.block.first_row,
                  self.block.end_row - self.block.first_row)
        return error <= MET

    cdef double measure_misses(self) noexcept nogil:
        """Set `miss`, the dual's gradient, and `way`, the sign that each multiplier must keep."""
        cdef Py_ssize_t i
        cdef double value, low, high, limit, worst = 0
        self.system.measure_by_sizes(self.block, self.x)
        for i in range(self.block.first_row, self.block.end_row):
            value, low, high = self.system.value[i], self.system.low[i], self.system.high[i]
            limit = min(max(value, low), high)
            if self.multipliers[i]:
                limit = high if self.multipliers[i] > 0 else low
            self.miss[i] = value - limit
            self.way[i] = 0 if low == high else copysign(1, self.multipliers[i] or self.miss[i])
            if not fabs(self.miss[i]) <= worst * (self.system.terms[i] + fabs(limit)):
                worst = fabs(self.miss[i]) / (self.system.terms[i] + fabs(limit))
        return worst

    cdef void factorise(self, double damping) noexcept nogil:
        """The rows that have a multiplier, and the worst of those that are broken."""
        cdef Py_ssize_t i, j, count = 0
        cdef double unused
        if self.system.norms:
            for j in range(self.system.n):
                self.system.take_slopes(j, self.x[j],
                                        1 if self.x[j] < self.system.e.upper[j] else -1)
        self.schur.restart(self.free_metric)
        for i in range(self.block.first_row, self.block.end_row):
            if self.multipliers[i] or self.way[i] == 0:
                self.admit(i, damping)
            elif fabs(self.miss[i]) > EXACT * self.system.terms[i]:
                self.key[i], self.broken[count] = -fabs(self.miss[i]) / self.system.terms[i], i
                count += 1
        count = take_lowest(self.broken, count, self.key, NULL,
                            max(self.schur.factor.size, <Py_ssize_t>NEW_ROWS), &unused)
        for i in range(count):
            self.admit(self.broken[i], damping)

    cdef inline void admit(self, Py_ssize_t i, double damping) noexcept nogil:
        if not self.schur.is_full():
            self.schur.admit(i, self.free_metric, self.inverse_metric, damping)

    cdef double newton_step(self) noexcept nogil:
        """Set `step`, dropping each row whose multiplier reaches 0. Returns the slope along it."""
        cdef Py_ssize_t i, p, blocker = 0
        cdef const Py_ssize_t* members = self.schur.factor.members
        cdef double* solution = self.schur.solution
        cdef double t, reach, left = 1
        cdef Py_ssize_t first = self.block.first_row, count = self.block.end_row - first
        clear(self.step + first, count)
        while blocker != NOTHING:
            for p in range(self.schur.factor.size):
                solution[p] = left * self.miss[members[p]]
            self.schur.solve()
            t, blocker = 1, NOTHING
            for p in range(self.schur.factor.size):
                i = members[p]
                if self.way[i] * solution[p] < 0:
                    reach = max(-(self.multipliers[i] + self.step[i]) / solution[p], 0.0)
                    if reach <= t:
                        t, blocker = reach, p
            for p in range(self.schur.factor.size):
                self.step[members[p]] += t * solution[p]
            if blocker != NOTHING:
                self.step[members[blocker]] = -self.multipliers[members[blocker]]
                self.schur.factor.remove(blocker)
                left *= 1 - t
        self.system.combine(self.block, self.step, self.normal)
        return simd.dot(self.step + first, self.miss + first, count)

    cdef double search(self, double first_slope) noexcept nogil:
        """Newton's method on the slope, within a bracket. Leaves the last trial in place."""
        cdef double slope, guess, t = 1, short = 0, far = 1
        for _ in range(DUAL_TRIALS):
            slope = first_slope + self.try_step(t)
            if slope >= SLOPE_OVERSHOT * first_slope and (
                    t == 1 or slope <= SLOPE_LEFT * first_slope):
                return t
            if slope > 0:
                short = t
            else:
                far = t
            guess = t + slope / self.curvature
            if not short < guess < far:  # a step into a null space can be far too long
                guess = sqrt(short * far) if short else far / 16
            if not short < guess < far:
                return t
            t = guess
        self.try_step(t)
        return t

    cdef double try_step(self, double t) noexcept nogil:
        """Set `trial`, `free_metric` and `curvature`. Returns the change of the dual's slope."""
        cdef Py_ssize_t j
        cdef const double* lower = self.system.e.lower
        cdef const double* upper = self.system.e.upper
        cdef const double* metric = self.inverse_metric
        cdef const double* normal = self.normal
        cdef const double* shifted = self.shifted
        cdef const double* x = self.x
        cdef double* trial = self.trial
        cdef double* free_metric = self.free_metric
        cdef double* change = self.change
        cdef Py_ssize_t first = self.block.first, count = self.block.end - first
        cdef double weight
        if self.system.e.count:
            return self.try_kinked_step(t)
        for j in range(first, first + count):  # in short loops, which the compiler vectorises
            change[j] = shifted[j] - t * metric[j] * normal[j]
        for j in range(first, first + count):
            trial[j] = min(max(change[j], lower[j]), upper[j])
        for j in range(first, first + count):
            weight = metric[j]
            free_metric[j] = weight if trial[j] == change[j] else 0
        simd.axpby(1.0, trial + first, -1.0, x + first, change + first, count)
        cdef double slope = simd.dot(normal + first, change + first, count)
        for j in range(first, first + count):
            change[j] = free_metric[j] * normal[j]
        self.curvature = simd.dot(normal + first, change + first, count)
        return slope

    cdef double try_kinked_step(self, double t) noexcept nogil:
        cdef Py_ssize_t j, q
        cdef const Kinks* e = &self.system.e
        cdef double wanted, x, rate, centre, slope = 0
        cdef bint resting
        for q in range(self.system.norms):
            self.strength[q] = max(self.multipliers[q] + t * self.step[q], 0.0)
        self.curvature = 0
        for j in range(self.block.first, self.block.end):
            resting, rate = False, self.normal[j]
            wanted = soft_threshold(e, self.strength, j,
                                    self.shifted[j] - t * self.inverse_metric[j] * rate,
                                    self.inverse_metric[j], &resting)
            self.trial[j] = x = min(max(wanted, e.lower[j]), e.upper[j])
            self.free_metric[j] = 0 if resting or x != wanted else self.inverse_metric[j]
            slope += rate * (x - self.x[j])
            for q in range(self.system.norms):
                centre = e.centre[q * e.n + j]
                slope += self.step[q] * e.weight[q * e.n + j] * (
                    fabs(x - centre) - fabs(self.x[j] - centre))
                rate += self.step[q] * term_slope(e, q, j, x, 0)
            self.curvature += self.free_metric[j] * rate * rate
        return slope

    cdef void take_step(self, double t) noexcept nogil:
        """`shifted` moves by increments, so that a far point costs the free entries no digits."""
        cdef Py_ssize_t i, j, first = self.block.first, end = self.block.end
        cdef double* shifted = self.shifted
        cdef double* sizes = self.system.sizes
        cdef double* x = self.x
        cdef const double* metric = self.inverse_metric
        cdef const double* normal = self.normal
        for i in range(self.block.first_row, self.block.end_row):
            self.multipliers[i] += t * self.step[i]
            if self.multipliers[i] * self.way[i] < 0 and t:
                self.multipliers[i] = 0
        copy(self.trial + first, x + first, end - first)
        for j in range(first, end):
            shifted[j] -= t * metric[j] * normal[j]
        for j in range(first, end):
            sizes[j] = fabs(x[j])
        if self.system.e.count:
            for j in range(first, end):
                sizes[j] += fabs(shifted[j] - x[j]) * (self.free_metric[j] != 0)
