"""-ln det X + tr(S X), on the entries of X that a pattern names."""
from libc.math cimport fabs

from .basis cimport Basis
from .determinant cimport LOW_RANK, Determinant
from .kernels cimport clear, copy, simd
from .model cimport Model
from .sandwich cimport Pattern

import numpy as np


cdef class LogDet(Determinant):
    cdef Pattern pattern
    cdef list space
    cdef double* inverse_panels
    cdef double* point_panels
    cdef bint inverse_is_cut, point_is_cut

    def __init__(self, Pattern pattern, const double[::1] packed_s, int threads,
                 LogDet lender=None):
        if packed_s.shape[0] != pattern.size:
            raise ValueError("S does not fit the pattern")
        Determinant.__init__(self, pattern.size, pattern.p, packed_s, threads, lender)
        self.pattern, self.space, self.preconditions = pattern, [], True
        if lender is None:
            self.inverse_panels = pattern.new_panels(self.space)
            self.point_panels = pattern.new_panels(self.space)
        else:
            self.space = lender.space
            self.inverse_panels, self.point_panels = lender.inverse_panels, lender.point_panels

    cdef int assemble(self, const double* x, double constant, double* out) except -1 nogil:
        self.pattern.write(x, out)
        return 0

    cdef int refactored(self) except -1 nogil:
        self.inverse_is_cut = self.point_is_cut = False
        return 0

    cdef int updated(self, const double* weights, double scale) except -1 nogil:
        return self.refactored()

    cdef int split_target(self, double* core) except -1 nogil:
        if self.target.count > 2:
            return self.split_rank_one(core) if self.pull else 0
        cdef int axes[LOW_RANK]
        cdef int ends[2][2]
        cdef int k, side, axis, place, rank = 0
        cdef Py_ssize_t e
        for k in range(self.target.count):
            e = self.target.index[k]
            for side in range(2):
                axis, place = self.pattern.column[e] if side else self.pattern.row[e], 0
                while place < rank and axes[place] != axis:
                    place += 1
                axes[place], ends[k][side], rank = axis, place, max(rank, place + 1)
        clear(core, rank * rank)
        clear(&self.span[0, 0], rank * self.p)
        for k in range(rank):
            self.span[k, axes[k]] = 1
        for k in range(self.target.count):
            for side in range(1 + (ends[k][0] != ends[k][1])):
                core[ends[k][side] * rank + ends[k][1 - side]] += (
                    self.target.value[k] / self.pattern.scale[self.target.index[k]])
        return rank

    cdef int split_rank_one(self, double* core) except -1 nogil:
        """A vertex of the spectraplex is a multiple of any of its rows times itself."""
        cdef Py_ssize_t i, j, k, e, pivot = 0
        cdef double largest = 0
        clear(&self.work[0, 0], <Py_ssize_t>self.p * self.p)
        for k in range(self.target.count):
            e = self.target.index[k]
            i, j = self.pattern.row[e], self.pattern.column[e]
            self.work[i, j] += self.target.value[k] / self.pattern.scale[e]
            self.work[j, i] = self.work[i, j]
        for i in range(self.p):
            if fabs(self.work[i, i]) > largest:
                pivot, largest = i, fabs(self.work[i, i])
        if largest == 0:
            return 0
        core[0] = 1 / self.work[pivot, pivot]
        for i in range(self.p):
            self.span[0, i] = self.work[pivot, i]
            for j in range(i + 1):
                if fabs(self.work[i, j] - self.span[0, i] * self.span[0, j] * core[0]) > (
                        1e-14 * largest):
                    return 0
        return 1

    cdef int gradient(self, double* out) except -1 nogil:
        self.pattern.read(&self.inverse[0, 0], out)
        simd.mix(1.0, &self.linear[0], -1.0, out, out, self.n)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        if not self.inverse_is_cut:
            self.pattern.cut(&self.inverse[0, 0], self.inverse_panels)
            self.inverse_is_cut = True
        return self.pattern.sandwich(self.inverse_panels, v, out)

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        """X V X inverts the Hessian exactly on the whole matrix, and nearly so on a pattern."""
        if not self.point_is_cut:
            self.pattern.write(&self.x[0], &self.work[0, 0])
            self.pattern.cut(&self.work[0, 0], self.point_panels)
            self.point_is_cut = True
        self.pattern.sandwich(self.point_panels, v, out)
        return 1

    cdef inline double entry(self, Py_ssize_t e, Py_ssize_t f) noexcept nogil:
        cdef int i = self.pattern.row[e], j = self.pattern.column[e]
        cdef int k = self.pattern.row[f], m = self.pattern.column[f]
        return self.pattern.scale[e] * self.pattern.scale[f] / 2 * (
            self.inverse[i, k] * self.inverse[j, m] + self.inverse[i, m] * self.inverse[j, k])

    cdef int hessian(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* normal,
                     double* out) except -1 nogil:
        cdef Py_ssize_t a, b
        for a in range(count):
            for b in range(a + 1):
                out[a * count + b] = self.entry(chosen[a], chosen[b])
        return 0

    cdef int scaling(self, double* out) except -1 nogil:
        cdef Py_ssize_t e
        for e in range(self.n):
            out[e] = self.entry(e, e)
        return 1

    cdef Model restrict(self, Basis basis, const double[::1] weights, bint for_hessian):
        if basis.vectors:
            return Model.restrict(self, basis, weights, for_hessian)
        pattern = Pattern(self.p, self.pattern.rows[basis.columns],
                          self.pattern.columns[basis.columns], self.threads)
        linear = np.asarray(self.linear)[basis.columns]
        cdef LogDet part = LogDet(pattern, linear, self.threads, self)
        copy(&weights[0], &part.x[0], part.n)
        return part

    cdef int adopt(self, Model part, const double* x) except -1 nogil:
        cdef bint shared
        with gil:
            shared = isinstance(part, LogDet) and (<LogDet>part).is_fresh
        if not shared:
            return self.move_to(x)
        copy(x, &self.x[0], self.n)
        self.log_det = (<LogDet>part).log_det
        self.refactored()
        return 1
