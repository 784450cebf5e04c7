# Bounds, linear rows and l1 rows; and on them an l1 penalty.
#
# Any multipliers for the rows bound a linear function through its Lagrangian over a box, so the
# gap needs no linear program. Good ones come from projecting a short gradient step.

cdef const double PROBE = 0.1     # that step's length, of each entry's scale
cdef const double DRIFT = 1e-14   # a row that misses by more, of its terms, is repaired
cdef const double ASTRAY = 5e-13  # and a point that then misses by more is not in the set


@cython.final
cdef class RowPolyhedron(Polyhedron):
    cdef RowSystem system
    cdef Projector projector
    cdef const Kinks* e
    cdef object minimiser
    cdef double least_penalty  # what centres outside the bounds add everywhere
    cdef double* multipliers   # the latest; a restriction shares them with the whole
    cdef (double*) strength, normal, scale, metric, point, work, spare_multipliers
    cdef double* step_multipliers  # of the last projection

    def __init__(self, form, minimiser):
        """`form` is a CompiledForm. minimiser(c) returns a vertex and a lower bound; without one,
        the polyhedron serves only to project.
        """
        cdef const double[::1] values = form.values
        cdef const Py_ssize_t[::1] rows = form.rows, starts = form.starts
        cdef Py_ssize_t j, n = len(form.lower), k = len(form.low), norms = form.norms
        cdef RowMatrix matrix = RowMatrix(n, k, norms + len(form.dense), values.shape[0])
        cdef RowSystem system = RowSystem(matrix, norms, len(form.weights))
        from_array(form.dense, matrix.dense + norms * n, form.dense.size)
        for j in range(n + 1):
            matrix.column_start[j] = starts[j]
        for j in range(values.shape[0]):
            matrix.row_of[j], matrix.by_column[j] = rows[j], values[j]
        from_array(form.low, system.low, k)
        from_array(form.high, system.high, k)
        from_array(form.lower, system.e.lower, n)
        from_array(form.upper, system.e.upper, n)
        from_array(form.box[0], system.box_lower, n)
        from_array(form.box[1], system.box_upper, n)
        from_array(form.weights, system.e.weight, system.e.count * n)
        from_array(form.centres, system.e.centre, system.e.count * n)
        system.finish()
        if minimiser is not None:
            system.enclose()
        self.adopt(system)
        self.minimiser, self.least_penalty = minimiser, form.least_penalty
        self.multipliers = self.arena.zeros(k)

    cdef int adopt(self, RowSystem system) except -1:
        cdef Py_ssize_t i, j, n = system.n
        Region.__init__(self, n)
        self.system, self.projector, self.e = system, Projector(system), &system.e
        self.normal = self.arena.zeros(5 * n + 2 * system.k + system.e.count)
        self.scale, self.metric = self.normal + n, self.normal + 2 * n
        self.point, self.work = self.normal + 3 * n, self.normal + 4 * n
        self.spare_multipliers = self.normal + 5 * n
        self.step_multipliers = self.spare_multipliers + system.k
        self.strength = self.step_multipliers + system.k
        self.can_project = self.takes_metric = self.nonnegative = True
        self.penalised, self.unbounded = system.e.count > system.norms, system.open_ends() > 0
        if self.penalised:
            self.strength[system.norms] = 1
        for j in range(n):
            self.nonnegative &= system.e.lower[j] >= 0
        for i in range(system.k):
            self.equalities += system.low[i] == system.high[i]
        return 0

    cdef Polyhedron restrict(self, Basis basis):
        cdef RowPolyhedron part = RowPolyhedron.__new__(RowPolyhedron)
        part.adopt(self.system.restrict(basis))
        part.multipliers = self.multipliers
        part.arena.owned.append(self.arena)
        return part

    cdef QuadraticProgram quadratic_program(self):
        return ConjugateActiveSet(self)

    cdef Face face(self, Model model, double extent):
        return RowFace(self, model, extent)

    def by_vertices(self):
        return VertexView(self)

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        with gil:
            point, bound = self.minimiser(to_array(c, self.n))
            from_array(point, self.work, self.n)
            vertex.assign(self.work)
            return bound

    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil:
        if not self.projector.project(point, inverse_metric, True, self.step_multipliers, out,
                                      deadline) and not is_past(deadline):
            self.repair(out)
        return 0

    cdef double penalty(self, const double* x) noexcept nogil:
        if not self.penalised:
            return 0
        return self.least_penalty + self.system.norm(self.system.norms, x, self.system.sizes)

    cdef double penalty_change(self, const double* x, const double* d, double t) noexcept nogil:
        cdef Py_ssize_t first = self.system.norms * self.n
        if not self.penalised:
            return 0
        return norm_change(self.e.weight + first, self.e.centre + first, x, d, t, self.n)

    cdef void land(self, const double* start, const double* d, double* x) noexcept nogil:
        land_on_ends(self.e.lower, self.e.upper, self.e.centre, self.e.count, start, d, x, self.n)

    cdef double longest_step(self, const double* x, const double* d) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double way, rate, terms, longest = INFINITY
        self.system.measure(self.system.whole(), x)
        for j in range(self.n):
            way, self.work[j] = copysign(1, d[j]), fabs(d[j])
            self.system.take_slopes(j, x[j], way)
            if d[j]:
                longest = min(longest, (piece_end(self.e, j, x[j], way) - x[j]) / d[j])
        for i in range(self.system.k):
            rate = self.system.rows.dot_with_terms(i, d, self.work, &terms)
            if fabs(rate) > DRIFT * terms:
                longest = min(longest, self.system.room(i, rate) / fabs(rate))
        return max(longest, 1.0)

    cdef bint holds(self, const double* x) noexcept nogil:
        return self.system.excess(x) <= ASTRAY

    cdef int repair(self, double* x) except -1 nogil:
        """Entries on a bound or a kink stay there if they can, and those near one move little."""
        cdef Py_ssize_t j
        cdef int attempt
        cdef double way, end
        for j in range(self.n):
            x[j] = min(max(x[j], self.e.lower[j]), self.e.upper[j]) + 0.0  # never -0.0
            for way in (1.0, -1.0):
                end = piece_end(self.e, j, x[j], way)
                if fabs(end - x[j]) <= 8 * DBL_EPSILON * fabs(x[j]):
                    x[j] = end
        if self.system.excess(x) <= max(DRIFT, 2 * EXACT * self.system.rounding_growth):
            return 0
        self.take_scales(x)
        for attempt in range(2):
            for j in range(self.n):
                self.metric[j] = self.scale[j]
                if attempt == 0:
                    self.metric[j] = is_smooth(self.e, j, x[j]) * min(
                        self.scale[j], piece_end(self.e, j, x[j], 1) - x[j],
                        x[j] - piece_end(self.e, j, x[j], -1))
                self.metric[j] *= self.scale[j] * (1 / self.scale[0]) / self.scale[0]
            clear(self.spare_multipliers, self.system.k)
            if self.projector.project(x, self.metric, False, self.spare_multipliers, self.work,
                                      INFINITY):
                copy(self.work, x, self.n)
                break
        return 0

    cdef void take_scales(self, const double* x) noexcept nogil:
        """Set `scale` to each entry's size plus the mean size, in the rows' units."""
        cdef Py_ssize_t i, j, support = 0
        cdef const double* weight = self.system.rows.column_weight
        cdef double width, mean = 0
        for j in range(self.n):
            mean, support = mean + weight[j] * fabs(x[j]), support + (x[j] != 0)
        if mean:
            mean /= support
        else:
            for i in range(self.system.k):
                width = min(fabs(self.system.low[i]), fabs(self.system.high[i]))
                if self.system.rows.row_size[i] and isfinite(width):
                    mean = max(mean, width / self.system.rows.row_size[i])
        for j in range(self.n):
            width = self.system.box_upper[j] - self.system.box_lower[j]
            self.scale[j] = fabs(x[j]) + (mean or 1.0) / (weight[j] or 1.0)
            if width > 0:
                self.scale[j] = min(self.scale[j], width)

    cdef int fit_multipliers(self, const double* g, const double* x) except -1 nogil:
        """Leaves the projected step in `work`. Its entries can all move together."""
        cdef Py_ssize_t j
        cdef const double* weight = self.system.rows.column_weight
        cdef double energy = 0, size = 0
        self.take_scales(x)
        for j in range(self.n):
            self.metric[j] = fabs(g[j])
            if self.penalised:
                self.metric[j] += self.e.weight[self.system.norms * self.n + j]
            energy, size = energy + self.metric[j] * self.scale[j], size + weight[j] * self.scale[j]
        energy = energy / size if energy and size else 1.0
        for j in range(self.n):
            self.metric[j] = PROBE * self.scale[j] / (self.metric[j] + energy * (weight[j] or 1.0))
            self.point[j] = x[j] - self.metric[j] * g[j]
        if not self.projector.project(self.point, self.metric, True, self.multipliers, self.work,
                                      INFINITY):
            copy(x, self.work, self.n)
        return 0

    cdef void apply_multipliers(self, const double* multipliers) noexcept nogil:
        """Set `normal` and `strength`."""
        self.system.combine(self.system.whole(), multipliers, self.normal)
        copy(multipliers, self.strength, self.system.norms)

    cdef double lagrangian_gap(self, const double* c, const double* x, const double* multipliers,
                               double open_reach) noexcept nogil:
        """An entry without a bound counts as able to move `open_reach` times its scale."""
        cdef Py_ssize_t i, j, q
        cdef double slope, low, high, drop, gap = 0
        self.apply_multipliers(multipliers)
        self.system.measure(self.system.whole(), x)
        for i in range(self.system.k):
            if multipliers[i]:
                gap += multipliers[i] * ((self.system.high[i] if multipliers[i] > 0
                                          else self.system.low[i]) - self.system.value[i])
                gap += 4 * DBL_EPSILON * fabs(multipliers[i]) * self.system.terms[i]
        for j in range(self.n):
            slope, drop = c[j] + self.normal[j], 0
            low, high = self.system.box_lower[j], self.system.box_upper[j]
            if self.unbounded:
                drop = fabs(slope - self.bounded_slope(j, slope))
                if drop <= 4 * DBL_EPSILON * (fabs(c[j]) + fabs(self.normal[j])):
                    drop = 0
                drop = drop * open_reach * self.scale[j] if drop else 0
            for q in range(self.e.count):
                drop = max(drop, kinked_drop(self.e, self.strength, j, slope, x[j],
                                             min(max(self.e.centre[q * self.n + j], low), high)))
            if low > -INFINITY:
                drop = max(drop, kinked_drop(self.e, self.strength, j, slope, x[j], low))
            if high < INFINITY:
                drop = max(drop, kinked_drop(self.e, self.strength, j, slope, x[j], high))
            gap += drop if slope == slope else NAN
        return gap

    cdef double residual(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        self.fit_multipliers(c, x)
        vertex.assign(self.work)
        cdef double gap = self.lagrangian_gap(c, x, self.multipliers, 1)
        if self.raise_budgets(c, x):
            return min(gap, self.lagrangian_gap(c, x, self.spare_multipliers, 1))
        return gap

    cdef bint raise_budgets(self, const double* c, const double* x) noexcept nogil:
        """In the box every entry can take a whole budget, which makes the gap n times too large.

        So set `spare_multipliers`, at which no entry of a dense, positive row wants to grow.
        """
        cdef Py_ssize_t i, j
        cdef const double* row
        cdef double fall, rise
        copy(self.multipliers, self.spare_multipliers, self.system.k)
        for i in range(self.system.norms, self.system.rows.dense_count):
            row, rise = self.system.rows.dense + i * self.n, 0
            if self.system.high[i] == INFINITY or not row[simd.extreme(row, self.n, False)] > 0:
                continue
            for j in range(self.n):
                fall = kinked_fall(self.e, self.strength, j, x[j], c[j] + self.normal[j], 1)
                if fall > rise * row[j]:
                    rise = fall / row[j]
            self.spare_multipliers[i] += rise
            return rise > 0
        return False

    cdef double noise(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double noise = 0
        for i in range(self.system.k):
            noise += DRIFT * fabs(self.multipliers[i]) * self.system.terms[i]
        return noise

    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        """With the latest multipliers; or with none, which suits a c that is nearly 0."""
        self.take_scales(x)
        clear(self.spare_multipliers, self.system.k)
        return min(self.lagrangian_gap(c, x, self.spare_multipliers, INFINITY),
                   self.lagrangian_gap(c, x, self.multipliers, INFINITY))

    cdef inline double bounded_slope(self, Py_ssize_t j, double slope) noexcept nogil:
        if isfinite(self.system.box_upper[j] if slope < 0 else self.system.box_lower[j]):
            return slope
        cdef double held = kinks_slope(self.e, self.strength, j, INFINITY, 1)
        return min(max(slope, -held), held)

    cdef void bounded_gradient(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef double slope
        self.apply_multipliers(self.multipliers)
        for j in range(self.n):
            slope = self.bounded_slope(j, g[j] + self.normal[j])
            out[j] = g[j] if slope == g[j] + self.normal[j] else slope - self.normal[j]

    cdef int stationary_gradient(self, const double* g, const double* x,
                                 double* out) except -1 nogil:
        cdef Py_ssize_t j
        self.apply_multipliers(self.multipliers)
        for j in range(self.n):
            out[j] = min(max(g[j], kinked_fall(self.e, self.strength, j, x[j], self.normal[j], 1)),
                         -kinked_fall(self.e, self.strength, j, x[j], self.normal[j], -1))
        return 0

    cdef Freedom freedom(self, Py_ssize_t j, double x) noexcept nogil:
        """Entries that the box holds count as loose: rows tie them to those that it does not."""
        if not is_smooth(self.e, j, x):
            return HELD
        if isfinite(self.system.box_lower[j]) or isfinite(self.system.box_upper[j]):
            return LOOSE
        return LOOSE if kinks_slope(self.e, self.strength, j, INFINITY, 1) else FREE

    cdef inline double best_fall(self, Py_ssize_t j, double x, double g) noexcept nogil:
        return max(kinked_fall(self.e, self.strength, j, x, g + self.normal[j], 1),
                   kinked_fall(self.e, self.strength, j, x, g + self.normal[j], -1))

    cdef int entry_gains(self, const double* g, const double* x, double* gains) except -1 nogil:
        cdef Py_ssize_t j
        self.apply_multipliers(self.multipliers)
        for j in range(self.n):
            gains[j] = INFINITY if is_smooth(self.e, j, 0) else max(
                self.best_fall(j, 0, g[j]) / (self.system.rows.column_weight[j] or 1.0), -DBL_MAX)
        return 0

    cdef bint can_anchor(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t q
        for q in range(self.e.count):
            if self.e.centre[q * self.n + j]:
                return False
        return self.e.lower[j] <= 0 <= self.e.upper[j] and not is_smooth(self.e, j, 0)

    def too_many_equalities(self):
        cdef Py_ssize_t b, i
        cdef const Block* blocks = self.system.rows.blocks
        return self.equalities >= MOST_ACTIVE and any([
            sum([self.system.low[i] == self.system.high[i]
                 for i in range(blocks[b].first_row, blocks[b].end_row)]) >= MOST_ACTIVE
            for b in range(self.system.rows.block_count)])

    def py_multipliers(self, g, x):
        cdef Arena arena = Arena()
        self.fit_multipliers(arena.view(g, self.n), arena.view(x, self.n))
        return to_array(self.multipliers, self.system.k)
