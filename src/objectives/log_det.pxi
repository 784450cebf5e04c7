# -ln det X + tr(S X), on the entries of X that a pattern names.

# For each variable: a Fenchel-Young gap this small is lost in the rounding of its formula.
cdef const double NEGLIGIBLE_GAP = 1e-14


cdef class LogDet(Determinant):
    cdef Pattern pattern
    cdef object chosen
    cdef (double*) inverse_panels, point_panels
    cdef bint inverse_is_cut, point_is_cut

    def __init__(self, const Py_ssize_t[::1] starts, packed_s, int threads, LogDet lender=None,
                 chosen=None):
        """X has blocks with these starts. A restriction has only the `chosen` of their entries."""
        Determinant.__init__(self, len(packed_s), starts, packed_s, threads, lender)
        self.pattern, self.chosen = Pattern(starts, self.n, threads, chosen), chosen
        self.traits.preconditions, self.traits.has_conjugate = True, lender is None

    cdef int assemble(self, const double* x, bint with_constant, double* out) except -1 nogil:
        self.pattern.write(x, out)
        return 0

    cdef int refactored(self) except -1 nogil:
        self.inverse_is_cut = self.point_is_cut = False
        return 0

    cdef int split(self, Atom target, double contraction, double* core,
                   double* span) except -1 nogil:
        if target.count > 2:
            return self.split_rank_one(target, core, span) if contraction else 0
        cdef int axes[LOW_RANK]
        cdef int ends[2][2]
        cdef int k, side, axis, place, rank = 0
        cdef Py_ssize_t e
        for k in range(target.count):
            e = target.index[k]
            for side in range(2):
                axis, place = self.pattern.column[e] if side else self.pattern.row[e], 0
                while place < rank and axes[place] != axis:
                    place += 1
                axes[place], ends[k][side], rank = axis, place, max(rank, place + 1)
        clear(core, rank * rank)
        clear(span, rank * self.p)
        for k in range(rank):
            span[k * self.p + axes[k]] = 1
        for k in range(target.count):
            for side in range(1 + (ends[k][0] != ends[k][1])):
                core[ends[k][side] * rank + ends[k][1 - side]] += (
                    target.value[k] / self.pattern.scale(target.index[k]))
        return rank

    cdef int split_rank_one(self, Atom target, double* core, double* span) except -1 nogil:
        """A vertex of the spectraplex is a multiple of any of its rows times itself."""
        cdef Py_ssize_t i, j, k, e, pivot = 0, p = self.p
        cdef double* T = self.work
        cdef double largest = 0
        clear(T, p * p)
        for k in range(target.count):
            e = target.index[k]
            i, j = self.pattern.row[e], self.pattern.column[e]
            T[i * p + j] += target.value[k] / self.pattern.scale(e)
            T[j * p + i] = T[i * p + j]
        for i in range(self.p):
            if fabs(T[i * p + i]) > largest:
                pivot, largest = i, fabs(T[i * p + i])
        if largest == 0:
            return 0
        core[0] = 1 / T[pivot * p + pivot]
        for i in range(self.p):
            span[i] = T[pivot * p + i]
            for j in range(i + 1):
                if fabs(T[i * p + j] - span[i] * span[j] * core[0]) > LEAST_PIVOT * largest:
                    return 0
        return 1

    cdef int gradient(self, double* out) except -1 nogil:
        self.pattern.read(self.inverse, out)
        simd.axpby(1.0, self.linear, -1.0, out, out, self.n)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        if not self.inverse_is_cut:
            self.inverse_panels = self.pattern.cut(self.inverse, self.inverse_panels)
            self.inverse_is_cut = True
        return self.pattern.sandwich(self.inverse_panels, v, out)

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        """X V X inverts the Hessian exactly on the whole matrix, and nearly so on a pattern."""
        if not self.point_is_cut:
            self.pattern.write(self.x, self.work)
            self.point_panels = self.pattern.cut(self.work, self.point_panels)
            self.point_is_cut = True
        self.pattern.sandwich(self.point_panels, v, out)
        return 1

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return 2.0 * self.p * (count + 2 * self.p)

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known else 5.0 * count * count

    cdef inline double entry(self, Py_ssize_t e, Py_ssize_t f) noexcept nogil:
        cdef Py_ssize_t i = self.pattern.row[e], j = self.pattern.column[e], p = self.stride
        cdef Py_ssize_t k = self.pattern.row[f], m = self.pattern.column[f]
        cdef const double* W = self.inverse
        if self.pattern.block_of[i] != self.pattern.block_of[k]:
            return 0
        return self.pattern.scale(e) * self.pattern.scale(f) / 2 * (
            W[i * p + k] * W[j * p + m] + W[i * p + m] * W[j * p + k])

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        cdef Py_ssize_t a, b
        for a in range(block.count):
            for b in range(a + 1):
                block.out[a * block.count + b] = self.entry(block.chosen[a], block.chosen[b])
        return 0

    cdef int diagonal(self, double* out) except -1 nogil:
        cdef Py_ssize_t e
        for e in range(self.n):
            out[e] = self.entry(e, e)
        return 1

    cdef double absorb(self, double* change) except? -1 nogil:
        """The Fenchel-Young gap is tr(B) - ln det(B) - p, for B = X (inverse(X) - change).

        That is worked out in X's own basis, where nothing large is left to cancel.
        """
        cdef int order, info, kind = 2
        cdef Py_ssize_t i, k, stride = self.stride
        cdef (double*) dual, factor, inverse
        cdef double pivot, gap = self.cheap_gap(change)
        if gap <= NEGLIGIBLE_GAP * self.p:
            clear(change, self.n)
            return gap
        self.pattern.write(change, self.work)
        clear(change, self.n)
        self.pattern.write(self.x, self.factor)
        if not self.factorise(self.factor):
            return INFINITY
        for k in range(self.starts.shape[0] - 1):
            dual, factor = self.block(self.work, k, &order), self.block(self.factor, k, &order)
            inverse = self.block(self.inverse, k, &order)
            for i in range(order):
                simd.axpby(1.0, inverse + i * stride, -1.0, dual + i * stride, dual + i * stride,
                           order)
            dsygst(&kind, b"U", &order, dual, &self.stride, factor, &self.stride, &info)
        if not self.factorise(self.work):
            return INFINITY
        gap = 0
        for i in range(self.p):
            pivot = self.work[i * (stride + 1)]
            gap += self.diagonal_copy[i] - 1 - 2 * log(pivot)
        return max(gap, 0.0)

    cdef double cheap_gap(self, const double* change) noexcept nogil:
        """A bound on that gap with no factor: t^2 / (2 - 2 t), for t at least the Frobenius norm of
        B - I. In units that give X a unit diagonal, take X's largest row sum times change's norm.
        """
        cdef Py_ssize_t e, i, j
        cdef double size, unit, t = 0
        cdef double* units = self.diagonal_copy
        cdef double* row_sums = self.work
        for e in range(self.n):
            i = self.pattern.row[e]
            if i == self.pattern.column[e]:
                units[i], row_sums[i] = sqrt(self.x[e]), 1
        for e in range(self.n):
            if change[e] != 0 or self.x[e] != 0:
                i, j = self.pattern.row[e], self.pattern.column[e]
                unit = units[i] * units[j]
                t += (change[e] * unit) * (change[e] * unit)
                size = 0 if i == j else fabs(self.x[e]) / (M_SQRT2 * unit)
                row_sums[i] += size
                row_sums[j] += size
        t = sqrt(t) * row_sums[simd.extreme(row_sums, self.p, True)]
        return t * t / (2 - 2 * t) if t < 1 else INFINITY

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        if basis.vectors:
            return Model.restrict(self, basis, weights, for_hessian)
        linear = to_array(self.linear, self.n)[basis.columns]
        chosen = basis.columns if self.chosen is None else self.chosen[basis.columns]
        part = LogDet(self.starts, linear, self.threads, self, chosen)
        return restriction(LogDetRestriction, self, part, weights)


cdef class LogDetRestriction(Restriction):
    cdef int commit(self, bint keep_drift) except -1 nogil:
        if not self.part.is_fresh():
            return self.whole.evaluate()
        (<LogDet>self.whole).log_det = (<LogDet>self.part).log_det
        (<LogDet>self.whole).fresh = True
        (<LogDet>self.whole).refactored()
        return 1
