# A face of a Budget: some entries are fixed, others keep to their piece, and the budget may bind.


cdef class BudgetFace(Face):
    cdef Budget budget
    cdef bint tight
    cdef (double*) low, high, normal, preconditioned_normal
    cdef double normal_size

    def __init__(self, Budget budget, Model model, double extent):
        Face.__init__(self, budget, model, extent)
        self.budget, self.sees_boundary, self.known = budget, True, True
        self.low, self.high = self.arena.empty(self.n), self.arena.empty(self.n)
        self.normal, self.preconditioned_normal = self.arena.empty(self.n), self.arena.empty(self.n)

    cdef int centre(self, const double* y, double* r) except -1 nogil:
        if self.budget.equality:  # that part is often far larger than what is left
            axpy(self.budget.multiplier(r, y), self.budget.e.cost, r, self.n)
        return 0

    cdef bint holds(self, const double* last, const double* y) noexcept nogil:
        return keeps_face(&self.budget.e, last, y, self.n)

    cdef int enter(self, const double* y, const double* r, const double* inverse_metric,
                   double* residual) except -1 nogil:
        cdef Py_ssize_t j
        cdef bint free
        cdef Piece piece
        for j in range(self.n):
            free, piece = is_interior(&self.budget.e, j, y[j]), piece_at(&self.budget.e, j, y[j], 1)
            self.low[j], self.high[j] = piece.low, piece.high
            self.inverse_metric[j] = inverse_metric[j] if free else 0
            self.normal[j] = piece.cost if free else 0
            residual[j] = r[j] + piece.fee if free else 0
        self.tight = self.budget.radius > 0 and self.budget.slack(y) == 0
        if self.tight:
            self.precondition(self.normal, self.preconditioned_normal)
            self.normal_size = simd.dot(self.normal, self.preconditioned_normal, self.n)
            self.tight = self.normal_size > 0
        return 0

    cdef void remove_normal(self, double* residual) noexcept nogil:
        if self.tight:
            axpy(-simd.dot(self.preconditioned_normal, residual, self.n) / self.normal_size,
                 self.normal, residual, self.n)

    cdef double clip(self, const double* y, const double* move, const double* metric,
                     double* end) noexcept nogil:
        return clip_move(y, move, self.low, self.high, metric, end, self.n)

    cdef int return_to_set(self, const double* point, double* out) except -1 nogil:
        copy(point, out, self.n)
        cdef double used = self.budget.used(out)
        if self.tight or used > self.budget.radius:
            self.budget.spend_exactly(out, used)
        return self.budget.repair(out)
