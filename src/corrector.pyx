"""The interface of Newton directions, and the exact one from a Hessian matrix."""
from .budget cimport Budget, violation
from .kernels cimport clear, integers, reals
from .qp cimport ActiveSetQP

import numpy as np


cdef class Corrector:
    def __init__(self, Progress progress):
        self.progress = progress

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        self.model, self.region = model, region
        return 0

    cdef int direction(self, const double* g, double gap, double goal, double* d) except -1 nogil:
        raise NotImplementedError


cdef class ExactNewton(Corrector):
    cdef Budget budget
    cdef ActiveSetQP qp
    cdef Py_ssize_t capacity, count
    cdef Py_ssize_t[::1] chosen
    cdef double[::1] hessian, normal

    def __init__(self, Progress progress):
        Corrector.__init__(self, progress)
        self.needs_hessian = True

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        cdef Py_ssize_t j
        self.budget = <Budget?>region
        if model.n > self.capacity:
            self.capacity = model.n + max(32, model.n // 4)
            self.qp, self.chosen = ActiveSetQP(self.capacity), integers(self.capacity)
            self.hessian, self.normal = np.empty(self.capacity ** 2), reals(self.capacity)
        for j in range(model.n if self.budget.equality else 0):
            self.normal[j] = self.budget.cost[j] / self.budget.radius
        return Corrector.bind(self, model, region, basis)

    cdef int direction(self, const double* g, double gap, double goal, double* d) except -1 nogil:
        cdef const double* x = &self.model.x[0]
        clear(d, self.model.n)
        self.choose(x, g)
        if self.count:
            self.form_hessian()
            self.qp.solve(self.budget, x, g, &self.chosen[0], self.count, &self.hessian[0], d,
                          self.progress)
        return 0

    cdef void choose(self, const double* x, const double* g) noexcept nogil:
        """Atoms at 0 that the gradient holds there need no place in the Hessian."""
        cdef Py_ssize_t j
        cdef double price = self.budget.price(g, x)
        self.count = 0
        for j in range(self.model.n):
            if x[j] != 0 or violation(self.budget, j, 0, g[j], price) > 0:
                self.chosen[self.count] = j
                self.count += 1

    cdef int form_hessian(self) except -1 nogil:
        cdef Py_ssize_t a, b, k = self.count
        cdef double* hessian = &self.hessian[0]
        cdef const double* normal = &self.normal[0] if self.budget.equality else NULL
        cdef double lift = 0
        self.model.hessian(&self.chosen[0], k, normal, hessian)
        if normal:
            # Adding a multiple of normal normal' changes nothing within the set, and keeps a
            # centred Hessian definite.
            for a in range(k):
                if normal[self.chosen[a]]:
                    lift += (hessian[a * k + a] * self.model.x[self.chosen[a]]
                             * self.model.x[self.chosen[a]])
        for a in range(k):
            for b in range(a + 1):
                if normal:
                    hessian[a * k + b] += lift * normal[self.chosen[a]] * normal[self.chosen[b]]
                hessian[b * k + a] = hessian[a * k + b]
        return 0
