"""Local linear minimisation oracles (the paper's Algorithm 5)."""
from libc.math cimport INFINITY, copysign, fabs, sqrt

from .bridge cimport from_array, to_array
from .kernels cimport integers, reals, simd
from .selection cimport take_lowest


cdef class LocalOracle:
    def __init__(self, Py_ssize_t n):
        self.vertex, self.dense = Atom(n), reals(n)

    cdef double query(self, const double* x, double r, const double* c, double cutoff,
                      Atom target) except? -1 nogil:
        raise NotImplementedError

    def py_query(self, x, double r, c):
        cdef Py_ssize_t n = self.vertex.n
        cdef double[::1] point = reals(n), cost = reals(n)
        cdef Atom target = Atom(n)
        from_array(x, &point[0], n)
        from_array(c, &cost[0], n)
        pull = self.query(&point[0], r, &cost[0], INFINITY, target)
        return (1 - pull) * x + target.toarray()


cdef class PythonOracle(LocalOracle):
    cdef object function

    def __init__(self, Py_ssize_t n, function):
        LocalOracle.__init__(self, n)
        self.function = function

    cdef double query(self, const double* x, double r, const double* c, double cutoff,
                      Atom target) except? -1 nogil:
        with gil:
            from_array(self.function(to_array(x, target.n), r, to_array(c, target.n)),
                       &self.dense[0], target.n)
        target.assign(&self.dense[0])
        return 1


cdef class AxialOracle(LocalOracle):
    """Minimises c @ s over the set's points within l1 distance sqrt(n) r of x.

    That is done by moving mass from the dearest coordinates to the best vertex.
    """

    def __init__(self, Budget region):
        if not region.axial:
            raise ValueError("the set is neither a simplex nor an l1 ball")
        LocalOracle.__init__(self, region.n)
        self.region, self.items = region, integers(region.n)
        self.key, self.mass = reals(region.n), reals(region.n)
        self.reach = sqrt(simd.dot(&region.cost[0], &region.cost[0], region.n))

    cdef double kept_mass(self, double r) noexcept nogil:
        """For the simplex."""
        return max(0.0, self.region.radius - self.reach * r / 2)

    cdef double query(self, const double* x, double r, const double* c, double cutoff,
                      Atom target) except? -1 nogil:
        cdef Py_ssize_t j, k, kept, size = 0, n = self.region.n
        cdef double gain = -self.region.lmo(c, self.vertex) / self.region.radius
        cdef double distance = self.reach * r, held = 0, wasteful = 0, removed, added, remainder
        cdef bint simplex = self.region.equality
        for j in range(0 if simplex and self.kept_mass(r) == 0 else n):
            if c[j] <= cutoff and x[j] != 0:
                self.key[j] = c[j] * copysign(1, x[j]) / self.region.cost[j]
                self.mass[j] = fabs(x[j]) * self.region.cost[j]
                self.items[size] = j
                size += 1
                held += self.mass[j]
                if self.key[j] >= gain * (1 - 1e-15):
                    wasteful += self.mass[j]
        if simplex:
            held = self.region.radius
            removed = added = min(distance / 2, held)
        else:
            # By gain per distance: drop what costs more than the vertex gains, then spend the
            # slack, then swap the rest, which uses the distance twice.
            removed = min(distance, wasteful)
            added = min(distance - removed, max(self.region.radius - held, 0.0) + removed)
            remainder = min((distance - removed - added) / 2, held - removed)
            if gain > 0:
                removed, added = removed + remainder, added + remainder
        kept = take_lowest(&self.items[0], size, &self.key[0], &self.mass[0], held - removed,
                           &remainder)
        cdef bint list_kept = cutoff < INFINITY or 2 * kept <= size
        target.count = 0
        for k in range(0 if list_kept else kept + 1, kept if list_kept else size):
            target.push(self.items[k], x[self.items[k]] if list_kept else -x[self.items[k]])
        if kept < size:
            j = self.items[kept]
            remainder = copysign(remainder / self.region.cost[j], x[j])
            target.push(j, remainder if list_kept else remainder - x[j])
        if self.vertex.count:
            target.push(self.vertex.index[0], self.vertex.value[0] * added / self.region.radius)
        return list_kept
