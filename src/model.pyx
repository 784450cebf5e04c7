"""The interface between objectives and solvers, and the restriction that suits any objective."""
from libc.math cimport NAN, pow, sqrt

from .bridge cimport from_array, to_array
from .kernels cimport check_signals, clear, copy, reals, simd

import numpy as np


cdef class Model:
    def __init__(self, Py_ssize_t n):
        self.n, self.x, self.d = n, reals(n), reals(n)
        self.M, self.nu, self.unit = NAN, 3, None

    cdef int move_to(self, const double* x) except -1 nogil:
        raise NotImplementedError

    cdef double value(self) except? -1 nogil:
        raise NotImplementedError

    cdef int gradient(self, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int hessian(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* normal,
                     double* out) except -1 nogil:
        cdef Py_ssize_t a, b
        if self.unit is None:
            with gil:
                self.unit, self.product = reals(self.n), reals(self.n)
        for a in range(count):
            clear(&self.unit[0], self.n)
            self.unit[chosen[a]] = 1
            self.hessp(&self.unit[0], &self.product[0])
            for b in range(count):
                out[a * count + b] = self.product[chosen[b]]
            check_signals()
        for a in range(count):
            out[a * count + a] *= 1 + count * self.blur  # so that errors leave it definite
            for b in range(a):
                out[a * count + b] = (out[a * count + b] + out[b * count + a]) / 2
        return 0

    cdef int scaling(self, double* out) except -1 nogil:
        return 0

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        return 0

    cdef int aim(self, Atom target, double pull) except -1 nogil:
        if self.target is not target:
            with gil:
                self.target = target
        self.pull = pull
        simd.mix(-pull, &self.x[0], 0.0, &self.x[0], &self.d[0], self.n)
        target.add_to(1.0, &self.d[0])
        return 0

    cdef void point_at(self, double t, double* out) noexcept nogil:
        # Not x + t d: this form gives a vertex exactly at t = 1.
        simd.mix(1 - t * self.pull, &self.x[0], 0.0, &self.x[0], out, self.n)
        self.target.add_to(t, out)

    cdef double curvature(self) except? -1 nogil:
        raise NotImplementedError

    cdef double growth(self, double curvature) except? -1 nogil:
        if self.nu == 3:
            return self.M / 2 * sqrt(curvature)
        cdef double length = sqrt(simd.dot(&self.d[0], &self.d[0], self.n))
        if self.nu == 2:
            return self.M * length
        return (self.nu - 2) / 2 * self.M * length * pow(sqrt(curvature) / length, self.nu - 2)

    cdef double change(self, double t, double floor) except? -1 nogil:
        raise NotImplementedError

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        raise NotImplementedError

    cdef double exact_step(self) except? -1 nogil:
        return NAN

    cdef int advance(self, double t) except -1 nogil:
        self.point_at(t, &self.x[0])
        return self.move_to(&self.x[0])

    cdef Model restrict(self, Basis basis, const double[::1] weights, bint for_hessian):
        return Span(self, basis, weights)

    cdef int adopt(self, Model part, const double* x) except -1 nogil:
        return self.move_to(x)

    cdef int complain(self) except -1 nogil:
        return 0

    # The same, for Python. All but py_move_to need a point in the domain.

    def py_move_to(self, x):
        cdef int inside
        from_array(x, &self.x[0], self.n)
        with nogil:
            inside = self.move_to(&self.x[0])
        return bool(inside)

    def py_point(self):
        return to_array(&self.x[0], self.n)

    def py_value(self):
        cdef double value
        with nogil:
            value = self.value()
        return value

    def py_gradient(self):
        result = np.empty(self.n)
        cdef double[::1] out = result
        with nogil:
            self.gradient(&out[0])
        return result

    def py_hessp(self, v):
        result = np.empty(self.n)
        cdef double[::1] out = result, vector = np.empty(self.n)
        from_array(v, &vector[0], self.n)
        with nogil:
            self.hessp(&vector[0], &out[0])
        return result

    def py_scaling(self):
        result = np.ones(self.n)
        cdef double[::1] out = result
        with nogil:
            self.scaling(&out[0])
        return result

    def py_hessian(self, const double[::1] normal=None):
        """With `normal`, right only as far as `hessian` promises."""
        columns, result = np.arange(self.n, dtype=np.intp), np.empty((self.n, self.n))
        cdef Model part = self.restrict(Basis(self.n, columns, [], True), self.x, True)
        cdef const Py_ssize_t[::1] chosen = columns
        cdef double[:, ::1] out = result
        cdef const double* across = NULL
        if normal is not None:
            if normal.shape[0] != self.n:
                raise ValueError(f"normal has {normal.shape[0]} entries, not {self.n}")
            across = &normal[0]
        with nogil:
            part.hessian(&chosen[0], self.n, across, &out[0, 0])
        return np.tril(result) + np.tril(result, -1).T

    def py_aim(self, direction):
        cdef Atom target = Atom(self.n)
        from_array(direction, &self.d[0], self.n)
        target.assign(&self.d[0])
        with nogil:
            self.aim(target, 0.0)

    def py_curvature(self):
        return self.curvature()

    def py_change(self, double t, double floor=0.0):
        cdef double change
        with nogil:
            change = self.change(t, floor)
        return change

    def py_advance(self, double t):
        cdef int inside
        with nogil:
            inside = self.advance(t)
        return bool(inside)

    def close(self):
        """Free what the model holds outside this process."""


cdef class Span(Model):
    """A model seen through a basis, by lifting every vector to the whole space."""
    cdef Model whole
    cdef Basis basis
    cdef Atom lifted_target
    cdef double[::1] lifted, answer

    def __init__(self, Model whole, Basis basis, const double[::1] weights):
        Model.__init__(self, basis.size)
        self.whole, self.basis, self.lifted_target = whole, basis, Atom(whole.n)
        self.lifted, self.answer, self.blur = reals(whole.n), reals(whole.n), whole.blur
        copy(&weights[0], &self.x[0], self.n)

    cdef int move_to(self, const double* x) except -1 nogil:
        copy(x, &self.x[0], self.n)
        self.basis.lift(x, &self.lifted[0])
        return self.whole.move_to(&self.lifted[0])

    cdef double value(self) except? -1 nogil:
        return self.whole.value()

    cdef int gradient(self, double* out) except -1 nogil:
        self.whole.gradient(&self.answer[0])
        self.basis.reduce(&self.answer[0], out)
        return 0

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.basis.lift(v, &self.lifted[0])
        self.whole.hessp(&self.lifted[0], &self.answer[0])
        self.basis.reduce(&self.answer[0], out)
        return 0

    cdef int scaling(self, double* out) except -1 nogil:
        if self.size_of_coordinates() < self.n or not self.whole.scaling(&self.answer[0]):
            return 0
        self.basis.reduce(&self.answer[0], out)
        return 1

    cdef Py_ssize_t size_of_coordinates(self) noexcept nogil:
        return self.basis.index.shape[0]

    cdef int aim(self, Atom target, double pull) except -1 nogil:
        Model.aim(self, target, pull)
        self.basis.lift(&self.d[0], &self.lifted[0])
        self.lifted_target.assign(&self.lifted[0])
        return self.whole.aim(self.lifted_target, 0.0)

    cdef double change(self, double t, double floor) except? -1 nogil:
        return self.whole.change(t, floor)

    cdef int advance(self, double t) except -1 nogil:
        self.point_at(t, &self.x[0])
        if self.size_of_coordinates() < self.n:  # a sum of vectors would drift from the weights
            return self.move_to(&self.x[0])
        return self.whole.advance(t)
