# The restriction that suits any model: every vector is lifted to the whole space.


cdef class Span(Model):
    cdef Model whole
    cdef Basis basis
    cdef bint only_coordinates
    cdef (double*) lifted, answer

    def __init__(self, Model whole, Basis basis):
        Model.__init__(self, basis.size)
        self.whole, self.basis, self.only_coordinates = whole, basis, not basis.vectors
        self.lifted, self.answer = self.arena.empty(whole.n), self.arena.empty(whole.n)
        self.traits.hessp_error = whole.traits.hessp_error
        self.traits.separable = whole.traits.separable and basis.orthonormal

    cdef int evaluate(self) except -1 nogil:
        self.basis.lift(self.x, self.whole.x)
        return self.whole.evaluate()

    cdef double value(self) except? -1 nogil:
        return self.whole.value()

    cdef int gradient(self, double* out) except -1 nogil:
        self.whole.gradient(self.answer)
        self.basis.reduce(self.answer, out)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.basis.lift(v, self.lifted)
        self.whole.hessp(self.lifted, self.answer)
        self.basis.reduce(self.answer, out)
        return 0

    cdef int diagonal(self, double* out) except -1 nogil:
        if not ((self.only_coordinates or self.traits.separable)
                and self.whole.diagonal(self.answer)):
            return 0
        self.basis.reduce_diagonal(self.answer, out)
        return 1

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return self.whole.product_cost(count if self.only_coordinates else self.whole.n)

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known else self.whole.sketch_cost(count, 0)

    cdef double rounding(self, const double* v) except? -1 nogil:
        self.basis.lift(v, self.lifted)
        return self.whole.rounding(self.lifted)

    cdef Segment segment(self):
        return SpanSegment(self)


cdef class SpanSegment(Segment):
    cdef Span span
    cdef Segment whole
    cdef Atom lifted_target

    def __init__(self, Span span):
        Segment.__init__(self, span)
        self.span, self.whole, self.lifted_target = span, span.whole.segment(), Atom(span.whole.n)

    cdef int prepare(self) except -1 nogil:
        self.span.basis.lift(self.d, self.span.lifted)
        self.lifted_target.assign(self.span.lifted)
        return self.whole.aim(self.lifted_target, 0.0)

    cdef double change(self, double t, double floor) except? -1 nogil:
        return self.whole.change(t, floor)

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        return self.whole.slope(t, curvature)

    cdef int follow(self, double t) except -1 nogil:
        if not self.span.only_coordinates:  # a sum of vectors would drift from the weights
            return self.span.evaluate()
        self.span.basis.lift(self.span.x, self.span.whole.x)
        return self.whole.follow(t)
