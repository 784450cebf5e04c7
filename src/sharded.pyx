"""A model whose rows are elsewhere, so that every question costs a round trip.

It asks for more than it needs at once, and answers from that for as long as it can.
"""
from libc.math cimport INFINITY, NAN

from .atom cimport Atom
from .basis cimport Basis
from .bridge cimport from_array, to_array
from .kernels cimport copy, reals, simd
from .model cimport Model

import numpy as np

cdef enum:
    WIDEST_GUESS = 64    # the largest Hessian that costs less than asking for it later
    WIDEST_FETCH = 1000  # the largest Hessian that is fetched to serve products with it


cdef list ladder(double t):
    """The steps that the corrective method's search may try, from t on."""
    if t == 1:
        return [1.0, 0.9, 0.5, 0.25, 0.125, 2.0, 4.0]
    return [t * (0.5 if t < 1 else 2.0) ** k for k in range(12)]


cdef class Sharded(Model):
    cdef object sums            # a RowSums
    cdef object here            # f, its gradient and perhaps its Hessian at x; or None
    cdef object matrix          # the Hessian at x, if fetched
    cdef int products           # with that Hessian
    cdef dict changes           # step -> change, along d
    cdef object there           # what `here` becomes after a step of `first_step`
    cdef double first_step

    def __init__(self, Py_ssize_t n, sums):
        Model.__init__(self, n)
        self.sums, self.takes_anchor = sums, True

    def close(self):
        self.sums.close()

    cdef bint arrive(self, here):
        self.here, self.matrix, self.products = here, None, 0
        return here is not None

    cdef int move_to(self, const double* x) except -1 nogil:
        copy(x, &self.x[0], self.n)
        with gil:
            return self.arrive(self.sums.evaluate(self.py_point()))

    cdef double value(self) except? -1 nogil:
        with gil:
            return self.here[0]

    cdef int gradient(self, double* out) except -1 nogil:
        with gil:
            return from_array(self.here[1:1 + self.n], out, self.n)

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        with gil:
            self.products += 1
            if self.products == 2 and self.n <= WIDEST_FETCH:
                self.matrix = self.sums.hessian(self.py_point(), None)
            if self.matrix is not None:
                return from_array(self.matrix @ to_array(v, self.n), out, self.n)
            return from_array(self.sums.hessp(self.py_point(), to_array(v, self.n)), out, self.n)

    cdef int hessian(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* normal,
                     double* out) except -1 nogil:
        with gil:
            if self.here is not None and len(self.here) > 1 + self.n:
                matrix = self.here[1 + self.n:].reshape(self.n, self.n)
            else:
                across = to_array(normal, self.n) if normal else None
                matrix = self.sums.hessian(self.py_point(), across)
                if self.n <= WIDEST_GUESS:
                    self.sums.include_hessian(across)
            picks = [chosen[j] for j in range(count)]
            return from_array(matrix[np.ix_(picks, picks)].ravel(), out, count * count)

    cdef int scaling(self, double* out) except -1 nogil:
        with gil:
            from_array(self.sums.scaling(self.py_point()), out, self.n)
        return 1

    cdef int aim(self, Atom target, double pull) except -1 nogil:
        with gil:
            self.changes, self.first_step = {}, NAN
        return Model.aim(self, target, pull)

    cdef double curvature(self) except? -1 nogil:
        cdef double[::1] curved
        with gil:
            curved = reals(self.n)
        self.hessp(&self.d[0], &curved[0])
        return max(0.0, simd.dot(&self.d[0], &curved[0], self.n))

    cdef double change(self, double t, double floor) except? -1 nogil:
        with gil:
            if t not in self.changes:
                steps = ladder(t)
                found = self.sums.changes(self.py_point(), to_array(&self.d[0], self.n), steps,
                                          floor)
                self.changes.update(zip(steps, found.tolist()))
                self.first_step, self.there = t, found[len(steps):]
            return self.changes[t] if self.changes[t] == self.changes[t] else INFINITY

    cdef int advance(self, double t) except -1 nogil:
        with gil:
            if t == self.first_step and self.there[0] < INFINITY:
                self.point_at(t, &self.x[0])
                return self.arrive(self.there)
        return Model.advance(self, t)

    cdef Model restrict(self, Basis basis, const double[::1] weights, bint for_hessian):
        if (self.sums.l2 and not basis.orthonormal) or (
                not for_hessian and basis.size > max(WIDEST_FETCH, self.n // 4)):
            return Model.restrict(self, basis, weights, for_hessian)
        vectors = [np.asarray(vector) for vector in basis.vectors]
        cdef Sharded part = Sharded(basis.size, self.sums.restrict(basis.columns, vectors))
        copy(&weights[0], &part.x[0], part.n)
        return part

    cdef int adopt(self, Model part, const double* x) except -1 nogil:
        with gil:
            if isinstance(part, Sharded):
                copy(x, &self.x[0], self.n)
                return self.arrive(self.sums.evaluate(self.py_point(), part.py_point()))
        return self.move_to(x)
