# What log-determinant objectives share: the factorisation, the segment, the low-rank update.

cdef enum:
    LOW_RANK = 4       # the largest update that is worth making in place of a factorisation
    SMALL_ORDER = 24   # up to here, one set of eigenvalues is cheaper than a factor for each step

cdef const double LEAST_PIVOT = 1e-14  # of its diagonal entry; a smaller one may be rounding
cdef const double SHARED_DIGITS = 1e-11  # determinants this close differ mostly by rounding
cdef const double WIDEST_UPDATE = 100  # an update that stretches the inverse more loses digits


cdef int largest_block(const Py_ssize_t[::1] starts) noexcept:
    cdef Py_ssize_t k, largest = 0
    for k in range(starts.shape[0] - 1):
        largest = max(largest, starts[k + 1] - starts[k])
    return <int>largest


cdef class Determinant(Model):
    """-ln det(X) + linear @ x, for a symmetric X that is affine in x.

    X is block diagonal, and only its blocks are stored. Entry (i, j) is at i * stride + j, where
    the stride is the largest block's order.
    """
    cdef int p, stride, threads
    cdef const Py_ssize_t[::1] starts  # of the blocks, and then p
    cdef const double* linear  # NULL for zero
    cdef (double*) inverse, factor, work, diagonal_copy
    cdef double log_det, factor_log_det
    cdef bint fresh

    def __init__(self, Py_ssize_t n, starts, linear, int threads, Determinant lender=None):
        """A restriction shares the matrices of the model that it came from."""
        Model.__init__(self, n)
        self.starts, self.p, self.stride = starts, starts[len(starts) - 1], largest_block(starts)
        self.linear, self.threads, self.M = self.arena.view(linear, n), threads, 2
        cdef Py_ssize_t size = <Py_ssize_t>self.p * (self.stride + 1)
        if lender is None:
            self.inverse = self.arena.empty(3 * size + self.p)
        else:
            self.arena.owned.append(lender.arena)
            self.inverse, self.log_det = lender.inverse, lender.log_det
        self.factor, self.work = self.inverse + size, self.inverse + 2 * size
        self.diagonal_copy = self.inverse + 3 * size

    cdef inline double* block(self, double* matrix, Py_ssize_t k, int* order) noexcept nogil:
        order[0] = <int>(self.starts[k + 1] - self.starts[k])
        return matrix + self.starts[k] * (self.stride + 1)

    cdef int assemble(self, const double* x, bint with_constant, double* out) except -1 nogil:
        """out = X at this x."""
        raise NotImplementedError

    cdef int split(self, Atom target, double contraction, double* core,
                   double* span) except -1 nogil:
        """Write the target's matrix as span.T @ core @ span; return the rank, or 0 if not low."""
        return 0

    cdef int updated(self, const double* weights, const double* images, int rank,
                     double scale) except -1 nogil:
        """The inverse is now (old - sum of weights[k] * outer(images[k], images[k])) / scale."""
        return self.refactored()

    cdef int refactored(self) except -1 nogil:
        return 0

    cdef bint factorise(self, double* matrix) noexcept nogil:
        """matrix = cholesky(matrix). False if it is not definite beyond rounding."""
        cdef int order, info
        cdef Py_ssize_t i, k, step = self.stride + 1
        cdef double* block
        for i in range(self.p):
            self.diagonal_copy[i] = matrix[i * step]
        for k in range(self.starts.shape[0] - 1):
            block = self.block(matrix, k, &order)
            dpotrf(b"U", &order, block, &self.stride, &info)
            if info:
                return False
        self.factor_log_det = 0
        for i in range(self.p):
            if not matrix[i * step] * matrix[i * step] > LEAST_PIVOT * self.diagonal_copy[i]:
                return False
            self.factor_log_det += 2 * log(matrix[i * step])
        return isfinite(self.factor_log_det)

    cdef int invert(self) except -1 nogil:
        """Take the inverse and the determinant from the factor."""
        cdef int order, info
        cdef Py_ssize_t i, j, k, stride = self.stride
        cdef (double*) factor, inverse
        check_signals()
        for k in range(self.starts.shape[0] - 1):
            factor = self.block(self.factor, k, &order)
            inverse = self.block(self.inverse, k, &order)
            dpotri(b"U", &order, factor, &self.stride, &info)
            if info:
                return 0
            for i in range(order):
                for j in range(i + 1):
                    inverse[i * stride + j] = inverse[j * stride + i] = factor[i * stride + j]
        self.log_det, self.fresh = self.factor_log_det, True
        self.refactored()
        return 1

    cdef int evaluate(self) except -1 nogil:
        self.assemble(self.x, True, self.factor)
        return self.factorise(self.factor) and self.invert()

    cdef bint is_fresh(self) noexcept nogil:
        return self.fresh

    cdef double linear_dot(self, const double* v) noexcept nogil:
        return simd.dot(self.linear, v, self.n) if self.linear else 0

    cdef double value(self) except? -1 nogil:
        return self.linear_dot(self.x) - self.log_det

    cdef double deviance(self, double value) except? -1 nogil:
        """Units only shift ln det, so it is measured by the number of eigenvalues."""
        return DWARFS * self.p

    cdef Segment segment(self):
        return DeterminantSegment(self)


cdef class DeterminantSegment(Segment):
    """X moves by t (T - contraction X). The eigenvalues of inverse(X) T give the whole of phi;
    when T has low rank they cost O(p^2), and so does the new inverse.
    """
    cdef Determinant X
    cdef int p, rank, space
    cdef bint low_rank, has_spectrum
    cdef double factored_at
    cdef (double*) spectrum, lapack
    cdef double* span    # T's range, by rows
    cdef double* images  # inverse(X) @ T's eigenvectors

    def __init__(self, Determinant model):
        Segment.__init__(self, model)
        self.X, self.p, self.space = model, model.p, 66 * model.p + 64  # LAPACK's blocked size
        self.spectrum = self.arena.zeros(self.p + LOW_RANK)
        self.lapack = self.arena.empty(self.space)
        self.span = self.arena.empty(2 * LOW_RANK * self.p)
        self.images = self.span + LOW_RANK * self.p

    cdef int prepare(self) except -1 nogil:
        cdef double core[LOW_RANK * LOW_RANK]
        cdef double gram[LOW_RANK * LOW_RANK]
        cdef int a, b, info, kind = 2, p = self.p
        cdef int rank = 0
        if self.X.stride == p:
            rank = self.X.split(self.target, self.contraction, core, self.span)
        self.factored_at, self.rank = NAN, rank
        self.low_rank = self.has_spectrum = False
        if not 0 < rank <= p:
            return 0
        gemm(self.span, self.X.inverse, self.images, rank, p, p, False, False)
        for a in range(rank):
            for b in range(rank):
                gram[a * rank + b] = simd.dot(self.span + a * p, self.images + b * p, p)
        # core @ gram @ z = spectrum * z with z @ gram @ z = 1; the z replace core's rows.
        dsygv(&kind, b"V", b"U", &rank, core, &rank, gram, &rank, self.spectrum, self.lapack,
              &self.space, &info)
        if info == 0:  # else the span is degenerate, and the general route serves
            gemm(core, self.images, self.lapack, rank, rank, p, False, False)
            copy(self.lapack, self.images, rank * p)
            self.low_rank = self.has_spectrum = True
        return 0

    cdef int need_spectrum(self) except -1 nogil:
        cdef int i, k, order, info = 0, kind = 1
        cdef (double*) direction, point
        if self.has_spectrum:
            return 0
        self.X.assemble(self.d, False, self.X.work)
        self.X.assemble(self.X.x, True, self.X.factor)
        for k in range(self.X.starts.shape[0] - 1):
            direction = self.X.block(self.X.work, k, &order)
            point = self.X.block(self.X.factor, k, &order)
            dsygv(&kind, b"N", b"U", &order, direction, &self.X.stride, point, &self.X.stride,
                  self.spectrum + self.X.starts[k], self.lapack, &self.space, &info)
            if info:
                break
        for i in range(self.p):  # those were of T - contraction X
            # Updates can take X to where it no longer factorises. Then every step is outside.
            self.spectrum[i] = NAN if info else self.spectrum[i] + self.contraction
        self.rank, self.has_spectrum, self.factored_at = self.p, True, NAN
        return 0

    cdef double curvature(self) except? -1 nogil:
        cdef double curvature
        return curvature if self.slope(0.0, &curvature) < INFINITY else INFINITY

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef int i
        cdef double rate, count, slope = self.X.linear_dot(self.d)
        self.need_spectrum()
        curvature[0] = 0
        for i in range(min(self.rank + 1, self.p)):  # the last stands for all of T's null space
            rate = (self.spectrum[i] if i < self.rank else 0) - self.contraction
            count = 1 if i < self.rank else self.p - self.rank
            if not 1 + t * rate > 0:
                return INFINITY
            rate /= 1 + t * rate
            slope -= count * rate
            curvature[0] += count * rate * rate
        return slope

    cdef double change(self, double t, double floor) except? -1 nogil:
        cdef int i
        cdef double move, change = t * self.X.linear_dot(self.d)
        if not self.has_spectrum and self.contraction == 0 and self.p > SMALL_ORDER:
            return self.change_by_factoring(t, change)
        self.need_spectrum()
        for i in range(min(self.rank + 1, self.p)):
            move = t * ((self.spectrum[i] if i < self.rank else 0) - self.contraction)
            if not move > floor - 1:
                return INFINITY
            change -= (1 if i < self.rank else self.p - self.rank) * log1p(move)
        return change

    cdef double change_by_factoring(self, double t, double linear_change) except? -1 nogil:
        """Several times cheaper than eigenvalues, and the factor serves again for the step."""
        self.point_at(t, self.scratch)
        self.X.assemble(self.scratch, True, self.X.factor)
        self.factored_at = NAN
        if not self.X.factorise(self.X.factor):
            return INFINITY
        cdef double change = linear_change - (self.X.factor_log_det - self.X.log_det)
        self.factored_at = t
        if fabs(change) > SHARED_DIGITS * (fabs(self.X.log_det) + self.p):
            return change
        self.X.gradient(self.scratch)  # the Taylor series
        change = t * simd.dot(self.scratch, self.d, self.n)
        return change + t * t / 2 * Segment.curvature(self)

    cdef double exact_step(self) except? -1 nogil:
        cdef double first = self.spectrum[0], second = self.spectrum[1], c = self.contraction, t
        if self.X.linear or not self.low_rank or self.p == 1:
            return NAN
        if self.rank == 1 and c:
            t = (first - self.p * c) / (self.p * c * (first - c))
        elif self.rank == 2 and not c:
            t = -(first + second) / (2 * first * second)
        else:
            return NAN
        return t if t > 0 else INFINITY

    cdef int follow(self, double t) except -1 nogil:
        cdef double weights[LOW_RANK]
        cdef double stretch, scale = 1 - t * self.contraction, log_det = self.X.log_det
        cdef Py_ssize_t i, k, p = self.p
        cdef const double* images = self.images
        cdef double* row
        if t == self.factored_at:
            self.factored_at = NAN
            return self.X.invert()
        if not (self.low_rank and 1 / WIDEST_UPDATE < scale * scale < WIDEST_UPDATE and scale > 0):
            return self.X.evaluate()
        for k in range(self.rank):
            stretch = t * self.spectrum[k] / scale
            if not 1 / WIDEST_UPDATE < 1 + stretch < WIDEST_UPDATE:
                return self.X.evaluate()
            weights[k] = stretch / (1 + stretch)
            log_det += log1p(stretch)
        self.X.log_det, self.X.fresh = log_det + p * log1p(-t * self.contraction), False
        for i in range(p):
            row = self.X.inverse + i * p
            simd.axpby(1 / scale, row, -weights[0] * images[i] / scale, images, row, p)
            for k in range(1, self.rank):
                axpy(-weights[k] * images[k * p + i] / scale, images + k * p, row, p)
        self.X.updated(weights, images, self.rank, scale)
        return 1
