"""A gradient that is exact only where the oracle could tell the difference.

With u0 from the last full pass, |(a - c) @ (u - u0)| <= |a - c| |u - u0| for each column a and
the mean column c. A column whose bound cannot beat the best known one is not read: its entry
holds the bound, so the oracle picks the vertex that it would pick from the whole gradient.
"""
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from .kernels cimport clear, copy, integers, reals, simd

import numpy as np


cdef class Screen:
    def __init__(self, LinearModel model, Budget region, bint centred):
        cdef Py_ssize_t j, m = model.loss.m, n = model.n
        cdef double[::1] ones = np.ones(max(m, n)), column
        self.model, self.region, self.centre = model, region, None
        self.u0, self.g0, self.spread, self.penalty = reals(m), reals(n), reals(n), reals(n)
        self.exact_at, self.spent, self.patience = integers(n), INFINITY, 1
        if centred:
            self.centre, column = reals(m), reals(m)
            with nogil:
                model.matrix.multiply(&ones[0], &self.centre[0])
                simd.mix(1.0 / n, &self.centre[0], 0.0, &ones[0], &self.centre[0], m)
                for j in range(n):
                    clear(&column[0], m)
                    model.matrix.add_column(j, 1.0, &column[0])
                    self.spread[j] = simd.distance2(&column[0], &self.centre[0], m)
            self.margin = 1e-13 * sqrt(simd.dot(&self.centre[0], &self.centre[0], m))
        else:
            model.matrix.column_norms2(&ones[0], &self.spread[0])
        for j in range(n):
            self.spread[j] = sqrt(self.spread[j]) + 1e-150  # covers squares that underflow

    cdef int full_pass(self) except -1 nogil:
        cdef Py_ssize_t m = self.model.loss.m, n = self.model.n
        self.model.matrix.multiply_transposed(&self.model.u[0], &self.g0[0])
        copy(&self.g0[0], self.g, n)
        self.model.add_penalty_gradient(self.g)
        self.complete, self.spent = True, 0
        if self.rest == 0:
            copy(&self.model.u[0], &self.u0[0], m)
            self.u0_norm = sqrt(simd.dot(&self.u0[0], &self.u0[0], m))
            self.incumbent = simd.extreme(self.g, n, self.region.signed_axes)
            self.last_full = self.stamp
        return 0

    cdef int gradient(self, double* g) except -1 nogil:
        self.g, self.complete = g, False
        self.stamp += 1
        if self.rest:
            self.rest -= 1
            return self.full_pass()
        if self.spent > self.model.matrix.pass_cost:
            return self.full_pass()
        self.bound_all()
        if not isfinite(self.drift):
            return self.full_pass()
        self.make_exact(self.incumbent)
        self.settle(self.key(self.incumbent), True)
        return 0

    cdef void bound_all(self) noexcept nogil:
        cdef Py_ssize_t j, m = self.model.loss.m, n = self.model.n
        cdef const double* u = &self.model.u[0]
        cdef const double* g0 = &self.g0[0]
        cdef const double* spread = &self.spread[0]
        cdef double* penalty = &self.penalty[0]
        cdef double* g = self.g
        cdef double shift = 0, drift = sqrt(simd.distance2(u, &self.u0[0], m))
        cdef double rounding = self.margin * (self.u0_norm + drift)
        drift += 1e-13 * (self.u0_norm + drift) + 1e-150
        if self.centre is not None:
            shift = simd.dot(&self.centre[0], u, m) - simd.dot(&self.centre[0], &self.u0[0], m)
        self.drift = drift + rounding + fabs(shift)
        if self.model.l2 or self.model.linear is not None:
            clear(penalty, n)
            self.model.add_penalty_gradient(penalty)
        if self.region.signed_axes:
            for j in range(n):
                g[j] = fabs(g0[j] + shift + penalty[j]) + (drift * spread[j] + rounding)
        else:
            for j in range(n):
                g[j] = g0[j] + (shift - rounding) + penalty[j] - drift * spread[j]

    cdef inline double key(self, Py_ssize_t j) noexcept nogil:
        return -fabs(self.g[j]) if self.region.signed_axes else self.g[j]

    cdef void make_exact(self, Py_ssize_t j) noexcept nogil:
        if not self.complete and self.exact_at[j] != self.stamp:
            self.exact_at[j] = self.stamp
            self.g[j] = self.model.matrix.column_dot(j, &self.model.u[0]) + self.penalty[j]

    cdef int settle(self, double cutoff, bint tighten) except -1 nogil:
        """Make exact every entry that could be at or below the cutoff."""
        cdef Py_ssize_t j
        cdef double cost = 0, sign = -1 if self.region.signed_axes else 1
        cdef const double* g = self.g
        cdef Py_ssize_t n = 0 if self.complete else self.model.n
        j = -1
        while True:
            j = next_at_most(g, sign, cutoff, j + 1, n)
            if j == n:
                break
            if self.exact_at[j] != self.stamp:
                cost += self.model.matrix.column_cost(j)
                if cost > self.model.matrix.pass_cost / 2:
                    # Bounds that fail within two steps of a full pass are left alone for a while.
                    self.patience = min(2 * self.patience, 64) if (
                        self.stamp - self.last_full <= 2) else 1
                    self.rest = self.patience - 1
                    return self.full_pass()
                self.make_exact(j)
                if self.key(j) < cutoff and tighten:
                    cutoff, self.incumbent = self.key(j), j
        self.spent += cost
        return 0

    cdef int cover_support(self) except -1 nogil:
        """Make the gradient exact wherever x is not zero."""
        cdef Py_ssize_t j
        cdef double cost = 0
        if self.complete:
            return 0
        for j in range(self.model.n):
            if self.model.x[j] != 0:
                cost += self.model.matrix.column_cost(j)
        if cost > self.model.matrix.pass_cost / 2:
            self.rest = 16
            return self.full_pass()
        for j in range(self.model.n):
            if self.model.x[j] != 0:
                self.make_exact(j)
        return 0

    cdef double cover_lowest(self, Atom likely, double mass) except? -1 nogil:
        """On the simplex, make exact the lowest entries that carry this much of x.

        Returns a cutoff above which no entry is among them. `likely` lists a guess at them.
        """
        cdef Py_ssize_t j, k
        cdef double cutoff = -INFINITY, found = 0
        for k in range(likely.count):
            j = likely.index[k]
            if likely.value[k] > 0 and (k < likely.count - 1 or not listed_before(likely, k)):
                self.make_exact(j)
                found += self.model.x[j]
                cutoff = max(cutoff, self.g[j])
        if found < mass:
            self.cover_support()
            return INFINITY
        self.settle(cutoff, False)
        return cutoff


cdef inline Py_ssize_t next_at_most(const double* g, double sign, double cutoff, Py_ssize_t j,
                                    Py_ssize_t n) noexcept nogil:
    while j + 4 <= n and sign * (min(min(g[j], g[j + 1]), min(g[j + 2], g[j + 3])) if sign > 0 else
                                 max(max(g[j], g[j + 1]), max(g[j + 2], g[j + 3]))) > cutoff:
        j += 4
    while j < n and sign * g[j] > cutoff:
        j += 1
    return j


cdef bint listed_before(Atom atom, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(last):
        if atom.index[k] == atom.index[last]:
            return True
    return False
