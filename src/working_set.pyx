"""Working sets: which atoms a corrective step may use."""
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt

from .budget cimport Budget, violation
from .kernels cimport copy, integers, reals, simd
from .selection cimport take_lowest

import numpy as np

cdef enum:
    NEW_ATOMS = 20        # or as many as are in use, if that is more
    NEW_ATOMS_WIDE = 1000
    SPARSE_START = 100    # a start with more non-zeros may enter as one atom

cdef enum:
    OUTSIDE, CANDIDATE, MEMBER


cdef class WorkingSet:
    def __init__(self, Progress progress):
        self.progress, self.region, self.complete = progress, progress.region, True

    cdef int renew(self, bint wide) except -1:
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        pass


cdef class Coordinates(WorkingSet):
    """For a Budget: x's support and the best of the other coordinates.

    A dense start is not taken apart. What lies outside the chosen coordinates is one more atom,
    the anchor, so that no vertex has to be in the domain.
    """
    cdef Budget budget
    cdef Py_ssize_t[::1] status, items, peak
    cdef double[::1] key
    cdef bint anchored
    cdef Py_ssize_t gainful  # non-members that the gradient asks for

    def __init__(self, Progress progress, bint warm):
        """A warm start's support is taken to be worth keeping."""
        WorkingSet.__init__(self, progress)
        cdef Py_ssize_t n = progress.model.n
        self.budget = <Budget?>progress.region
        self.status, self.items, self.key = integers(n), integers(n), reals(n)
        self.peak = integers(n)
        cdef Py_ssize_t support = np.count_nonzero(progress.model.x)
        self.anchored = support > (max(SPARSE_START, n // 2) if warm else NEW_ATOMS + 4)
        self.anchored &= progress.model.takes_anchor

    cdef int renew(self, bint wide) except -1:
        cdef Py_ssize_t j, k, members, count, n = self.budget.n
        cdef double unused
        cdef const double* x = &self.progress.model.x[0]
        self.anchored &= not wide
        members = self.keep_members(x)
        count = self.rank_others(x, wide)
        if wide and self.still_serves(members, count):
            self.promising = 0
            return self.build(self.basis.columns, x)
        # Near misses cost a copy each, and save a pass only where passes are dear.
        cdef Py_ssize_t quota = min(max(members, <Py_ssize_t>NEW_ATOMS),
                                    self.gainful + min(n // 16, <Py_ssize_t>NEW_ATOMS))
        if wide:  # here they let one copy serve for several passes
            quota = min(max(4 * members, <Py_ssize_t>NEW_ATOMS_WIDE), self.gainful + members // 32)
        count = take_lowest(&self.items[0], count, &self.key[0], NULL, quota, &unused)
        self.promising = 0
        for k in range(count):
            j = self.items[k]
            self.promising += self.status[j] == OUTSIDE and self.key[j] < 0
            self.status[j] = MEMBER
        columns = np.empty(members + count, np.intp)
        cdef Py_ssize_t[::1] index = columns
        count = 0
        for j in range(n):
            if self.status[j] == MEMBER:
                index[count] = j
                count += 1
            else:
                self.status[j] = OUTSIDE
        self.complete = count == n
        return self.build(columns, x)

    cdef bint still_serves(self, Py_ssize_t members, Py_ssize_t count) noexcept:
        """Whether the last basis holds all that is wanted and little else: copying is dear."""
        cdef Py_ssize_t j, k
        if self.basis is None or self.basis.vectors or 10 * self.basis.size > 11 * members:
            return False
        for k in range(count):
            if self.key[self.items[k]] < 0 and self.status[self.items[k]] == OUTSIDE:
                return False
        for j in self.basis.index:
            self.status[j] = MEMBER
        return True

    cdef Py_ssize_t keep_members(self, const double* x) noexcept:
        cdef Py_ssize_t j, members = 0
        for j in range(self.budget.n):
            if x[j] == 0:
                self.status[j] = CANDIDATE if self.status[j] == MEMBER else OUTSIDE
            elif not (self.anchored and self.budget.cost[j]):
                self.status[j] = MEMBER
            members += self.status[j] == MEMBER
        return members

    cdef Py_ssize_t rank_others(self, const double* x, bint wide) noexcept:
        """List the non-members in items, with keys that are lowest for the most promising."""
        cdef Py_ssize_t j, count = 0, n = self.budget.n
        cdef const double* g = &self.progress.g[0]
        cdef double gain, price = self.budget.price(g, x)
        for j in range(n):
            gain = violation(self.budget, j, 0, g[j], price)
            if self.budget.cost[j]:
                self.key[j] = -gain / self.budget.cost[j]
            else:
                self.key[j] = -INFINITY if gain > 0 else -gain
        self.gainful = 0
        for j in range(n):
            if self.status[j] != MEMBER:
                self.items[count] = j
                count += 1
                self.gainful += self.key[j] < 0
        if not wide:
            self.spread_out(count)
        return count

    cdef void spread_out(self, Py_ssize_t count) noexcept:
        """On a grid the best columns are neighbours and nearly alike, so prefer variety.

        The peaks come first, so that one pass can serve every bump. Where they are few, the other
        candidates come coarse to fine, by the powers of 2 that divide their index.
        """
        cdef Py_ssize_t j, k, peaks = 0, n = self.budget.n
        for k in range(count):
            j = self.items[k]
            self.peak[k] = (self.key[j] < 0 and (j == 0 or self.key[j] <= self.key[j - 1])
                            and (j + 1 == n or self.key[j] <= self.key[j + 1]))
            peaks += self.peak[k]
        for k in range(count):
            j = self.items[k]
            if self.peak[k]:
                self.key[j] *= 1e3
            elif 8 * peaks < self.gainful and (self.key[j] < 0 or self.progress.nit == 0):
                self.key[j] = -DBL_MIN * ((j + 1) & -(j + 1))

    cdef int build(self, columns, const double* x) except -1:
        cdef Py_ssize_t j, count = len(columns), n = self.budget.n
        cdef const Py_ssize_t[::1] index = columns
        cdef double[::1] anchor
        cdef double norm = 0, cost = 0, longest = INFINITY
        vectors = []
        if self.anchored:
            vectors.append(reals(n))
            anchor = vectors[0]
            for j in range(n):
                if self.status[j] != MEMBER and x[j] != 0:
                    anchor[j] = x[j]
                    cost += self.budget.cost[j] * fabs(x[j])
                    longest = min(longest, (
                        self.budget.upper[j] if x[j] > 0 else self.budget.lower[j]) / x[j])
            self.anchored = cost > 0
        if self.anchored:
            simd.mix(1 / cost, &anchor[0], 0.0, &anchor[0], &anchor[0], n)
            norm = sqrt(simd.dot(&anchor[0], &anchor[0], n))
            simd.mix(1 / norm, &anchor[0], 0.0, &anchor[0], &anchor[0], n)
        self.basis = Basis(n, columns, vectors if self.anchored else [], True)
        self.weights = reals(self.basis.size)
        cdef double[::1] lower = reals(self.basis.size), upper = reals(self.basis.size)
        cdef double[::1] costs = reals(self.basis.size)
        for j in range(count):
            self.weights[j], costs[j] = x[index[j]], self.budget.cost[index[j]]
            lower[j], upper[j] = self.budget.lower[index[j]], self.budget.upper[index[j]]
        if self.anchored:
            self.weights[count], costs[count] = cost * norm, 1 / norm
            upper[count] = longest * cost * norm
        self.region = Budget(lower, upper, costs, self.budget.radius, self.budget.equality)
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        self.anchored = self.anchored and weights[self.basis.size - 1] != 0


cdef class Vertices(WorkingSet):
    """For any set: the start and the oracle's vertices, for as long as they carry weight."""
    cdef list atoms

    def __init__(self, Progress progress):
        WorkingSet.__init__(self, progress)
        self.atoms, self.weights, self.complete = [progress.model.py_point()], np.ones(1), False

    cdef int renew(self, bint wide) except -1:
        weights = np.asarray(self.weights)
        used = np.flatnonzero(weights)
        self.atoms = [self.atoms[j] for j in used]
        vertex = self.progress.vertex.toarray()
        self.promising = not any([np.array_equal(vertex, atom) for atom in self.atoms])
        if self.promising:
            self.atoms.append(vertex)
        cdef Py_ssize_t count = len(self.atoms)
        self.weights = np.append(weights[used], np.zeros(self.promising))
        self.basis = Basis(self.progress.model.n, np.empty(0, np.intp), self.atoms, False)
        self.region = Budget(np.zeros(count), np.full(count, INFINITY), np.ones(count), 1.0, True)
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        copy(weights, &self.weights[0], self.basis.size)
