# weight * sum(sqrt(|differences of x| ** 2 + smoothing ** 2) - smoothing) over an image's pixels.

cdef const double PIXEL_COST = 8  # in dense multiply-adds


ctypedef struct VariationJob:
    Variation terms
    Py_ssize_t n, carried
    double* carry
    LossSums sums[MAX_TASKS]


cdef void variation_task(void* context, int index, int count) noexcept nogil:
    cdef VariationJob* job = <VariationJob*>context
    job.sums[index] = simd.variation(
        &job.terms, task_start(job.n, index, count), task_start(job.n, index + 1, count),
        job.carry + index * job.carried)


cdef class TotalVariation(Model):
    cdef VariationJob job
    cdef int tasks

    def __init__(self, tuple shape, double smoothing, int threads):
        """`shape` has three axes, of which those of length 1 come first."""
        cdef Py_ssize_t planes = shape[0], rows = shape[1], width = shape[2]
        Model.__init__(self, planes * rows * width)
        self.job.terms.shape[:] = [planes, rows, width]
        self.job.terms.smoothing, self.job.terms.weight, self.job.n = smoothing, 1, self.n
        self.job.carried = (planes > 1) * rows * width + (rows > 1) * width + 8
        # Each task goes over what it carries a second time.
        self.tasks = task_count(PIXEL_COST * self.n,
                                <int>min(threads, 1 + self.n // (4 * self.job.carried)))
        self.job.carry = self.arena.empty(self.tasks * self.job.carried)
        self.traits.takes_anchor = self.traits.is_image = self.traits.diffuses = True
        self.traits.threads = threads

    def take_scale(self, double scale):
        self.job.terms.weight *= scale
        return True

    cdef LossSums sweep(self, VariationOp op, const double* v, double t,
                        double* out) noexcept nogil:
        cdef VariationJob* job = &self.job
        cdef int index
        job.terms.op, job.terms.x, job.terms.v, job.terms.t, job.terms.out = op, self.x, v, t, out
        parallel(variation_task, job, self.tasks)
        for index in range(1, self.tasks):
            job.sums[0].first += job.sums[index].first
            job.sums[0].second += job.sums[index].second
        if job.sums[0].first != job.sums[0].first:
            job.sums[0].first = INFINITY
        return job.sums[0]

    cdef int evaluate(self) except -1 nogil:
        return 1

    cdef double value(self) except? -1 nogil:
        return self.sweep(TV_VALUE, NULL, 0, NULL).first

    cdef double infimum(self) except? -1 nogil:
        return 0

    cdef int gradient(self, double* out) except -1 nogil:
        self.sweep(TV_GRADIENT, NULL, 0, out)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.sweep(TV_HESSP, v, 0, out)
        return 0

    cdef int diagonal(self, double* out) except -1 nogil:
        """That of the quadratic which lies above f. The Hessian's own is next to 0 at an edge."""
        self.sweep(TV_DIAGONAL, NULL, 0, out)
        return 1

    cdef double diffuse(self, double* change) except? -1 nogil:
        """The gradient is the divergence of a flow between neighbours. Add to that flow: along each
        row, what evens out the change there; then the same from row to row, and plane to plane.
        """
        cdef Py_ssize_t row, plane, width = self.job.terms.shape[2], rows = self.job.terms.shape[1]
        cdef Py_ssize_t planes = self.job.terms.shape[0]
        cdef double weight = self.job.terms.weight
        cdef double[::1] space
        with gil:
            space = reals(3 * planes * rows + planes)
        cdef double* across = &space[0]
        cdef double* by_row = across + 2 * planes * rows
        cdef double* by_plane = by_row + planes * rows
        for row in range(planes * rows):
            by_row[row] = even_out(change + row * width, width, weight)
        for plane in range(planes):
            by_plane[plane] = even_out(by_row + plane * rows, rows, weight)
        even_out(by_plane, planes, weight)
        for row in range(planes * rows):
            across[2 * row], across[2 * row + 1] = by_plane[row // rows], by_row[row]
        self.job.terms.across = across
        return self.sweep(TV_REROUTE, change, 0, NULL).first

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return PIXEL_COST * self.n

    cdef Segment segment(self):
        return VariationSegment(self)


cdef double even_out(double* line, Py_ssize_t n, double weight) noexcept nogil:
    """Returns the line's mean. Replaces it by the flow p to each entry's successor for which
    weight * (p[j - 1] - p[j]) is the entry less that mean.
    """
    cdef Py_ssize_t j
    cdef double mean = 0, flow = 0, inverse = 1 / weight
    for j in range(n):
        mean += line[j]
    mean /= n
    for j in range(n - 1):
        flow += mean - line[j]
        line[j] = inverse * flow
    line[n - 1] = 0
    return mean


cdef class VariationSegment(Segment):
    cdef double change(self, double t, double floor) except? -1 nogil:
        return (<TotalVariation>self.model).sweep(TV_CHANGE, self.d, t, NULL).first

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef LossSums sums = (<TotalVariation>self.model).sweep(TV_SLOPE, self.d, t, NULL)
        curvature[0] = sums.second
        return sums.first

    cdef double curvature(self) except? -1 nogil:
        return (<TotalVariation>self.model).sweep(TV_SLOPE, self.d, 0, NULL).second

    cdef double fenchel_gap(self) except? -1 nogil:
        return (<TotalVariation>self.model).sweep(TV_FENCHEL, self.d, 0, NULL).first
