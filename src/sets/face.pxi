# The interior of a curved set, the only face of it that is flat.

cdef const double ROOM = 10  # times the set's extent: conjugate gradients may not run further


cdef class Face:
    def __init__(self, Region region, Model model, double extent):
        self.region, self.model, self.n, self.arena = region, model, model.n, Arena()
        self.inverse_metric, self.room = self.arena.empty(model.n), ROOM * extent or 1.0

    cdef int centre(self, const double* y, double* r) except -1 nogil:
        return 0

    cdef void observe(self, const double* point, const double* projection) noexcept nogil:
        self.known = self.sees_boundary or simd.distance2(point, projection, self.n) == 0

    cdef bint holds(self, const double* last, const double* y) noexcept nogil:
        return self.known

    cdef int enter(self, const double* y, const double* r, const double* inverse_metric,
                   double* residual) except -1 nogil:
        copy(inverse_metric, self.inverse_metric, self.n)
        copy(r, residual, self.n)
        return 0

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* inverse_metric = self.inverse_metric
        if self.model.precondition(v, out):
            for j in range(self.n):
                out[j] = out[j] if inverse_metric[j] else 0
        else:
            for j in range(self.n):
                out[j] = inverse_metric[j] * v[j]
        return 0

    cdef void remove_normal(self, double* residual) noexcept nogil:
        pass

    cdef double clip(self, const double* y, const double* move, const double* metric,
                     double* end) noexcept nogil:
        cdef Py_ssize_t j
        cdef double cut = 0
        for j in range(self.n):
            end[j] = min(max(y[j] + move[j], -self.room), self.room)
            cut += metric[j] * (y[j] + move[j] - end[j]) * (y[j] + move[j] - end[j])
        return cut

    cdef int return_to_set(self, const double* point, double* out) except -1 nogil:
        self.region.project(point, self.inverse_metric, out, INFINITY)
        return 0
