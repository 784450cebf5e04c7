"""Newton directions without a Hessian matrix: the inner solver of proximal Newton.

Accelerated projected gradient steps on the quadratic model find the face of its minimiser, and
conjugate gradients finish the work there.
"""
from libc.math cimport INFINITY, isfinite, sqrt

from .budget cimport Budget
from .corrector cimport Corrector
from .face_cg cimport FaceCG
from .kernels cimport add, copy, reals, simd
from .model cimport Model
from .progress cimport Progress
from .region cimport Region

import os
cdef double KNOB[8]
for _i, _v in enumerate([0.1, 10, 0.002, 0.5, 2000, 0, 0, 0]):
    KNOB[_i] = float(os.environ.get(f"K{_i}", _v))


cdef class ProjectedNewton(Corrector):
    cdef Py_ssize_t n, products
    cdef FaceCG face  # None unless the set is a Budget
    cdef double lipschitz
    cdef double[::1] scaling, inverse, ease
    # Points, each with the model's gradient there: the current, the last, the extrapolated.
    cdef double[::1] y, r, last_y, last_r, ahead, ahead_r
    cdef double[::1] trial, move, curved
    cdef double momentum

    def __init__(self, Progress progress):
        Corrector.__init__(self, progress)
        self.lipschitz, self.y = 0, None

    cdef int bind(self, Model model, Region region) except -1:
        cdef Py_ssize_t n = model.n
        self.n = n
        if self.y is None or self.y.shape[0] < n:
            self.scaling, self.inverse, self.ease = reals(n), reals(n), reals(n)
            self.y, self.r, self.last_y, self.last_r = reals(n), reals(n), reals(n), reals(n)
            self.ahead, self.ahead_r = reals(n), reals(n)
            self.trial, self.move, self.curved = reals(n), reals(n), reals(n)
        self.face = FaceCG(self.progress, model, region) if isinstance(region, Budget) else None
        return Corrector.bind(self, model, region)

    cdef int direction(self, const double* g, double gap, double goal, double* d) except -1 nogil:
        cdef const double* x = &self.model.x[0]
        cdef double size, enough = -1
        cdef Py_ssize_t settled = 0, cg = 0, runs = 0
        self.start(g)
        while self.products < KNOB[4] and not self.progress.out_of_time():
            size = self.accelerate()
            if enough < 0:
                enough = KNOB[0] * KNOB[0] * size * self.lipschitz
            if not size * self.lipschitz > enough:
                break
            if self.face is not None:
                settled = settled + 1 if self.face_changes() <= KNOB[2] * self.n else 0
                if settled >= KNOB[1]:
                    self.polish(0.5 * enough / self.lipschitz)
                    cg += self.face.products
                    runs += 1
                    settled = 0
        if KNOB[7]:
            with gil:
                print(self.progress.nit, self.n, self.progress.fun, gap, "products", self.products, "cg", cg, runs, "L", self.lipschitz)
        simd.mix(1.0, &self.y[0], -1.0, x, d, self.n)
        return 0

    cdef int start(self, const double* g) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double mean = 0
        copy(&self.model.x[0], &self.y[0], n)
        copy(g, &self.r[0], n)
        if self.face is not None and self.face.region.equality:
            # Constant within the set, and often far larger than what is left of the gradient.
            add(self.face.region.price(g, &self.y[0]), &self.face.region.cost[0], &self.r[0], n)
        if self.region.takes_metric and self.model.scaling(&self.scaling[0]):
            for j in range(n):
                mean += self.scaling[j] / n
        for j in range(n):
            if not (0 < mean < INFINITY):
                self.scaling[j] = 1
            elif not self.scaling[j] > 1e-100 * mean:
                self.scaling[j] = 1e-6 * mean
            self.inverse[j] = 1 / self.scaling[j]
        self.products = 0
        if not 0 < self.lipschitz < INFINITY:  # the curvature along the scaled gradient
            for j in range(n):
                self.move[j] = self.inverse[j] * self.r[j]
            self.model.hessp(&self.move[0], &self.curved[0])
            self.lipschitz = (simd.dot(&self.move[0], &self.curved[0], n)
                              / simd.dot(&self.move[0], &self.r[0], n))
            if not 0 < self.lipschitz < INFINITY:
                self.lipschitz = 1
        self.restart()
        return 0

    cdef void restart(self) noexcept nogil:
        self.momentum = 1
        copy(&self.y[0], &self.last_y[0], self.n)
        copy(&self.r[0], &self.last_r[0], self.n)

    cdef double accelerate(self) except? -1 nogil:
        """One step of FISTA. Returns the squared size of its gradient mapping, under `ease`."""
        cdef Py_ssize_t j, n = self.n
        cdef double momentum = (1 + sqrt(1 + 4 * self.momentum * self.momentum)) / 2
        cdef double beta = (self.momentum - 1) / momentum, length2, curvature
        cdef double* ahead = &self.ahead[0]
        cdef double* ahead_r = &self.ahead_r[0]
        cdef double* move = &self.move[0]
        cdef double* ease = &self.ease[0]
        cdef double* curved = &self.curved[0]
        cdef const double* scaling = &self.scaling[0]
        # The model's gradient is affine, so it extrapolates with no product.
        simd.mix(1 + beta, &self.y[0], -beta, &self.last_y[0], ahead, n)
        simd.mix(1 + beta, &self.r[0], -beta, &self.last_r[0], ahead_r, n)
        while True:
            simd.mix(1 / self.lipschitz, &self.inverse[0], 0.0, &self.inverse[0], ease, n)
            for j in range(n):
                move[j] = ahead[j] - ease[j] * ahead_r[j]
            self.region.project(move, ease, &self.trial[0])
            simd.mix(1.0, &self.trial[0], -1.0, ahead, move, n)
            for j in range(n):
                curved[j] = scaling[j] * move[j]
            length2 = simd.dot(move, curved, n)
            if not 0 < length2 < INFINITY:
                return 0
            # Momentum that points uphill is dropped.
            if simd.dot(curved, &self.y[0], n) > simd.dot(curved, &self.trial[0], n):
                momentum = 1
            self.model.hessp(move, curved)
            self.products += 1
            curvature = simd.dot(move, curved, n) / length2
            if not isfinite(curvature):
                return 0
            if curvature <= self.lipschitz:
                break
            self.lipschitz = max(1.5 * self.lipschitz, 1.1 * curvature)
        self.momentum = momentum
        copy(&self.y[0], &self.last_y[0], n)
        copy(&self.r[0], &self.last_r[0], n)
        copy(&self.trial[0], &self.y[0], n)
        simd.mix(1.0, ahead_r, 1.0, curved, &self.r[0], n)
        length2 *= self.lipschitz
        self.lipschitz *= 0.97 if self.products > 3 else 0.7 if curvature < 0.3 * self.lipschitz else 1
        return length2

    cdef Py_ssize_t face_changes(self) noexcept nogil:
        cdef Py_ssize_t j, changes = 0
        cdef const double* y = &self.y[0]
        cdef const double* last = &self.last_y[0]
        for j in range(self.n):  # an entry that rests on a bound does not change at all
            changes += (y[j] == 0) != (last[j] == 0)
        return changes

    cdef int polish(self, double enough) except -1 nogil:
        cdef Py_ssize_t n = self.n
        cdef double* move = &self.move[0]
        cdef double* y = &self.y[0]
        self.face.descend(y, &self.r[0], &self.ease[0], &self.scaling[0], enough,
                          <Py_ssize_t>KNOB[4] - self.products, &self.ahead[0])
        self.products += self.face.products + 1
        copy(&self.ahead[0], &self.trial[0], n)
        if self.face.tight or self.face.region.used(&self.trial[0]) > self.face.region.radius:
            self.face.region.spend_exactly(&self.trial[0], self.face.region.used(&self.trial[0]))
        self.region.repair(&self.trial[0])
        simd.mix(1.0, &self.trial[0], -1.0, y, move, n)
        self.model.hessp(move, &self.curved[0])
        cdef double slope = simd.dot(move, &self.r[0], n)
        cdef double curvature = simd.dot(move, &self.curved[0], n)
        if slope < 0 and curvature < -1.5 * slope:
            copy(&self.trial[0], y, n)
            add(1.0, &self.curved[0], &self.r[0], n)
        elif slope < 0:
            add(-slope / curvature, move, y, n)
            add(-slope / curvature, &self.curved[0], &self.r[0], n)
        else:
            return 0
        self.restart()
        return 0
