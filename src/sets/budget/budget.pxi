# {x : lower <= x <= upper, sum(cost * abs(x)) <= radius}, or with == for x >= 0; and on it the
# penalty sum(fee * abs(x - centre)).
#
# This one shape is the simplex, the l1 balls, the capped simplex, the box, the k-sparse polytope,
# any of them times a box, and all of space. An entry with a cost must have 0 within its bounds.

cdef const double SPENT = 1e-13  # a projection this near the radius is finished by scaling


@cython.final
cdef class Budget(Polyhedron):
    cdef Entries e
    cdef double radius, last_multiplier
    cdef double least_penalty  # what centres outside the bounds add everywhere
    # Entries screened out of an l1 ball rest at 0, with at most this slope for each unit of cost.
    cdef public double screened_slope
    cdef bint equality
    cdef Knapsack knapsack
    cdef (double*) bounded, pieces
    cdef tuple given  # the terms, which are read in place; None for a restriction

    def __init__(self, lower, upper, cost, double radius, bint equality, fee=None, centre=None):
        cdef Py_ssize_t j
        cdef double within
        self.allocate(len(cost), radius, equality, fee is not None)
        self.given = lower, upper, cost, radius, equality
        self.e.lower = <double*>self.arena.view(lower, self.n)
        self.e.upper = <double*>self.arena.view(upper, self.n)
        self.e.cost = <double*>self.arena.view(cost, self.n)
        if self.penalised:
            from_array(fee, self.e.fee, self.n)
            from_array(centre, self.e.centre, self.n)
            for j in range(self.n):
                if self.e.centre[j] == 0 and self.e.lower[j] <= 0 <= self.e.upper[j]:
                    continue
                within = min(max(self.e.centre[j], self.e.lower[j]), self.e.upper[j])
                self.least_penalty += self.e.fee[j] * fabs(self.e.centre[j] - within)
                self.e.centre[j] = within if self.e.fee[j] else 0
        self.classify()

    cdef int allocate(self, Py_ssize_t n, double radius, bint equality, bint penalised) except -1:
        Region.__init__(self, n)
        self.radius, self.equality, self.penalised = radius, equality, penalised
        self.can_project = self.takes_metric = True
        self.has_box = not equality
        self.bounded = self.arena.empty(n)
        if penalised:
            self.e.fee, self.e.centre = self.arena.empty(n), self.arena.empty(n)
        return 0

    cdef int classify(self) except -1:
        cdef Py_ssize_t j
        cdef Entries e = self.e
        cdef double floor = -INFINITY if e.lower[0] < 0 else 0
        cdef bint axial = not self.penalised, unit_cost = True, rationed = False
        cdef bint nonnegative = True, unbounded = False
        for j in range(self.n):
            nonnegative &= e.lower[j] >= 0
            if e.cost[j]:
                unit_cost, rationed = unit_cost and e.cost[j] == 1, True
                axial &= e.lower[j] == floor and e.upper[j] == INFINITY
            else:
                axial, unbounded = False, unbounded or e.upper[j] - e.lower[j] == INFINITY
        self.nonnegative, self.unbounded = nonnegative, unbounded
        if axial:
            self.axes = Axes()
            self.axes.n, self.axes.cost, self.axes.arena = self.n, self.e.cost, self.arena
            self.axes.radius, self.axes.simplex = self.radius, self.equality
            self.axes.signed_axes, self.axes.unit_cost = floor < 0, unit_cost
        else:
            self.knapsack = Knapsack(self, rationed)
        return 0

    def terms(self):
        return self.given

    def centre(self):
        """Well within the set, and positive where it can be, as barriers mostly want."""
        cdef Py_ssize_t j
        cdef double budgets = 0  # that it would take to fill every entry
        for j in range(self.n if self.radius else 0):
            if self.e.cost[j]:
                budgets += min(self.e.upper[j] * self.e.cost[j] / self.radius, 1.0)
        for j in range(self.n):
            if self.e.cost[j]:
                self.bounded[j] = min(self.e.upper[j], self.radius / self.e.cost[j])
                self.bounded[j] /= max(budgets, 1.0)
            else:
                self.bounded[j] = well_within(self.e.lower[j], self.e.upper[j])
        return to_array(self.bounded, self.n)

    cdef double used(self, const double* x) noexcept nogil:
        return weighted_norm(self.e.cost, x, self.n) if self.radius else 0

    cdef double slack(self, const double* x) noexcept nogil:
        return 0 if self.equality else unspent(self.radius, self.used(x))

    cdef double penalty(self, const double* x) noexcept nogil:
        return self.least_penalty + simd.fees(self.e, x, self.n) if self.penalised else 0

    cdef double penalty_change(self, const double* x, const double* d, double t) noexcept nogil:
        return norm_change(self.e.fee, self.e.centre, x, d, t, self.n) if self.penalised else 0

    cdef void land(self, const double* start, const double* d, double* x) noexcept nogil:
        land_on_ends(self.e.lower, self.e.upper, self.e.centre, self.penalised, start, d, x, self.n)

    cdef double multiplier(self, const double* g, const double* x) noexcept nogil:
        """An estimate of the budget's multiplier, exact at a minimiser with gradient g."""
        cdef Py_ssize_t j
        cdef double slope, gain = 0, spent = 0, weakest = INFINITY
        if self.radius == 0 or self.slack(x) > 0:
            return 0
        for j in range(self.n):
            if x[j] != 0 and self.e.cost[j] > 0:
                slope = g[j] + fee_slope(&self.e, j, x[j], -copysign(1, x[j]))
                if is_interior(&self.e, j, x[j]):
                    gain -= slope * x[j]
                    spent += self.e.cost[j] * fabs(x[j])
                else:
                    weakest = min(weakest, -slope * copysign(1, x[j]) / self.e.cost[j])
        gain = gain / spent if spent else weakest if weakest < INFINITY else 0
        return gain if self.equality else max(gain, 0.0)

    def py_multipliers(self, g, x):
        return [self.multiplier(self.arena.view(g, self.n), self.arena.view(x, self.n))]

    cdef int entry_gains(self, const double* g, const double* x, double* gains) except -1 nogil:
        cdef Py_ssize_t j
        cdef Entries e = self.e
        cdef double multiplier = self.multiplier(g, x), rationed, gain
        for j in range(self.n):
            gain = best_fall(&e, j, 0, g[j], multiplier)
            rationed = e.cost[j] or (e.fee[j] if e.fee else 0)
            if rationed:
                gain /= rationed
            elif is_interior(&e, j, 0) or ((self.radius or e.fee) and gain > 0):
                gain = INFINITY
            gains[j] = gain
        return 0

    cdef bint can_anchor(self, Py_ssize_t j) noexcept nogil:
        if self.penalised and self.e.centre[j] != 0:
            return False
        return self.e.cost[j] > 0 or (self.e.lower[j] == 0 and self.e.upper[j] == INFINITY) or (
            self.penalised and self.e.fee[j] > 0)

    cdef Polyhedron restrict(self, Basis basis):
        cdef Py_ssize_t j, k, last = basis.index.shape[0]
        cdef Budget part = Budget.__new__(Budget)
        cdef const double* anchor
        part.allocate(basis.size, self.radius, self.equality, self.penalised)
        part.e.lower, part.e.upper = part.arena.empty(part.n), part.arena.empty(part.n)
        part.e.cost = part.arena.empty(part.n)
        for k in range(last):
            j = basis.index[k]
            part.e.lower[k], part.e.upper[k] = self.e.lower[j], self.e.upper[j]
            part.e.cost[k] = self.e.cost[j]
            if self.penalised:
                part.e.fee[k], part.e.centre[k] = self.e.fee[j], self.e.centre[j]
        if basis.vectors:
            anchor = basis.dense[0]
            part.e.lower[last], part.e.upper[last] = 0, INFINITY
            part.e.cost[last] = self.used(anchor)
            if self.penalised:
                part.e.fee[last], part.e.centre[last] = weighted_norm(self.e.fee, anchor, self.n), 0
            for j in range(self.n):
                if anchor[j]:
                    part.e.upper[last] = min(part.e.upper[last], (
                        self.e.upper[j] if anchor[j] > 0 else self.e.lower[j]) / anchor[j])
        part.classify()
        return part

    cdef QuadraticProgram quadratic_program(self):
        return ActiveSet(self)

    cdef double program_cost(self, Py_ssize_t count, bint again) noexcept nogil:
        return <double>count * count * (3 if again else 40 + count / 20.0)

    cdef double projection_cost(self, Py_ssize_t count) noexcept nogil:
        return 2e3 + 60.0 * count

    cdef Face face(self, Model model, double extent):
        return BudgetFace(self, model, extent)

    cdef int box(self, const double* g, const double* x, Box* out) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        cdef Piece piece
        out[0] = Box(self.e.lower, self.e.upper, NULL, True)
        if self.penalised:
            if not self.pieces:
                with gil:
                    self.pieces = self.arena.empty(3 * n)
            for j in range(n):
                piece = piece_at(&self.e, j, x[j], copysign(1, (
                    fall(&self.e, j, x[j], g[j], 0, 1) - fall(&self.e, j, x[j], g[j], 0, -1))))
                self.pieces[j], self.pieces[n + j] = piece.low, piece.high
                self.pieces[2 * n + j] = piece.fee
            out[0] = Box(self.pieces, self.pieces + n, self.pieces + 2 * n, True)
        out.uniform = not (memcmp(out.lower, out.lower + 1, (n - 1) * sizeof(double))
                           or memcmp(out.upper, out.upper + 1, (n - 1) * sizeof(double)))
        return 0

    cdef Atom spare_vertex(self):
        return None if self.axes is None else Atom(1)

    cdef Freedom freedom(self, Py_ssize_t j, double x) noexcept nogil:
        if self.e.cost[j] or isfinite(self.e.upper[j] - self.e.lower[j]) or not (
                is_interior(&self.e, j, x)):
            return HELD
        if isfinite(self.e.lower[j]) or isfinite(self.e.upper[j]):
            return LOOSE
        return LOOSE if self.penalised and self.e.fee[j] else FREE

    cdef void bounded_gradient(self, const double* g, double* out) noexcept nogil:
        simd.bound_slopes(self.e, g, out, self.n)

    cdef int stationary_gradient(self, const double* g, const double* x,
                                 double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double multiplier = self.multiplier(g, x)
        for j in range(self.n):
            out[j] = min(max(g[j], fall(&self.e, j, x[j], 0, multiplier, 1)),
                         -fall(&self.e, j, x[j], 0, multiplier, -1))
        return 0

    cdef double residual(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        """As if each entry that could run off could move by its own size, or by the mean size."""
        cdef Py_ssize_t j, support = 0
        cdef double own = 0, excess = 0, size = 0
        if not self.unbounded:
            return self.gap(c, x, vertex)
        self.bounded_gradient(c, self.bounded)
        for j in range(self.n):
            if c[j] != self.bounded[j] or x[j] != 0:
                own += fabs((c[j] - self.bounded[j]) * x[j])
                excess += fabs(c[j] - self.bounded[j])
                size, support = size + fabs(x[j]), support + (x[j] != 0)
        return own + excess * (size / support if support else 1) + self.gap(self.bounded, x, vertex)

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        cdef double least = self.best_vertex(c, vertex)
        return min(least, -self.screened_slope * self.radius) if self.screened_slope else least

    cdef double best_vertex(self, const double* c, Atom vertex) except? -1 nogil:
        if self.axes is not None:
            return self.axes.lmo(c, vertex)
        cdef bint finite = self.knapsack.fill(c, self.radius, self.equality)
        cdef const double* point = self.knapsack.point
        if vertex is not None:
            vertex.assign(point)
        if not finite:
            return -INFINITY
        return self.penalty(point) + (
            simd.dot(c, point, self.n) if vertex is None else vertex.dot(c))

    cdef void spend_exactly(self, double* x, double used) noexcept nogil:
        """Scale the coordinates that can move so that they use up the budget."""
        cdef Py_ssize_t j
        cdef double movable = 0
        for j in range(self.n):
            if is_interior(&self.e, j, x[j]):
                movable += self.e.cost[j] * fabs(x[j])
        if self.penalised and movable == 0 and fabs(used - self.radius) <= SPENT * self.radius:
            return  # rounding is no reason to leave the centre
        cdef bint scale_all = movable < used - self.radius
        if scale_all:
            movable = used
        cdef double growth = (self.radius - used) / movable if movable else 0, wanted, top_up
        cdef double missing = 0 if movable else self.radius - used
        for j in range(self.n):
            if self.e.cost[j] and (scale_all or is_interior(&self.e, j, x[j])):
                wanted = x[j] + growth * x[j]
                x[j] = min(max(wanted, self.e.lower[j]), self.e.upper[j])
                missing += self.e.cost[j] * (wanted - x[j])
        if not self.equality:
            return
        for j in range(self.n):  # what caps kept out goes wherever it fits
            if missing > 8 * DBL_EPSILON * self.radius and self.e.cost[j]:
                top_up = min(missing / self.e.cost[j], self.e.upper[j] - x[j])
                x[j] = min(x[j] + top_up, self.e.upper[j])
                missing -= self.e.cost[j] * top_up

    cdef int repair(self, double* x) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            if x[j] >= self.e.upper[j] * (1 - copysign(2 * DBL_EPSILON, self.e.upper[j])):
                x[j] = self.e.upper[j]
            elif x[j] <= self.e.lower[j] * (1 + copysign(2 * DBL_EPSILON, self.e.lower[j])):
                x[j] = self.e.lower[j]
            elif self.penalised and self.e.centre[j] and fabs(x[j] - self.e.centre[j]) <= (
                    8 * DBL_EPSILON * fabs(x[j])):
                x[j] = self.e.centre[j]
            elif x[j] == 0:
                x[j] = 0  # never -0.0
        cdef double used = self.used(x), excess = used - self.radius
        if (fabs(excess) if self.equality else excess) > DBL_EPSILON * self.radius:
            self.spend_exactly(x, used)
        return 0

    cdef double longest_step(self, const double* x, const double* d) noexcept nogil:
        cdef Py_ssize_t j
        cdef Piece piece
        cdef double longest = INFINITY, spending = 0, turnover = 0
        for j in range(self.n):
            if d[j] != 0:
                piece = piece_at(&self.e, j, x[j], copysign(1, d[j]))
                longest = min(longest, ((piece.high if d[j] > 0 else piece.low) - x[j]) / d[j])
                spending += piece.cost * d[j]
                turnover += self.e.cost[j] * fabs(d[j])
        if fabs(spending) > 8 * DBL_EPSILON * turnover and (self.equality or spending > 0):
            longest = min(longest, self.slack(x) / fabs(spending))
        return max(longest, 1.0)

    cdef void bracket_multiplier(self, const double* point, const double* inverse_metric,
                                 double* low, double* high) noexcept nogil:
        cdef Py_ssize_t j
        cdef double pace, fee, lowest = INFINITY, highest = -INFINITY
        for j in range(self.n):
            if self.e.cost[j]:
                pace = self.e.cost[j] * inverse_metric[j]
                fee = self.e.fee[j] / self.e.cost[j] if self.penalised else 0
                highest = max(highest,
                              (fabs(point[j]) if self.e.lower[j] else point[j]) / pace + fee)
                lowest = min(lowest, (point[j] - self.radius / self.e.cost[j]) / pace - fee)
        low[0], high[0] = max(low[0], lowest), min(high[0], highest)

    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil:
        """Newton's method on the multiplier, from the last one and within a bracket."""
        cdef Shrink terms = Shrink(point, inverse_metric, self.e.cost, self.e.lower, self.e.upper,
                                   self.e.fee, self.e.centre, out, 0, 0)
        cdef double low = -INFINITY, high = INFINITY, excess, guess
        cdef double multiplier = self.last_multiplier
        for _ in range(200):
            simd.shrink(&terms, multiplier, self.n)
            self.last_multiplier, excess = multiplier, terms.used - self.radius
            if (multiplier == 0 and excess <= 0 and not self.equality) or is_past(deadline):
                return 0
            if fabs(excess) <= SPENT * self.radius:
                break
            if excess > 0:
                low = multiplier
            else:
                high = multiplier
            guess = multiplier + excess / terms.rate
            if guess == multiplier:
                break
            if not self.equality and low < 0 and not guess > 0:
                guess = 0
            elif not low < guess < high:
                if not isfinite(high - low):
                    self.bracket_multiplier(point, inverse_metric, &low, &high)
                    if excess < 0 and self.equality and low < multiplier:
                        multiplier = low  # the root may be the bracket's very end
                        continue
                guess = (low + high) / 2
                if not low < guess < high:
                    break
            multiplier = guess
        # Scaling would take every entry of a vertex off its bound, which rounding is not worth.
        if excess != 0 and (terms.rate or fabs(excess) > 32 * DBL_EPSILON * self.radius):
            self.spend_exactly(out, terms.used)
        return 0


cdef Polyhedron unit_simplex(Py_ssize_t count):
    return Budget(np.zeros(count), np.full(count, INFINITY), np.ones(count), 1.0, True)
