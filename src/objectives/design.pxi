# -ln det(prior + sum of x[i] outer(V[i], V[i])): D-optimal design.

cdef enum:
    ROWS = 128           # candidates in one matrix product
    BURST = 400_000_000  # multiply-adds between two looks at Ctrl-C

cdef const double PRODUCT_SPEED = 5  # multiply-adds here, in the time of one in a pass


ctypedef struct Forms:
    const double* candidates
    const double* matrix
    Py_ssize_t first, last
    int p
    double* scratch
    double* out


cdef void forms_task(void* context, int index, int count) noexcept nogil:
    cdef Forms* job = <Forms*>context
    cdef Py_ssize_t i, size = job.last - job.first
    cdef Py_ssize_t first = job.first + size * index // count
    cdef Py_ssize_t last = job.first + size * (index + 1) // count
    cdef double* product = job.scratch + index * ROWS * job.p
    while first < last:
        size = min(<Py_ssize_t>ROWS, last - first)
        gemm(job.candidates + first * job.p, job.matrix, product, <int>size, job.p, job.p,
             False, False)
        for i in range(size):
            job.out[first + i] = simd.dot(product + i * job.p,
                                          job.candidates + (first + i) * job.p, job.p)
        first += size


cdef class Design(Determinant):
    cdef const double[:, ::1] candidates
    cdef const double[:, ::1] prior  # None for zero
    cdef Matrix matrix
    cdef (double*) variances, along, scratch, square
    cdef bint has_variances

    def __init__(self, const double[:, ::1] candidates, const double[:, ::1] prior, int threads,
                 Design lender=None):
        cdef int p = <int>candidates.shape[1]
        if prior is not None and not prior.shape[0] == prior.shape[1] == p:
            raise ValueError("the prior does not fit the candidates")
        Determinant.__init__(self, candidates.shape[0], np.array([0, p], np.intp), None, threads,
                             lender)
        self.candidates, self.prior = candidates, prior
        self.matrix = Dense(np.asarray(candidates), threads)
        self.variances, self.along = self.arena.zeros(self.n), self.arena.zeros(self.n)
        self.scratch = self.arena.empty(max(threads, 2) * ROWS * p)
        self.square = self.arena.empty(p * p)

    cdef int assemble(self, const double* x, bint with_constant, double* out) except -1 nogil:
        cdef Py_ssize_t i, j, held = 0, p = self.p
        cdef double* plain = self.scratch
        cdef double* scaled = plain + ROWS * p
        clear(out, p * p)
        if self.prior is not None and with_constant:
            copy(&self.prior[0, 0], out, p * p)
        for i in range(self.n):
            if x[i] != 0:
                for j in range(p):
                    plain[held * p + j] = self.candidates[i, j]
                    scaled[held * p + j] = x[i] * self.candidates[i, j]
                held += 1
            if held == ROWS or (held and i == self.n - 1):
                gemm(plain, scaled, out, self.p, <int>held, self.p, True, True)
                held = 0
                check_signals()
        return 0

    cdef int split(self, Atom target, double contraction, double* core,
                   double* span) except -1 nogil:
        cdef int k, rank = <int>min(target.count, LOW_RANK + 1)
        if rank > LOW_RANK or (contraction and self.prior is not None):  # the prior never shrinks
            return 0
        clear(core, rank * rank)
        for k in range(rank):
            copy(&self.candidates[target.index[k], 0], span + k * self.p, self.p)
            core[k * rank + k] = target.value[k]
        return rank

    cdef int quadratic_forms(self, const double* matrix, double* out) except -1 nogil:
        """out = ((V @ matrix) * V).sum(axis=1)"""
        cdef Forms job = Forms(&self.candidates[0, 0], matrix, 0, 0, self.p, self.scratch, out)
        cdef int tasks = task_count(0.2 * self.n * self.p * self.p, self.threads)
        while job.last < self.n:
            job.first, job.last = job.last, min(self.n, job.last + ROWS + BURST // self.p // self.p)
            parallel(forms_task, &job, tasks)
            check_signals()
        return 0

    cdef int refactored(self) except -1 nogil:
        self.has_variances = False
        return 0

    cdef int updated(self, const double* weights, const double* images, int rank,
                     double scale) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef double* variances = self.variances
        cdef const double* along = self.along
        if not self.has_variances:
            return 0
        for k in range(rank):
            self.matrix.multiply(images + k * self.p, self.along)
            for i in range(self.n):
                variances[i] -= weights[k] * along[i] * along[i]
        rescale(1 / scale, variances, variances, self.n)
        return 0

    cdef int gradient(self, double* out) except -1 nogil:
        if not self.has_variances:
            self.quadratic_forms(self.inverse, self.variances)
            self.has_variances = True
        rescale(-1.0, self.variances, out, self.n)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        cdef int p = self.p
        self.assemble(v, False, self.work)
        gemm(self.inverse, self.work, self.square, p, p, p, False, False)
        gemm(self.square, self.inverse, self.work, p, p, p, False, False)
        return self.quadratic_forms(self.work, out)

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        """The squares of V @ inverse @ V.T, for the chosen candidates V."""
        cdef Py_ssize_t a, j, p = self.p, count = block.count
        cdef double* out = block.out
        cdef double[:, ::1] space
        with gil:
            space = np.empty((3, count * p))
        for a in range(count):
            for j in range(p):
                space[0, a * p + j] = space[1, j * count + a] = self.candidates[block.chosen[a], j]
        gemm(&space[0, 0], self.inverse, &space[2, 0], <int>count, self.p, self.p, False, False)
        gemm(&space[2, 0], &space[1, 0], out, <int>count, self.p, <int>count, False, False)
        for a in range(count * count):
            out[a] *= out[a]
        return 0

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return self.p * (4.0 * count + (count + self.p) * self.p / PRODUCT_SPEED * 2)

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known else count * (count + self.p) * (2 + self.p / PRODUCT_SPEED)

    cdef int diagonal(self, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.gradient(out)
        for i in range(self.n):
            out[i] *= out[i]
        return 1

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        if basis.vectors:
            return Model.restrict(self, basis, weights, for_hessian)
        part = Design(np.asarray(self.candidates)[basis.columns], self.prior, self.threads, self)
        return restriction(Restriction, self, part, weights)
