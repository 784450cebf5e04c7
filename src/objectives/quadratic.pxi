# x @ Q @ x / 2. Dense and sparse products skip the columns where x is 0, so a Span restricts it.

# Rounding can leave a semidefinite matrix's curvature this far below 0, of its terms' size.
cdef const double INDEFINITE = 1e-6
cdef const double COST_PER_COLUMN = 10  # of the sweeps around a product, in dense multiply-adds


cdef class Quadratic(Model):
    cdef Matrix matrix
    cdef const double* known_diagonal
    cdef double* g
    cdef double largest_curvature  # for a unit direction, among those seen
    cdef bint fresh

    def __init__(self, Matrix matrix, diagonal):
        """`diagonal` is Q's, or None if it is not known."""
        Model.__init__(self, matrix.n)
        self.matrix, self.g = matrix, self.arena.empty(self.n)
        self.known_diagonal = self.arena.view(diagonal, self.n)
        self.M, self.traits.takes_anchor = 0, True
        if diagonal is not None:
            self.largest_curvature = diagonal.max()

    cdef int evaluate(self) except -1 nogil:
        self.hessp(self.x, self.g)
        self.fresh = True
        return 1

    cdef bint is_fresh(self) noexcept nogil:
        return self.fresh

    cdef double value(self) except? -1 nogil:
        return simd.dot(self.g, self.x, self.n) / 2 + self.uncertainty()

    cdef double uncertainty(self) noexcept nogil:
        if not self.matrix.relative_error:
            return 0
        cdef double size = sqrt(simd.dot(self.x, self.x, self.n))
        return size * (self.matrix.relative_error * sqrt(simd.dot(self.g, self.g, self.n))
                       + self.matrix.absolute_error * size)

    cdef double infimum(self) except? -1 nogil:
        return 0

    cdef int gradient(self, double* out) except -1 nogil:
        copy(self.g, out, self.n)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        """An operator can only be probed beforehand, so every product is watched."""
        self.matrix.multiply(v, out)
        cdef double length2 = simd.dot(v, v, self.n)
        self.largest_curvature = max(sqrt(simd.dot(out, out, self.n) / length2),
                                     self.largest_curvature) if length2 else self.largest_curvature
        if simd.dot(v, out, self.n) < -INDEFINITE * self.largest_curvature * length2:
            raise ValueError("Q must be positive semidefinite, but the solve met a direction v "
                             "with v @ Q @ v < 0")
        return 0

    cdef int diagonal(self, double* out) except -1 nogil:
        if self.known_diagonal:
            copy(self.known_diagonal, out, self.n)
        return self.known_diagonal != NULL

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return self.matrix.selection_cost(count) + COST_PER_COLUMN * self.n

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known else count * self.product_cost(1)

    cdef double rounding(self, const double* v) except? -1 nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        if not self.known_diagonal:
            return DBL_EPSILON * self.largest_curvature * simd.dot(v, v, self.n)
        for j in range(self.n):
            total += self.known_diagonal[j] * v[j] * v[j]
        return DBL_EPSILON * max(total, 0.0)

    cdef Segment segment(self):
        return QuadraticSegment(self)


cdef class QuadraticSegment(Parabola):
    """Keeps Q @ d, which for a vertex costs one column, and updates the gradient from it."""
    cdef Quadratic f
    cdef double* image

    def __init__(self, Quadratic model):
        Segment.__init__(self, model)
        self.f, self.image = model, self.arena.empty(self.n)

    cdef int prepare(self) except -1 nogil:
        self.target.write(self.scratch)
        self.f.hessp(self.scratch, self.image)
        axpy(-self.contraction, self.f.g, self.image, self.n)
        self.first_derivative = simd.dot(self.f.g, self.d, self.n)
        self.second_derivative = max(0.0, simd.dot(self.image, self.d, self.n))
        return 0

    cdef int follow(self, double t) except -1 nogil:
        axpy(t, self.image, self.f.g, self.n)
        self.f.fresh = False
        return 1
