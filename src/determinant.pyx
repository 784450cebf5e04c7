"""What log-determinant objectives share: the factorisation, the segment, the low-rank update."""
from libc.math cimport INFINITY, NAN, fabs, isfinite, log, log1p
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dsygv

from .atom cimport Atom
from .kernels cimport add, check_signals, copy, reals, simd

import numpy as np


cdef void multiply(const double* left, const double* right, double* out, int rows, int inner,
                   int columns, bint transposed, bint accumulate) noexcept nogil:
    # BLAS sees each block transposed, so it forms out.T = right.T @ left.T.
    cdef double one = 1, keep = accumulate
    cdef int left_step = rows if transposed else inner
    cdef char plain = b"N", left_form = b"T" if transposed else b"N"
    dgemm(&plain, &left_form, &columns, &rows, &inner, &one, <double*>right, &columns,
          <double*>left, &left_step, &keep, out, &columns)


cdef class Determinant(Model):
    def __init__(self, Py_ssize_t n, int p, const double[::1] linear, int threads,
                 Determinant lender=None):
        """A restriction shares the matrices of the model that it came from."""
        Model.__init__(self, n)
        self.p, self.linear, self.threads, self.factored_at = p, linear, threads, NAN
        self.spectrum, self.lapack = reals(max(p, <int>LOW_RANK)), reals(66 * p + 64)
        self.span, self.images = np.empty((LOW_RANK, p)), np.empty((LOW_RANK, p))
        if lender is None:
            self.inverse, self.factor, self.work = np.zeros((3, p, p))
        else:
            self.inverse, self.factor, self.work = lender.inverse, lender.factor, lender.work
            self.log_det = lender.log_det

    cdef int assemble(self, const double* x, double constant, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int split_target(self, double* core) except -1 nogil:
        return 0

    cdef int updated(self, const double* weights, double scale) except -1 nogil:
        return 0

    cdef int refactored(self) except -1 nogil:
        return 0

    cdef bint factorise(self) noexcept nogil:
        """factor = cholesky(factor). False if it is not definite beyond rounding."""
        cdef int i, info
        for i in range(self.p):
            self.lapack[i] = self.factor[i, i]
        dpotrf(b"U", &self.p, &self.factor[0, 0], &self.p, &info)
        self.factor_log_det = 0
        for i in range(self.p if info == 0 else 0):
            if not self.factor[i, i] * self.factor[i, i] > 1e-14 * self.lapack[i]:
                return False
            self.factor_log_det += 2 * log(self.factor[i, i])
        return info == 0 and isfinite(self.factor_log_det)

    cdef int invert(self) except -1 nogil:
        """Take the inverse and the determinant from the factor."""
        cdef int i, j, info
        check_signals()
        dpotri(b"U", &self.p, &self.factor[0, 0], &self.p, &info)
        for i in range(self.p):
            for j in range(i + 1):
                self.inverse[i, j] = self.inverse[j, i] = self.factor[i, j]
        self.log_det, self.factored_at, self.is_fresh = self.factor_log_det, NAN, True
        self.refactored()
        return info == 0

    cdef int move_to(self, const double* x) except -1 nogil:
        copy(x, &self.x[0], self.n)
        self.assemble(x, 1.0, &self.factor[0, 0])
        return self.factorise() and self.invert()

    cdef double value(self) except? -1 nogil:
        if self.linear is None:
            return -self.log_det
        return simd.dot(&self.linear[0], &self.x[0], self.n) - self.log_det

    cdef double linear_slope(self) noexcept nogil:
        return 0 if self.linear is None else simd.dot(&self.linear[0], &self.d[0], self.n)

    cdef int aim(self, Atom target, double pull) except -1 nogil:
        cdef double core[LOW_RANK * LOW_RANK]
        cdef double gram[LOW_RANK * LOW_RANK]
        cdef int a, b, info, kind = 2, space = <int>self.lapack.shape[0], p = self.p
        cdef double* pulled = &self.lapack[0]
        Model.aim(self, target, pull)
        self.factored_at, self.rank = NAN, self.split_target(core)
        self.low_rank = self.has_spectrum = False
        if not 0 < self.rank <= p:
            return 0
        multiply(&self.span[0, 0], &self.inverse[0, 0], &self.images[0, 0], self.rank, p, p, False,
                 False)
        for a in range(self.rank):
            for b in range(self.rank):
                gram[a * self.rank + b] = simd.dot(&self.span[a, 0], &self.images[b, 0], p)
        # core @ gram @ z = spectrum * z with z @ gram @ z = 1; the z replace core's rows.
        dsygv(&kind, b"V", b"U", &self.rank, core, &self.rank, gram, &self.rank, &self.spectrum[0],
              &self.lapack[0], &space, &info)
        if info == 0:  # else the span is degenerate, and the general route serves
            multiply(core, &self.images[0, 0], pulled, self.rank, self.rank, p, False, False)
            copy(pulled, &self.images[0, 0], self.rank * p)
            self.low_rank = self.has_spectrum = True
        return 0

    cdef int need_spectrum(self) except -1 nogil:
        cdef int info, kind = 1, space = <int>self.lapack.shape[0]
        if self.has_spectrum:
            return 0
        self.assemble(&self.d[0], 0.0, &self.work[0, 0])
        self.assemble(&self.x[0], 1.0, &self.factor[0, 0])
        dsygv(&kind, b"N", b"U", &self.p, &self.work[0, 0], &self.p, &self.factor[0, 0], &self.p,
              &self.spectrum[0], &self.lapack[0], &space, &info)
        if info:
            raise np.linalg.LinAlgError(f"no eigenvalues along the step: dsygv returned {info}")
        for info in range(self.p):  # those were of T - pull X
            self.spectrum[info] += self.pull
        self.rank, self.has_spectrum, self.factored_at = self.p, True, NAN
        return 0

    cdef double curvature(self) except? -1 nogil:
        cdef double curvature
        self.slope(0.0, &curvature)
        return curvature

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef int i
        cdef double rate, count, slope = self.linear_slope()
        self.need_spectrum()
        curvature[0] = 0
        for i in range(min(self.rank + 1, self.p)):  # the last stands for all of T's null space
            rate = (self.spectrum[i] if i < self.rank else 0) - self.pull
            count = 1 if i < self.rank else self.p - self.rank
            if not 1 + t * rate > 0:
                return INFINITY
            rate /= 1 + t * rate
            slope -= count * rate
            curvature[0] += count * rate * rate
        return slope

    cdef double change(self, double t, double floor) except? -1 nogil:
        cdef int i
        cdef double move, change = t * self.linear_slope()
        if not self.has_spectrum and self.pull == 0 and self.p > 24:
            return self.change_by_factoring(t)
        self.need_spectrum()
        for i in range(min(self.rank + 1, self.p)):
            move = t * ((self.spectrum[i] if i < self.rank else 0) - self.pull)
            if not move > floor - 1:
                return INFINITY
            change -= (1 if i < self.rank else self.p - self.rank) * log1p(move)
        return change

    cdef double change_by_factoring(self, double t) except? -1 nogil:
        """Several times cheaper than eigenvalues, and the factor serves again for the step."""
        if self.unit is None:
            with gil:
                self.unit, self.product = reals(self.n), reals(self.n)
        self.point_at(t, &self.unit[0])
        self.assemble(&self.unit[0], 1.0, &self.factor[0, 0])
        self.factored_at = NAN
        if not self.factorise():
            return INFINITY
        cdef double change = t * self.linear_slope() - (self.factor_log_det - self.log_det)
        self.factored_at = t
        if fabs(change) > 1e-11 * (fabs(self.log_det) + self.p):
            return change
        # The two determinants share nearly all their digits, so use the Taylor series.
        self.gradient(&self.product[0])
        change = t * simd.dot(&self.product[0], &self.d[0], self.n)
        self.hessp(&self.d[0], &self.product[0])
        return change + t * t / 2 * simd.dot(&self.product[0], &self.d[0], self.n)

    cdef double exact_step(self) except? -1 nogil:
        cdef double first = self.spectrum[0], second = self.spectrum[1], t
        if self.linear is not None or not self.low_rank or self.p == 1:
            return NAN
        if self.rank == 1 and self.pull:
            t = (first - self.p * self.pull) / (self.p * self.pull * (first - self.pull))
        elif self.rank == 2 and not self.pull:
            t = -(first + second) / (2 * first * second)
        else:
            return NAN
        return t if t > 0 else INFINITY

    cdef int advance(self, double t) except -1 nogil:
        cdef double weights[LOW_RANK]
        cdef double stretch, scale = 1 - t * self.pull, log_det = self.log_det
        cdef int i, k
        cdef bint in_place = self.low_rank and 0.1 < scale < 10
        self.point_at(t, &self.x[0])
        if t == self.factored_at:
            return self.invert()
        for k in range(self.rank if in_place else 0):
            stretch = t * self.spectrum[k] / scale
            in_place &= 1e-2 < 1 + stretch < 1e2  # beyond that an update loses digits
            weights[k] = stretch / (1 + stretch)
            log_det += log1p(stretch)
        if not in_place:
            return self.move_to(&self.x[0])
        self.log_det, self.is_fresh = log_det + self.p * log1p(-t * self.pull), False
        for i in range(self.p):
            simd.mix(1 / scale, &self.inverse[i, 0], -weights[0] * self.images[0, i] / scale,
                     &self.images[0, 0], &self.inverse[i, 0], self.p)
            for k in range(1, self.rank):
                add(-weights[k] * self.images[k, i] / scale, &self.images[k, 0],
                    &self.inverse[i, 0], self.p)
        self.updated(weights, scale)
        return 1
