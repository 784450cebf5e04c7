# The restriction that suits any model: every vector is lifted to the whole space.


ctypedef struct Exchange:
    const Py_ssize_t* index
    Py_ssize_t count, n
    double* part
    double* whole
    bint scatters


cdef inline Py_ssize_t count_below(const Exchange* job, Py_ssize_t limit) noexcept nogil:
    cdef Py_ssize_t middle, low = 0, high = job.count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if job.index[middle] < limit else (low, middle)
    return low


cdef void exchange_task(void* context, int index, int count) noexcept nogil:
    """Each task takes the entries that its thread has in the whole model's own sweeps."""
    cdef Exchange job = (<Exchange*>context)[0]
    cdef Py_ssize_t k, first = count_below(&job, task_start(job.n, index, count))
    cdef Py_ssize_t last = count_below(&job, task_start(job.n, index + 1, count))
    if job.scatters:
        for k in range(first, last):
            job.whole[job.index[k]] = job.part[k]
    else:
        for k in range(first, last):
            job.part[k] = job.whole[job.index[k]]


cdef class Span(Model):
    cdef Model whole
    cdef Basis basis
    cdef bint only_coordinates
    cdef bint is_placed  # the whole's x is known to be 0 outside those coordinates
    cdef (double*) lifted, answer

    def __init__(self, Model whole, Basis basis):
        Model.__init__(self, basis.size)
        self.whole, self.basis, self.only_coordinates = whole, basis, not basis.vectors
        self.lifted, self.answer = self.arena.empty(whole.n), self.arena.empty(whole.n)
        self.traits.hessp_error = whole.traits.hessp_error
        self.traits.separable = whole.traits.separable and basis.orthonormal

    cdef void exchange(self, double* part, double* whole, bint scatters) noexcept nogil:
        cdef Exchange job = Exchange(&self.basis.index[0], self.n, self.whole.n, part, whole,
                                     scatters)
        parallel(exchange_task, &job,
                 task_count(STREAM_COST * self.whole.n, self.whole.traits.threads))

    cdef int evaluate(self) except -1 nogil:
        if self.is_placed:
            self.exchange(self.x, self.whole.x, True)
        else:
            self.basis.lift(self.x, self.whole.x)
        self.is_placed = self.only_coordinates and self.n > 0
        return self.whole.evaluate()

    cdef double value(self) except? -1 nogil:
        return self.whole.value()

    cdef int gradient(self, double* out) except -1 nogil:
        self.whole.gradient(self.answer)
        if self.is_placed:
            self.exchange(out, self.answer, False)
        else:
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
