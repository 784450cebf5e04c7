# A face of a RowPolyhedron: some entries are fixed, others keep to their piece, and some rows bind.

cdef const double DEPENDENT = 1e-13  # a row whose pivot is this part of its diagonal adds nothing


cdef class RowFace(Face):
    cdef RowPolyhedron polyhedron
    cdef RowSystem system
    cdef SchurComplement schur
    cdef (double*) low, high, scaled
    cdef (double*) room_up, room_down
    cdef double* row_norm2  # 0 for the rows that bind
    cdef double* centred    # the multipliers that were taken out of the gradient

    def __init__(self, RowPolyhedron polyhedron, Model model, double extent):
        cdef Py_ssize_t n = polyhedron.n, k = polyhedron.system.k
        Face.__init__(self, polyhedron, model, extent)
        self.polyhedron, self.system = polyhedron, polyhedron.system
        self.schur, self.sees_boundary, self.known = polyhedron.projector.schur, True, True
        self.low = self.arena.zeros(3 * n + 4 * k)
        self.high, self.scaled, self.room_up = self.low + n, self.low + 2 * n, self.low + 3 * n
        self.room_down, self.row_norm2 = self.room_up + k, self.room_up + 2 * k
        self.centred = self.room_up + 3 * k

    cdef int centre(self, const double* y, double* r) except -1 nogil:
        cdef Py_ssize_t i
        cdef double* left = self.polyhedron.step_multipliers
        copy(self.polyhedron.multipliers, left, self.system.k)
        for i in range(self.system.k):
            if self.system.low[i] == self.system.high[i]:
                self.system.rows.add_row(i, left[i], r)
                self.centred[i], left[i] = left[i], 0
        return 0

    cdef void observe(self, const double* point, const double* projection) noexcept nogil:
        """The step's multipliers are the best guess at those of the next point."""
        simd.axpby(1.0, self.centred, 1.0, self.polyhedron.step_multipliers,
                   self.polyhedron.multipliers, self.system.k)

    cdef bint holds(self, const double* last, const double* y) noexcept nogil:
        return keeps_face(&self.system.e, last, y, self.n)

    cdef int enter(self, const double* y, const double* r, const double* inverse_metric,
                   double* residual) except -1 nogil:
        cdef Py_ssize_t b, i, j
        cdef const Kinks* e = &self.system.e
        cdef bint free
        for j in range(self.n):
            free = is_smooth(e, j, y[j])
            self.low[j], self.high[j] = piece_end(e, j, y[j], -1), piece_end(e, j, y[j], 1)
            self.system.take_slopes(j, y[j], 1)
            self.inverse_metric[j] = inverse_metric[j] if free else 0
            residual[j] = r[j] if free else 0
            if free and self.region.penalised:
                residual[j] += term_slope(e, self.system.norms, j, y[j], 1)
        self.system.measure(self.system.whole(), y)
        for b in range(self.system.rows.block_count):
            self.schur.open(b)
            self.schur.restart(self.inverse_metric)
            for i in range(self.schur.block.first_row, self.schur.block.end_row):
                self.room_up[i], self.room_down[i] = self.system.room(i, 1), self.system.room(i, -1)
                self.row_norm2[i] = 0
                if self.room_up[i] and self.room_down[i]:
                    self.row_norm2[i] = self.system.rows.norm2(i, self.inverse_metric)
                elif not (self.schur.is_full() or self.schur.admit(i, self.inverse_metric,
                                                                   inverse_metric, DEPENDENT)):
                    self.schur.factor.size -= 1
        return 0

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        """The model's own preconditioner would lead off the rows."""
        cdef Py_ssize_t j
        for j in range(self.n):
            out[j] = self.inverse_metric[j] * v[j]
        return 0

    cdef void remove_normal(self, double* residual) noexcept nogil:
        cdef Py_ssize_t b, j, p
        cdef const double* inverse_metric = self.inverse_metric
        cdef double* scaled = self.scaled
        for j in range(self.n):
            scaled[j] = inverse_metric[j] * residual[j]
        for b in range(self.system.rows.block_count):
            self.schur.open(b)
            for p in range(self.schur.factor.size):
                self.schur.solution[p] = self.system.rows.dot(self.schur.factor.members[p], scaled)
            self.schur.solve()
            for p in range(self.schur.factor.size):
                self.system.rows.add_row(self.schur.factor.members[p], -self.schur.solution[p],
                                         residual)
        for j in range(self.n):
            residual[j] = residual[j] if inverse_metric[j] else 0

    cdef double clip(self, const double* y, const double* move, const double* metric,
                     double* end) noexcept nogil:
        cdef Py_ssize_t i
        cdef double rate, excess, cut = clip_move(y, move, self.low, self.high, metric, end, self.n)
        for i in range(self.system.k):
            if self.row_norm2[i]:
                rate = self.system.rows.dot(i, move)
                excess = max(rate - self.room_up[i], -rate - self.room_down[i], 0.0)
                cut += metric_ratio(self.inverse_metric, metric, self.n) * excess * excess / (
                    self.row_norm2[i]) if excess else 0
        return cut

    cdef int return_to_set(self, const double* point, double* out) except -1 nogil:
        clear(self.polyhedron.spare_multipliers, self.system.k)
        if not self.polyhedron.projector.project(point, self.inverse_metric, False,
                                                 self.polyhedron.spare_multipliers, out, INFINITY):
            copy(point, out, self.n)
        return self.polyhedron.repair(out)


cdef double metric_ratio(const double* inverse_metric, const double* metric,
                         Py_ssize_t n) noexcept nogil:
    """The two are inverse up to this factor."""
    cdef Py_ssize_t j = simd.extreme(inverse_metric, n, True)
    return inverse_metric[j] * metric[j]
