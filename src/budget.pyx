"""{x : lower <= x <= upper, sum(cost * abs(x)) <= radius}, or with == for x >= 0.

This one shape is the simplex, the l1 balls, the capped simplex, the box, the k-sparse polytope,
and any of them times a box. A coordinate with a cost must have 0 within its bounds.
"""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isfinite

from .kernels cimport Shrink, integers, reals, simd
from .selection cimport take_lowest

import numpy as np


cdef class Budget(Region):
    def __init__(self, const double[::1] lower, const double[::1] upper, const double[::1] cost,
                 double radius, bint equality):
        if not lower.shape[0] == upper.shape[0] == cost.shape[0] > 0:
            raise ValueError("the bounds and the costs differ in length")
        self.n, self.lower, self.upper, self.cost = cost.shape[0], lower, upper, cost
        self.radius, self.equality = radius, equality
        self.can_project = self.takes_metric = True
        self.classify()

    cdef int classify(self) except -1:
        cdef Py_ssize_t j
        self.signed_axes = self.lower[0] < 0
        self.axial = self.unit_cost = True
        cdef double floor = -INFINITY if self.signed_axes else 0
        for j in range(self.n):
            self.unit_cost &= self.cost[j] == 1
            self.axial &= self.cost[j] > 0 and self.lower[j] == floor and self.upper[j] == INFINITY
            self.unbounded |= self.cost[j] == 0 and self.upper[j] - self.lower[j] == INFINITY
        if not self.axial:
            self.items, self.key, self.room = integers(self.n), reals(self.n), reals(self.n)
        return 0

    def arrays(self):
        return np.asarray(self.lower), np.asarray(self.upper), np.asarray(self.cost)

    cdef double used(self, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0, lost = 0, term, previous
        for j in range(self.n):
            if x[j] != 0:  # compensated, since slack() tells 0 from a few ulps
                term, previous = self.cost[j] * fabs(x[j]) - lost, total
                total += term
                lost = (total - previous) - term
        return total

    cdef double slack(self, const double* x) noexcept nogil:
        """The budget left, or 0 if that is only rounding."""
        if self.equality:
            return 0
        cdef double slack = self.radius - self.used(x)
        return slack if slack > 16 * DBL_EPSILON * self.radius else 0

    cdef double price(self, const double* g, const double* x) noexcept nogil:
        """An estimate of the budget's multiplier, exact at a minimiser with gradient g."""
        cdef Py_ssize_t j
        cdef double gain = 0, spent = 0, weakest = INFINITY
        if self.slack(x) > 0:
            return 0
        for j in range(self.n):
            if x[j] != 0 and self.cost[j] > 0:
                if is_interior(self, j, x[j]):
                    gain -= g[j] * x[j]
                    spent += self.cost[j] * fabs(x[j])
                else:
                    weakest = min(weakest, -g[j] * copysign(1, x[j]) / self.cost[j])
        gain = gain / spent if spent else weakest if weakest < INFINITY else 0
        return gain if self.equality else max(gain, 0.0)

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        vertex.count = 0
        return self.best_axis(c, vertex) if self.axial else self.fill_greedily(c, vertex)

    cdef double best_axis(self, const double* c, Atom vertex) noexcept nogil:
        cdef Py_ssize_t j, best = 0
        cdef double key, lowest = INFINITY
        if self.unit_cost:
            best = simd.extreme(c, self.n, self.signed_axes)
        else:
            for j in range(self.n):
                key = (-fabs(c[j]) if self.signed_axes else c[j]) / self.cost[j]
                if key < lowest:
                    best, lowest = j, key
        if self.signed_axes and c[best] > 0:
            vertex.push(best, -self.radius / self.cost[best])
        elif self.signed_axes or self.equality or c[best] < 0:
            vertex.push(best, self.radius / self.cost[best])
        return vertex.dot(c)

    cdef double fill_greedily(self, const double* c, Atom vertex) noexcept nogil:
        """A fractional knapsack. Unbounded coordinates are left at 0."""
        cdef Py_ssize_t j, k, whole, size = 0
        cdef double end, remainder
        for j in range(self.n):
            end = self.upper[j] if c[j] < 0 or (self.equality and self.cost[j]) else self.lower[j]
            if self.cost[j] == 0:
                vertex.push(j, end if isfinite(end) else 0)
            elif end != 0 and (c[j] != 0 or self.equality):
                self.key[j] = c[j] * copysign(1, end) / self.cost[j]
                self.room[j] = min(self.cost[j] * fabs(end), 2 * self.radius)
                self.items[size] = j
                size += 1
        whole = take_lowest(&self.items[0], size, &self.key[0], &self.room[0], self.radius,
                            &remainder)
        for k in range(min(whole + 1, size)):
            j = self.items[k]
            end = self.upper[j] if c[j] < 0 or self.equality else self.lower[j]
            vertex.push(j, end if k < whole else copysign(remainder / self.cost[j], end))
        return vertex.dot(c)

    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        cdef Py_ssize_t j
        cdef double gap = Region.gap(self, c, x, vertex)
        if self.unbounded:  # a guide only: as if each free coordinate could move by its own size
            for j in range(self.n):
                if self.cost[j] == 0 and self.upper[j] == INFINITY:
                    gap += fabs(c[j]) * max(1.0, fabs(x[j])) - c[j] * x[j]
        return gap

    cdef void spend_exactly(self, double* x, double used) noexcept nogil:
        """Scale the coordinates that can move so that they use up the budget."""
        cdef Py_ssize_t j
        cdef double movable = 0
        for j in range(self.n):
            if is_interior(self, j, x[j]):
                movable += self.cost[j] * fabs(x[j])
        cdef bint scale_all = movable < used - self.radius
        if scale_all:
            movable = used
        cdef double growth = (self.radius - used) / movable if movable else 0, wanted, top_up
        cdef double missing = 0 if movable else self.radius - used
        for j in range(self.n):
            if self.cost[j] and (scale_all or is_interior(self, j, x[j])):
                wanted = x[j] + growth * x[j]
                x[j] = min(max(wanted, self.lower[j]), self.upper[j])
                missing += self.cost[j] * (wanted - x[j])
        for j in range(self.n if self.equality else 0):  # what caps kept out goes wherever it fits
            if missing > 8 * DBL_EPSILON * self.radius and self.cost[j]:
                top_up = min(missing / self.cost[j], self.upper[j] - x[j])
                x[j], missing = min(x[j] + top_up, self.upper[j]), missing - self.cost[j] * top_up

    cdef void repair(self, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            if x[j] >= self.upper[j] * (1 - copysign(2 * DBL_EPSILON, self.upper[j])):
                x[j] = self.upper[j]
            elif x[j] <= self.lower[j] * (1 + copysign(2 * DBL_EPSILON, self.lower[j])):
                x[j] = self.lower[j]
            elif x[j] == 0:
                x[j] = 0  # never -0.0
        cdef double used = self.used(x), excess = used - self.radius
        if (fabs(excess) if self.equality else excess) > DBL_EPSILON * self.radius:
            self.spend_exactly(x, used)

    cdef double longest_step(self, const double* x, const double* d) noexcept nogil:
        cdef Py_ssize_t j
        cdef double end, longest = INFINITY, spending = 0, turnover = 0
        for j in range(self.n):
            if d[j] != 0:
                end = self.upper[j] if d[j] > 0 else self.lower[j]
                if self.cost[j] and x[j] * d[j] < 0:
                    end = 0
                longest = min(longest, (end - x[j]) / d[j])
                spending += self.cost[j] * d[j] * copysign(1, x[j] if x[j] else d[j])
                turnover += self.cost[j] * fabs(d[j])
        if fabs(spending) > 8 * DBL_EPSILON * turnover and (self.equality or spending > 0):
            longest = min(longest, self.slack(x) / fabs(spending))
        return max(longest, 1.0)

    cdef void bracket_price(self, const double* point, const double* ease, double* low,
                            double* high) noexcept nogil:
        cdef Py_ssize_t j
        cdef double pace, lowest = INFINITY, highest = -INFINITY
        for j in range(self.n):
            if self.cost[j]:
                pace = self.cost[j] * ease[j]
                highest = max(highest, (fabs(point[j]) if self.lower[j] else point[j]) / pace)
                lowest = min(lowest, (point[j] - self.radius / self.cost[j]) / pace)
        low[0], high[0] = max(low[0], lowest), min(high[0], highest)

    cdef int project(self, const double* point, const double* ease, double* out) except -1 nogil:
        """Newton's method on the multiplier, from the last one and within a bracket."""
        cdef Shrink terms = Shrink(point, ease, &self.cost[0], &self.lower[0], &self.upper[0], out,
                                   0, 0)
        cdef double low = -INFINITY, high = INFINITY, price = self.last_price, excess, guess
        for _ in range(200):
            simd.shrink(&terms, price, self.n)
            self.last_price, excess = price, terms.used - self.radius
            if price == 0 and excess <= 0 and not self.equality:
                return 0
            if fabs(excess) <= 1e-13 * self.radius:
                break
            if excess > 0:
                low = price
            else:
                high = price
            guess = price + excess / terms.rate
            if guess == price:
                break
            if not self.equality and low < 0 and not guess > 0:
                guess = 0
            elif not low < guess < high:
                if not isfinite(high - low):
                    self.bracket_price(point, ease, &low, &high)
                    if excess < 0 and self.equality and low < price:
                        price = low  # the root may be the bracket's very end
                        continue
                guess = (low + high) / 2
                if not low < guess < high:
                    break
            price = guess
        if excess != 0:
            self.spend_exactly(out, terms.used)
        return 0
