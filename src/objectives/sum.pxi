# scale * first + second. The terms share one x and one direction, and keep their own fast paths.


ctypedef struct Addition:
    double scale
    const double* addend
    double* out
    Py_ssize_t n


cdef void addition_task(void* context, int index, int count) noexcept nogil:
    cdef Addition job = (<Addition*>context)[0]
    cdef Py_ssize_t first = task_start(job.n, index, count)
    simd.axpby(job.scale, job.out + first, 1.0, job.addend + first, job.out + first,
               task_start(job.n, index + 1, count) - first)


cdef class Sum(Model):
    cdef Model first, second
    cdef double scale
    cdef double* addend
    cdef bint first_brightens

    def __init__(self, Model first, Model second, double scale=1):
        if first.n != second.n:
            raise ValueError("the terms of a sum differ in dimension")
        Model.__init__(self, first.n)
        self.first, self.second, self.scale = first, second, scale
        Model.share_point(self, second)
        first.share_point(second)
        self.addend = self.arena.empty(self.n)
        if first.M == 0 or second.M == 0 or first.nu == second.nu:
            self.nu = second.nu if first.M == 0 else first.nu
        if first.M == 0 and second.M == 0:
            self.M = 0
        cdef Traits a = first.traits, b = second.traits
        self.traits = Traits(
            a.takes_anchor and b.takes_anchor, a.preconditions and b.separable,
            a.separable and b.separable, a.has_barrier and b.separable,
            a.has_conjugate or b.has_conjugate, a.opaque or b.opaque,
            max(a.hessp_error, b.hessp_error), a.is_image or b.is_image, a.diffuses or b.diffuses,
            max(a.threads, b.threads))

    cdef int share_point(self, Model owner) except -1:
        self.first.share_point(owner)
        self.second.share_point(owner)
        return Model.share_point(self, owner)

    cdef int evaluate(self) except -1 nogil:
        return self.first.evaluate() and self.second.evaluate()

    cdef bint is_fresh(self) noexcept nogil:
        return self.first.is_fresh() and self.second.is_fresh()

    cdef double value(self) except? -1 nogil:
        return self.scale * self.first.value() + self.second.value()

    cdef int combine(self, double* out) noexcept nogil:
        cdef Addition job = Addition(self.scale, self.addend, out, self.n)
        parallel(addition_task, &job, task_count(STREAM_COST * self.n, self.traits.threads))
        return 1

    cdef int gradient(self, double* out) except -1 nogil:
        self.first.gradient(out)
        self.second.gradient(self.addend)
        return self.combine(out)

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.first.hessp(v, out)
        self.second.hessp(v, self.addend)
        return self.combine(out)

    cdef int diagonal(self, double* out) except -1 nogil:
        return self.first.diagonal(out) and self.second.diagonal(self.addend) and self.combine(out)

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        self.first.hessian(block, normal)
        return self.add_second(block, normal, False)

    cdef int sketch(self, Minor block, const double* normal) except -1 nogil:
        self.first.sketch(block, normal)
        return self.add_second(block, normal, True)

    cdef int add_second(self, Minor block, const double* normal, bint sketched) except -1 nogil:
        cdef Py_ssize_t a, k = block.count, skipped = block.known * k
        cdef double* out = block.out
        cdef double[::1] other
        if self.scale != 1:
            rescale(self.scale, out + skipped, out + skipped, k * k - skipped)
        if self.second.traits.separable:
            self.second.diagonal(self.addend)
            for a in range(block.known, k):
                out[a * k + a] += self.addend[block.chosen[a]]
            return 0
        with gil:
            other = np.zeros(k * k)
        block.out = &other[0]
        if sketched:
            self.second.sketch(block, normal)
        else:
            self.second.hessian(block, normal)
        axpy(1.0, block.out + skipped, out + skipped, k * k - skipped)
        return 0

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return self.first.product_cost(count) + self.second.product_cost(count)

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return self.first.sketch_cost(count, known) + (
            0 if self.second.traits.separable else self.second.sketch_cost(count, known))

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        return self.traits.preconditions and self.first.precondition(v, out)

    cdef double infimum(self) except? -1 nogil:
        return self.scale * self.first.infimum() + self.second.infimum()

    cdef double deviance(self, double value) except? -1 nogil:
        cdef double rest = self.second.value()
        cdef double known = self.scale * self.first.deviance((value - rest) / self.scale)
        known += self.second.deviance(rest)
        return known + min(fabs(rest), DWARFS * known)  # a linear term may or may not be constant

    cdef double rounding(self, const double* v) except? -1 nogil:
        return self.scale * self.first.rounding(v) + self.second.rounding(v)

    cdef double absorb(self, double* change) except? -1 nogil:
        rescale(1 / self.scale, change, change, self.n)
        cdef double cost = self.scale * self.first.absorb(change)
        rescale(self.scale, change, change, self.n)
        return cost + self.second.absorb(change)

    cdef double diffuse(self, double* change) except? -1 nogil:
        if not self.first.traits.diffuses:
            return self.second.diffuse(change)
        rescale(1 / self.scale, change, change, self.n)
        return self.scale * self.first.diffuse(change)

    cdef int brighten(self, double* rise, bint only_barrier) except -1 nogil:
        self.first_brightens = self.first.brighten(rise, only_barrier)
        return self.first_brightens or self.second.brighten(rise, only_barrier)

    cdef double brightening_cost(self, double t) except? -1 nogil:
        if self.first_brightens:
            return self.scale * self.first.brightening_cost(t / self.scale)
        return self.second.brightening_cost(t)

    cdef double uncertainty(self) noexcept nogil:
        return self.scale * self.first.uncertainty() + self.second.uncertainty()

    cdef Segment segment(self):
        return SumSegment(self)

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        cdef Restriction first = self.first.restrict(basis, weights, for_hessian)
        cdef Restriction second = self.second.restrict(basis, weights, for_hessian)
        cdef SumRestriction both = restriction(
            SumRestriction, self, Sum(first.part, second.part, self.scale), weights)
        both.first, both.second = first, second
        both.relative_cost = max(first.relative_cost, second.relative_cost)
        return both

    def split_rows(self):
        rows = self.first.split_rows()
        return (rows[0], self.second) if rows and rows[1] is None and self.scale == 1 else None

    def explain_stall(self):
        self.first.explain_stall()
        self.second.explain_stall()

    def close(self):
        self.first.close()
        self.second.close()

    def py_move_to(self, x, image=None):
        return self.first.py_move_to(x, image) and self.second.py_move_to(x)


cdef class SumRestriction(Restriction):
    cdef Restriction first, second

    cdef int commit(self, bint keep_drift) except -1 nogil:
        return self.first.commit(keep_drift) and self.second.commit(keep_drift)


cdef class SumSegment(Segment):
    cdef Segment first, second
    cdef double scale

    def __init__(self, Sum model):
        Segment.__init__(self, model)
        self.first, self.second = model.first.segment(), model.second.segment()
        self.scale = model.scale

    cdef int prepare(self) except -1 nogil:
        self.first.aim_like(self)
        return self.second.aim_like(self)

    cdef int follow(self, double t) except -1 nogil:
        return self.first.follow(t) and self.second.follow(t)

    cdef double change(self, double t, double floor) except? -1 nogil:
        cdef double change = self.second.change(t, floor)
        return change + self.scale * self.first.change(t, floor) if change < INFINITY else INFINITY

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef double other = 0, slope = self.second.slope(t, curvature)
        if slope < INFINITY:
            slope += self.scale * self.first.slope(t, &other)
        curvature[0] += self.scale * other
        return slope

    cdef double curvature(self) except? -1 nogil:
        return self.scale * self.first.curvature() + self.second.curvature()

    cdef double growth(self, double curvature) except? -1 nogil:
        """Without a constant for the whole, the term whose curvature grows fastest decides."""
        if self.model.M == self.model.M:
            return Segment.growth(self, curvature)
        return max(self.growth_of(self.first), self.growth_of(self.second))

    cdef double growth_of(self, Segment term) except? -1 nogil:
        """Terms of different orders are all bounded in the form of nu = 3."""
        cdef double nu = term.model.nu, curvature = term.curvature()
        cdef double growth = term.growth(curvature) if term.model.M != 0 and curvature else 0
        if nu == self.model.nu:
            return growth
        return growth * (0.5 if nu == 2 else max(1.0, 1 / (nu - 2)))

    cdef double fenchel_gap(self) except? -1 nogil:
        return self.scale * self.first.fenchel_gap() + self.second.fenchel_gap()
