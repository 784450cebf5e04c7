"""A primal active-set method for a small quadratic model over a Budget.

It works on the step d and not on x + d, so that a tiny step keeps all its digits.
"""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt

from .budget cimport is_interior
from .kernels cimport add, integers, reals, simd

cdef enum:
    FIXED, FREE, BARRED  # barred: it was blocked as soon as released, so rounding had chosen it

cdef enum:
    NOTHING = -1
    THE_BUDGET = -2


cdef class ActiveSetQP:
    def __init__(self, Py_ssize_t capacity):
        self.factor, self.state = GrowingCholesky(capacity), integers(capacity)
        self.x, self.lower, self.upper = reals(capacity), reals(capacity), reals(capacity)
        self.cost, self.g, self.ridge = reals(capacity), reals(capacity), reals(capacity)
        self.d, self.residual, self.side = reals(capacity), reals(capacity), reals(capacity)
        self.a, self.b = reals(capacity), reals(capacity)

    cdef int solve(self, Budget region, const double* x, const double* g, const Py_ssize_t* chosen,
                   Py_ssize_t k, double* hessian, double* out, Progress progress) except -1 nogil:
        cdef Py_ssize_t j, pivots, blocker, released = NOTHING
        self.k, self.hessian, self.factor.size = k, hessian, 0
        self.slack, self.price, self.equality = region.slack(x), region.price(g, x), region.equality
        self.tight = self.slack == 0 and region.radius > 0
        for j in range(k):
            self.x[j], self.lower[j] = x[chosen[j]], region.lower[chosen[j]]
            self.upper[j], self.cost[j] = region.upper[chosen[j]], region.cost[chosen[j]]
            self.g[j] = self.residual[j] = g[chosen[j]]
            self.d[j], self.state[j] = 0, FIXED
        self.regularise(region.radius)
        for j in range(k):
            if is_interior(region, chosen[j], self.x[j]):
                self.release(j, copysign(1, self.x[j]))
        for pivots in range(20 * k + 50):
            self.face_step()
            blocker = self.walk()
            if blocker == NOTHING:
                released = self.release_best()
                if released == NOTHING:
                    break
            elif blocker == released and blocker >= 0:
                self.state[blocker] = BARRED
            else:
                released = NOTHING
            if pivots % 16 == 15 and progress.out_of_time():
                break
        for j in range(k):
            out[chosen[j]] = self.d[j]
            self.hessian[j * k + j] -= self.ridge[j]
        return 0

    cdef void regularise(self, double radius) noexcept nogil:
        """A ridge at the level of rounding, for duplicate columns and straight directions."""
        cdef Py_ssize_t j
        cdef double width, pull
        for j in range(self.k):
            width = self.upper[j] - self.lower[j]
            if self.cost[j]:
                width = min(width, radius / self.cost[j])
            if not 0 < width < INFINITY:
                width = max(1.0, fabs(self.x[j]))
            pull = max(fabs(self.g[j]), fabs(self.price) * self.cost[j])
            self.ridge[j] = max(2e-13 * fabs(self.hessian[j * self.k + j]) + 1e-15 * pull / width,
                                1e-200)
            self.hessian[j * self.k + j] += self.ridge[j]

    cdef void release(self, Py_ssize_t j, double side) noexcept nogil:
        self.state[j], self.side[j] = FREE, side
        self.factor.append(j, self.hessian + j * self.k, self.ridge[j])

    cdef void face_step(self) noexcept nogil:
        """Set a to the step to the minimiser on this face, and price to its multiplier."""
        cdef Py_ssize_t i, j, widest = 0, size = self.factor.size
        cdef double* a = &self.a[0]
        cdef double* b = &self.b[0]
        cdef double correction, excess = 0, largest = 0
        if not self.tight:
            self.price = 0
        for i in range(size):
            j = self.factor.members[i]
            b[i] = self.side[j] * self.cost[j]
            a[i] = -(self.residual[j] + self.price * b[i])
        self.factor.forward(a)
        cdef bint priced = self.tight and simd.dot(b, b, size) > 0
        if priced:
            self.factor.forward(b)
            for _ in range(2):  # once more for what the first round cancelled
                correction = simd.dot(a, b, size) / simd.dot(b, b, size)
                add(-correction, b, a, size)
                self.price += correction
        self.factor.backward(a)
        if priced:  # the largest move absorbs the rounding in the budget
            for i in range(size):
                j = self.factor.members[i]
                excess += self.side[j] * self.cost[j] * a[i]
                if self.cost[j] and fabs(self.cost[j] * a[i]) >= largest:
                    widest, largest = i, fabs(self.cost[j] * a[i])
            j = self.factor.members[widest]
            a[widest] -= excess / (self.side[j] * self.cost[j])
            if fabs(self.cost[j] * a[widest]) <= 4 * DBL_EPSILON * largest:
                a[widest] = 0

    cdef double segment_end(self, Py_ssize_t j, double pace) noexcept nogil:
        if self.cost[j] and pace * self.side[j] < 0:
            return 0
        return self.upper[j] if pace > 0 else self.lower[j]

    cdef Py_ssize_t walk(self) noexcept nogil:
        """Follow a as far as it is feasible, and fix whatever blocks it."""
        cdef Py_ssize_t i, j, position = NOTHING
        cdef double t = 1, reach, spending = 0
        for i in range(self.factor.size):
            j = self.factor.members[i]
            if self.a[i] != 0:
                spending += self.side[j] * self.cost[j] * self.a[i]
                reach = ((self.segment_end(j, self.a[i]) - self.x[j]) - self.d[j]) / self.a[i]
                if reach <= t:
                    position, t = i, max(reach, 0.0)
        if not self.tight and t * spending > self.slack:
            position, t, self.tight = THE_BUDGET, self.slack / spending, True
        self.slack = 0 if self.tight else self.slack - t * spending
        for i in range(self.factor.size if t else 0):
            j = self.factor.members[i]
            self.d[j] += t * self.a[i]
            add(t * self.a[i], self.hessian + j * self.k, &self.residual[0], self.k)
        if position < 0:
            return position
        j = self.factor.members[position]
        self.d[j], self.state[j] = self.segment_end(j, self.a[position]) - self.x[j], FIXED
        self.factor.remove(position)
        return j

    cdef Py_ssize_t release_best(self) noexcept nogil:
        """Release the constraint whose multiplier is most wrong."""
        cdef Py_ssize_t j, best = NOTHING
        cdef double way, side, gain, best_gain = 0, best_side = 0, place
        if self.tight and not self.equality and self.price < 0:
            self.tight = False
            return THE_BUDGET
        for j in range(self.k):
            if self.state[j] != FIXED:
                continue
            place = self.x[j] + self.d[j]
            for way in (1.0, -1.0):
                if self.d[j] == (self.upper[j] if way > 0 else self.lower[j]) - self.x[j]:
                    continue
                side = copysign(1, place) if place else way
                gain = -way * (self.residual[j] + self.price * side * self.cost[j])
                if gain > 4 * DBL_EPSILON * fabs(self.g[j]):
                    gain /= sqrt(self.hessian[j * self.k + j])
                    if gain > best_gain:
                        best, best_gain, best_side = j, gain, side
        if best != NOTHING:
            self.release(best, best_side)
        return best
