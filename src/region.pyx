"""The interface between sets and solvers, and sets whose oracles are Python functions."""
from .bridge cimport from_array, to_array
from .kernels cimport reals, simd

import numpy as np


cdef class Region:
    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        raise NotImplementedError

    cdef int project(self, const double* point, const double* ease, double* out) except -1 nogil:
        raise NotImplementedError

    cdef void repair(self, double* x) noexcept nogil:
        pass

    cdef double longest_step(self, const double* x, const double* d) noexcept nogil:
        return 1

    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        return simd.dot(c, x, self.n) - self.lmo(c, vertex)

    def py_lmo(self, c):
        """A vertex, and a lower bound on the minimum."""
        cdef double[::1] cost = reals(self.n)
        cdef Atom vertex = Atom(self.n)
        from_array(c, &cost[0], self.n)
        bound = self.lmo(&cost[0], vertex)
        return vertex.toarray(), bound

    def py_project(self, x):
        result = np.empty(self.n)
        cdef double[::1] point = reals(self.n), ease = np.ones(self.n), out = result
        from_array(x, &point[0], self.n)
        self.project(&point[0], &ease[0], &out[0])
        return result

    def py_repair(self, x):
        cdef double[::1] point = reals(self.n)
        from_array(x, &point[0], self.n)
        self.repair(&point[0])
        return to_array(&point[0], self.n)


cdef class PythonRegion(Region):
    cdef object minimiser, projector
    cdef double[::1] dense

    def __init__(self, Py_ssize_t n, minimiser, projector):
        """minimiser(c) returns a vertex and a lower bound. projector may be None."""
        self.n, self.minimiser, self.projector, self.dense = n, minimiser, projector, reals(n)
        self.can_project = projector is not None

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        with gil:
            point, bound = self.minimiser(to_array(c, self.n))
            from_array(point, &self.dense[0], self.n)
            vertex.assign(&self.dense[0])
            return bound

    cdef int project(self, const double* point, const double* ease, double* out) except -1 nogil:
        with gil:
            return from_array(self.projector(to_array(point, self.n)), out, self.n)
