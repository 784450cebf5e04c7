# A primal active-set method for a small quadratic model over a RowPolyhedron. A constraint becomes
# active only by blocking a step, so rows that repeat others never do.

cdef enum:
    IDLE_RELEASES = 20  # without a move; then chance picks the next, which breaks a cycle

cdef const double STEP_NOISE = 1e-11  # a rate this small, of the step's size, blocks nothing


cdef class ConjugateActiveSet(QuadraticProgram):
    """Constraints are numbered: the chosen entries first, and then the rows."""
    cdef RowPolyhedron region
    cdef RowSystem system
    cdef ConjugateBasis basis
    cdef Py_ssize_t m, idle
    cdef uint64_t random
    cdef const Py_ssize_t* chosen
    cdef (const double*) hessian, x, g
    cdef Py_ssize_t* state
    cdef (double*) d, residual, ridge, low, high, fee, place  # for the chosen entries
    cdef (double*) reduced, step                              # by position in the basis
    cdef double* move                                         # in the whole space
    cdef (double*) multipliers, room_up, room_down, rate      # for the rows

    def __init__(self, RowPolyhedron region):
        cdef Py_ssize_t n = region.n, k = region.system.k
        self.region, self.system = region, region.system
        self.d = region.arena.zeros(11 * n + 5 * k)
        self.residual, self.ridge, self.low = self.d + n, self.d + 2 * n, self.d + 3 * n
        self.high, self.fee, self.place = self.d + 4 * n, self.d + 5 * n, self.d + 6 * n
        self.reduced, self.step, self.move = self.d + 7 * n, self.d + 8 * n, self.d + 9 * n
        self.multipliers, self.room_up = self.d + 10 * n, self.d + 10 * n + k
        self.room_down, self.rate = self.room_up + k, self.room_up + 2 * k
        self.state = <Py_ssize_t*>(self.rate + k)

    cdef Py_ssize_t choose(self, const double* x, const double* g,
                           Py_ssize_t* chosen) except -1 nogil:
        """Entries that the multipliers hold at 0 or on a kink need no place in the Hessian."""
        cdef Py_ssize_t j, count = 0
        cdef const Kinks* e = &self.system.e
        self.region.apply_multipliers(self.region.multipliers)
        for j in range(self.system.n):
            if e.lower[j] < e.upper[j] and ((x[j] != 0 and not on_kink(e, j, x[j]))
                                            or self.region.best_fall(j, x[j], g[j]) >= 0):
                chosen[count] = j
                count += 1
        return count

    cdef int solve(self, const double* x, const double* g, Hessian hessian, double* out,
                   Timer timer) except -1 nogil:
        cdef Py_ssize_t a, pivots, blocker, released = NOTHING, m = hessian.size
        cdef bint moved
        self.m, self.chosen, self.hessian, self.x, self.g = m, hessian.chosen, hessian.entries, x, g
        self.regularise(hessian.entries)
        self.curvature = 0
        if not self.start(timer):
            return 0
        for pivots in range(20 * (m + min(m, self.system.k)) + 50):
            self.update_multipliers()
            blocker = self.walk(&moved)
            self.idle = 0 if moved else self.idle + (blocker == NOTHING)
            if blocker == NOTHING:
                self.update_multipliers()
                released = self.release_best()
                if released == NOTHING:
                    break
            elif blocker == released and not moved:
                self.state[blocker] = BARRED
            else:
                released = NOTHING
            if pivots % 16 == 15 and timer.expired():
                break
        for a in range(m):
            out[self.chosen[a]] = self.d[a]
            self.curvature += self.d[a] * (self.residual[a] - g[self.chosen[a]])
        return 0

    cdef void regularise(self, double* hessian) noexcept nogil:
        cdef Py_ssize_t a, j, m = self.m
        cdef double energy = 0
        cdef const double* scale = self.region.scale
        self.region.take_scales(self.x)
        for a in range(m):
            j = self.chosen[a]
            energy += scale[j] / m * (fabs(self.g[j]) + kinks_slope(
                &self.system.e, self.region.strength, j, INFINITY, 1))
        for a in range(m):
            j = self.chosen[a]
            self.ridge[a] = CURVATURE_RIDGE * fabs(hessian[a * m + a])
            if self.ridge[a] == 0 or not self.region.unbounded:
                self.ridge[a] += max(SLOPE_RIDGE * energy / scale[j] / scale[j], 1e-200)
            hessian[a * m + a] += self.ridge[a]

    cdef int start(self, Timer timer) except -1 nogil:
        """Returns 0 if time has run out."""
        cdef Py_ssize_t a, i, j
        if self.basis is None or self.basis.capacity < self.m:
            with gil:
                self.basis = ConjugateBasis(min(self.m + self.m // 4, self.system.n), self.system.k)
        self.basis.size = self.basis.direction_count = self.basis.dual_count = self.idle = 0
        self.system.measure(self.system.whole(), self.x)
        for i in range(self.system.k):
            self.room_up[i], self.room_down[i] = self.system.room(i, 1), self.system.room(i, -1)
            self.multipliers[i], self.state[self.m + i] = 0, MOVING
        for a in range(self.m):
            j = self.chosen[a]
            self.d[a], self.residual[a] = 0, self.g[j]
            self.place[a], self.state[a] = self.x[j], FIXED
            if is_smooth(&self.system.e, j, self.x[j]):
                self.release_entry(a, 0)
            if a % 16 == 15 and timer.expired():
                return 0
        return 1

    cdef void release_entry(self, Py_ssize_t a, double way) noexcept nogil:
        """Into the piece that lies that way; with 0, the one that it is in."""
        cdef Py_ssize_t j = self.chosen[a]
        cdef const Kinks* e = &self.system.e
        cdef double place = self.place[a]
        self.low[a] = place if way > 0 else piece_end(e, j, place, -1)
        self.high[a] = place if way < 0 else piece_end(e, j, place, 1)
        if self.region.penalised:
            self.fee[a] = term_slope(e, self.system.norms, j, place, way)
        self.system.take_slopes(j, place, way)
        if self.basis.dual_count:
            clear(self.rate, self.system.k)
            self.system.rows.add_column(j, 1, self.rate)
        self.state[a] = MOVING
        self.basis.release_entry(a, self.rate, self.hessian, self.ridge, self.m)

    cdef void update_multipliers(self) noexcept nogil:
        """Correct the multipliers by what the last ones leave of the gradient on the face."""
        cdef Py_ssize_t v
        self.reduce()
        for v in range(self.basis.dual_count):
            self.multipliers[self.basis.active[v]] -= simd.dot(self.basis.dual(v), self.reduced,
                                                               self.basis.size)
        if self.basis.dual_count:
            self.reduce()

    cdef void reduce(self) noexcept nogil:
        cdef Py_ssize_t a, j, p, q
        cdef const double* slopes = self.system.rows.dense
        self.region.apply_multipliers(self.multipliers)
        for p in range(self.basis.size):
            a = self.basis.free[p]
            j = self.chosen[a]
            self.reduced[p] = self.residual[a] + self.region.normal[j] + self.fee[a]
            for q in range(self.system.norms):
                self.reduced[p] += self.multipliers[q] * slopes[q * self.system.n + j]

    cdef double spread_step(self) noexcept nogil:
        """Set `move` from `step`, and return its size in the rows' units."""
        cdef Py_ssize_t j, p
        cdef double size = 0
        for p in range(self.basis.size):
            j = self.chosen[self.basis.free[p]]
            self.move[j] = self.step[p]
            size = max(size, self.system.rows.column_weight[j] * fabs(self.step[p]))
        return size

    cdef double face_step(self) noexcept nogil:
        """Set `step` to the face's minimiser, and `rate` for the other rows. Returns its size."""
        cdef Py_ssize_t i, v
        clear(self.step, self.basis.size)
        clear(self.move, self.system.n)
        self.basis.weigh(self.reduced)
        self.basis.add_weighted(-1, self.step)
        self.spread_step()
        for v in range(self.basis.dual_count):  # the rounding that the directions have gathered
            axpy(-self.system.rows.dot(self.basis.active[v], self.move), self.basis.dual(v),
                 self.step, self.basis.size)
        cdef double size = self.spread_step()
        for i in range(self.system.k):
            self.rate[i] = self.system.rows.dot(i, self.move) if (
                self.state[self.m + i] == MOVING) else 0
        return size

    cdef Py_ssize_t walk(self, bint* moved) noexcept nogil:
        """Step toward the face's minimiser, and fix whatever blocks the way."""
        cdef Py_ssize_t a, i, p, position = 0, blocker = NOTHING
        cdef double reach, pace, t = 1, best_pace = 0
        moved[0] = False
        if self.basis.direction_count == 0:
            return NOTHING
        cdef double noise = STEP_NOISE * self.face_step()
        for p in range(self.basis.size):
            a = self.basis.free[p]
            pace = self.system.rows.column_weight[self.chosen[a]] * fabs(self.step[p])
            if self.step[p] and not (self.basis.dual_count and 0 < pace <= noise):
                self.place[a] = self.high[a] if self.step[p] > 0 else self.low[a]
                reach = (self.place[a] - self.x[self.chosen[a]]) - self.d[a]
                reach = max(reach / self.step[p], 0.0)
                if reach < t or (reach == t and pace >= best_pace):
                    t, best_pace, blocker, position = reach, pace, a, p
        for i in range(self.system.k):
            pace = fabs(self.rate[i]) / self.system.rows.row_size[i]
            if pace > noise:
                reach = self.room_up[i] if self.rate[i] > 0 else self.room_down[i]
                reach /= fabs(self.rate[i])
                if reach < t or (reach == t and pace >= best_pace):
                    t, best_pace, blocker = reach, pace, self.m + i
        if t:
            moved[0] = self.advance(t)
        if blocker >= self.m:
            self.fix_row(blocker - self.m)
        elif blocker != NOTHING:
            self.d[blocker] = self.place[blocker] - self.x[self.chosen[blocker]]
            self.state[blocker] = FIXED
            self.basis.fix_entry(position)
        return blocker

    cdef bint advance(self, double t) noexcept nogil:
        """An entry that ends within rounding of its piece's end is put there."""
        cdef Py_ssize_t a, i, p
        cdef double x, d, near
        cdef bint moved = False
        for p in range(self.basis.size):
            a = self.basis.free[p]
            x, d = self.x[self.chosen[a]], self.d[a] + t * self.step[p]
            near = 8 * DBL_EPSILON * (fabs(self.d[a]) + t * fabs(self.step[p]))
            if d <= (self.low[a] - x) + near:
                d = self.low[a] - x
            elif d >= (self.high[a] - x) - near:
                d = self.high[a] - x
            if d != self.d[a]:
                axpy(d - self.d[a], self.hessian + a * self.m, self.residual, self.m)
                self.d[a], moved = d, True
        for i in range(self.system.k):
            if self.system.low[i] < self.system.high[i]:
                self.room_up[i] = max(self.room_up[i] - t * self.rate[i], 0.0)
                self.room_down[i] = max(self.room_down[i] + t * self.rate[i], 0.0)
        return moved

    cdef void fix_row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t p
        (self.room_up if self.rate[i] > 0 else self.room_down)[i] = 0
        clear(self.move, self.system.n)
        self.system.rows.add_row(i, 1, self.move)
        for p in range(self.basis.size):
            self.step[p] = self.move[self.chosen[self.basis.free[p]]]
        self.state[self.m + i] = FIXED
        self.basis.fix_row(i, self.step)

    cdef inline double luck(self) noexcept nogil:
        return 1 + random_below(&self.random, 1000) if self.idle > IDLE_RELEASES else 1

    cdef Py_ssize_t release_best(self) noexcept nogil:
        """Release the row whose multiplier is most wrong, or else the entry."""
        cdef Py_ssize_t a, i, j, v, best = NOTHING
        cdef double way, gain, best_gain = 0, best_way = 0
        for v in range(self.basis.dual_count):
            i = self.basis.active[v]
            if self.state[self.m + i] == FIXED and (
                    self.room_up[i] if self.multipliers[i] > 0 else self.room_down[i]):
                gain = fabs(self.multipliers[i]) * self.system.rows.row_size[i] * self.luck()
                if gain > best_gain:
                    best, best_gain = v, gain
        if best != NOTHING:
            i = self.basis.active[best]
            self.multipliers[i], self.state[self.m + i] = 0, MOVING
            self.basis.release_row(best, self.hessian, self.ridge, self.m)
            return self.m + i
        for a in range(self.m):
            if self.state[a] != FIXED:
                continue
            j = self.chosen[a]
            for way in (1.0, -1.0):
                gain = kinked_fall(&self.system.e, self.region.strength, j, self.place[a],
                                   self.residual[a] + self.region.normal[j], way)
                if gain > 4 * DBL_EPSILON * (fabs(self.g[j]) + fabs(self.region.normal[j])):
                    gain *= self.luck() / sqrt(self.hessian[a * self.m + a])
                    if gain > best_gain:
                        best, best_gain, best_way = a, gain, way
        if best != NOTHING:
            self.release_entry(best, best_way)
        return best
