"""Away and pairwise steps, which take weight from the worst atom that x is made of."""
from libc.math cimport INFINITY, copysign, fabs

from .atom cimport Atom
from .budget cimport Budget
from .directions cimport Direction
from .kernels cimport add, clear, copy, reals, simd
from .progress cimport Progress
from .screen cimport Screen

import numpy as np

cdef enum:
    TOWARD, AWAY, PAIRWISE


cdef class Away(Direction):
    """The choice between the kinds of step. Subclasses know x's atoms."""
    cdef bint pairwise
    cdef int kind
    cdef Atom worst
    cdef double weight  # of the worst atom

    def __init__(self, Progress progress, Screen screen, bint pairwise):
        Direction.__init__(self, progress, screen)
        self.pairwise, self.worst = pairwise, Atom(self.model.n)

    cdef int find_worst(self) except -1 nogil:
        raise NotImplementedError

    cdef void combine(self, double of_vertex, double of_worst) noexcept nogil:
        """Set the target to that combination of the two atoms."""
        self.progress.vertex.write(&self.model.d[0])
        simd.mix(of_vertex, &self.model.d[0], 0.0, &self.model.d[0], &self.model.d[0], self.model.n)
        self.worst.add_to(of_worst, &self.model.d[0])
        self.target.assign(&self.model.d[0])

    cdef int aim(self, double level) except -1 nogil:
        cdef const double* g = &self.progress.g[0]
        self.find_worst()
        cdef double toward = level - self.progress.vertex.dot(g), away = self.worst.dot(g) - level
        if self.pairwise:
            self.kind = PAIRWISE
            self.combine(1, -1)
            return self.aim_at(self.target, 0.0, level, self.weight)
        if away > toward and self.weight < 1:
            self.kind = AWAY
            self.combine(0, -1)
            return self.aim_at(self.target, -1.0, level, self.weight / (1 - self.weight))
        self.kind = TOWARD
        return Direction.aim(self, level)


cdef class AxialAway(Away):
    """On a simplex or an l1 ball, x itself lists its atoms; the origin holds any slack."""
    cdef Budget region

    def __init__(self, Progress progress, Screen screen, bint pairwise):
        Away.__init__(self, progress, screen, pairwise)
        self.region = <Budget?>progress.region

    cdef int find_worst(self) except -1 nogil:
        cdef Py_ssize_t j, worst = -1
        cdef const double* x = &self.model.x[0]
        cdef double key, slack = self.region.slack(x), highest = 0 if slack else -INFINITY
        if self.screen is not None:
            self.screen.cover_support()
        for j in range(self.model.n):
            if x[j] != 0:
                key = self.progress.g[j] * copysign(1, x[j]) / self.region.cost[j]
                if key > highest:
                    worst, highest = j, key
        self.worst.count, self.weight = 0, slack / self.region.radius
        if worst >= 0:
            self.worst.push(worst, copysign(self.region.radius / self.region.cost[worst], x[worst]))
            self.weight = fabs(x[worst] / self.worst.value[0])
        return 0

    cdef void combine(self, double of_vertex, double of_worst) noexcept nogil:
        self.target.count = 0
        if self.progress.vertex.count:
            self.target.push(self.progress.vertex.index[0],
                             of_vertex * self.progress.vertex.value[0])
        if self.worst.count:
            self.target.push(self.worst.index[0], of_worst * self.worst.value[0])

    cdef int follow(self, double t) except -1 nogil:
        if self.kind == TOWARD or t < self.limit or self.worst.count == 0:
            return self.model.advance(t)
        cdef Py_ssize_t dropped = self.worst.index[0]
        cdef double* x = &self.model.x[0]
        self.model.point_at(t, x)
        x[dropped] = 0
        if self.target.count == 2 and self.target.index[0] == dropped:  # it changed its sign
            x[dropped] = t * self.target.value[0]
        return self.model.move_to(x)


cdef class ListedAway(Away):
    """On any set, by keeping the vertices met so far. The start is the first atom."""
    cdef double[:, ::1] atoms
    cdef double[::1] weights, dense
    cdef Py_ssize_t count, position, capacity

    def __init__(self, Progress progress, bint pairwise):
        Away.__init__(self, progress, None, pairwise)
        self.capacity = max(8, min(4 * self.model.n + 64, 30_000_000 // self.model.n))
        self.atoms, self.weights = np.empty((8, self.model.n)), reals(self.capacity)
        self.dense = reals(self.model.n)
        self.collapse()

    cdef void collapse(self) noexcept nogil:
        copy(&self.model.x[0], &self.atoms[0, 0], self.model.n)
        self.count, self.weights[0] = 1, 1

    cdef int find_worst(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double key, highest = -INFINITY
        if self.count == self.capacity:  # bounds the memory on curved sets
            self.collapse()
        for k in range(self.count):
            key = simd.dot(&self.atoms[k, 0], &self.progress.g[0], self.model.n)
            if key > highest or k == 0:
                self.position, highest = k, key
        self.worst.assign(&self.atoms[self.position, 0])
        self.weight = self.weights[self.position] if self.count > 1 else 1
        return 0

    cdef int follow(self, double t) except -1 nogil:
        cdef Py_ssize_t k, kept = 0, n = self.model.n
        cdef bint drop = self.kind != TOWARD and t == self.limit
        cdef double scale = 1 - t * self.model.pull
        cdef double* x = &self.model.x[0]
        if drop:  # rebuild x, so that what only the dropped atom held is exactly 0
            clear(x, n)
            for k in range(self.count):
                if k != self.position:
                    add(scale * self.weights[k], &self.atoms[k, 0], x, n)
            if self.kind == PAIRWISE:
                self.progress.vertex.add_to(t, x)
        if not (self.model.move_to(x) if drop else self.model.advance(t)):
            return 0
        for k in range(self.count):
            self.weights[k] *= scale
        if self.kind != TOWARD:
            self.weights[self.position] = 0 if drop else self.weights[self.position] - t
        for k in range(self.count):
            if self.weights[k] > 0:
                copy(&self.atoms[k, 0], &self.atoms[kept, 0], n)
                self.weights[kept] = self.weights[k]
                kept += 1
        self.count = kept
        if self.kind != AWAY:
            self.credit_vertex(t)
        return 1

    cdef int credit_vertex(self, double weight) except -1 nogil:
        cdef Py_ssize_t k, n = self.model.n
        cdef double* vertex = &self.dense[0]
        self.progress.vertex.write(vertex)
        cdef double rounding = 1e-30 * simd.dot(vertex, vertex, n)
        for k in range(self.count):
            if simd.distance2(&self.atoms[k, 0], vertex, n) <= rounding:
                self.weights[k] += weight
                return 0
        if self.count == self.atoms.shape[0]:
            with gil:
                self.atoms = np.concatenate([self.atoms, np.empty_like(self.atoms)])
        copy(vertex, &self.atoms[self.count, 0], n)
        self.weights[self.count] = weight
        self.count += 1
        return 0
