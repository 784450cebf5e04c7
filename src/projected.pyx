"""Newton directions without a Hessian matrix: the inner solver of proximal Newton.

Accelerated projected gradient steps on the quadratic model find the face of its minimiser, and
conjugate gradients finish the work there.
"""
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from .basis cimport Basis
from .budget cimport Budget, is_interior
from .corrector cimport Corrector
from .face_cg cimport FaceCG
from .kernels cimport add, copy, reals, simd
from .model cimport Model
from .progress cimport Progress
from .region cimport Region

import numpy as np

cdef enum:
    MAX_PRODUCTS = 2000  # for one direction

cdef double FORCING = 0.1  # a direction is good once the gradient mapping has shrunk this much


cdef class ProjectedNewton(Corrector):
    cdef Py_ssize_t n, products
    cdef FaceCG face
    cdef bint curved_set  # not a Budget, so that its interior is the only face that is known
    cdef bint inside      # the last projection changed nothing
    cdef double lipschitz
    cdef double[::1] scaling, inverse, ease
    # Points, each with the model's gradient there: the current, the last, the extrapolated.
    cdef double[::1] y, r, last_y, last_r, ahead, ahead_r
    cdef double[::1] trial, move, curved
    cdef double momentum
    cdef Basis basis
    cdef double[::1] velocity  # the last inner step, in the whole space
    cdef readonly Py_ssize_t all_products
    cdef Py_ssize_t patience   # steps on one face before conjugate gradients take over

    def __init__(self, Progress progress):
        Corrector.__init__(self, progress)
        self.lipschitz, self.y, self.momentum = 0, None, 1
        self.patience = 0 if progress.model.preconditions else 5
        self.velocity = reals(progress.model.n)

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        cdef Py_ssize_t n = model.n
        self.n, self.basis = n, basis
        if self.y is None or self.y.shape[0] < n:
            self.scaling, self.inverse, self.ease = reals(n), reals(n), reals(n)
            self.y, self.r, self.last_y, self.last_r = reals(n), reals(n), reals(n), reals(n)
            self.ahead, self.ahead_r = reals(n), reals(n)
            self.trial, self.move, self.curved = reals(n), reals(n), reals(n)
        self.curved_set = not isinstance(region, Budget)
        if self.curved_set:  # a roomy box keeps conjugate gradients from running away
            room = np.full(n, 10 * self.extent(&model.x[0]) or 1.0)
            self.face = FaceCG(self.progress, model, Budget(-room, room, np.zeros(n), 0, False))
        else:
            self.face = FaceCG(self.progress, model, region)
        return Corrector.bind(self, model, region, basis)

    cdef int direction(self, const double* g, double gap, double goal, double* d) except -1 nogil:
        cdef double size, enough = -1
        cdef Py_ssize_t settled = 0, limit = 10 + 3 * self.all_products // 10
        self.start(g)
        while self.products < MAX_PRODUCTS and not self.progress.out_of_time():
            size = self.accelerate() * self.lipschitz
            if enough < 0:
                enough = FORCING * FORCING * size
            # While momentum lasts, a fresh model and a smaller working set cost no progress.
            if not size > enough or (self.products > limit and self.momentum > 3):
                break
            settled = settled + 1 if self.is_settled() else 0
            if settled >= self.patience and (self.inside or not self.curved_set):
                # A run that ends at a bound has found a smaller face, on which the next goes on.
                for _ in range(10):
                    if not (self.polish(0.5 * enough / self.lipschitz) and self.face.clipped
                            and not self.curved_set):
                        break
                if self.face.clipped and (self.patience or self.face.products < 2):
                    self.patience += max(self.patience // 2, 1)
                settled, limit = 0, MAX_PRODUCTS
        self.all_products += self.products
        self.keep_velocity()
        simd.mix(1.0, &self.y[0], -1.0, &self.model.x[0], d, self.n)
        return 0

    cdef int start(self, const double* g) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        copy(&self.model.x[0], &self.y[0], n)
        copy(g, &self.r[0], n)
        if self.face.region.equality:
            # Constant within the set, and often far larger than what is left of the gradient.
            add(self.face.region.price(g, &self.y[0]), &self.face.region.cost[0], &self.r[0], n)
        self.choose_metric()
        self.products = 0
        if not 0 < self.lipschitz < INFINITY:  # the curvature along the scaled gradient
            for j in range(n):
                self.move[j] = self.inverse[j] * self.r[j]
            self.model.hessp(&self.move[0], &self.curved[0])
            self.lipschitz = (simd.dot(&self.move[0], &self.curved[0], n)
                              / simd.dot(&self.move[0], &self.r[0], n))
            if not 0 < self.lipschitz < INFINITY:
                self.lipschitz = 1
        self.limit_steps()
        if self.momentum > 3 and self.step == 1:
            return self.resume()
        self.restart()
        return 0

    cdef double extent(self, const double* x) noexcept nogil:
        """Roughly the size of the set's entries."""
        cdef Py_ssize_t j
        cdef double extent = 0
        for j in range(self.progress.vertex.count):
            extent = max(extent, fabs(self.progress.vertex.value[j]))
        for j in range(self.n):
            extent = max(extent, fabs(x[j]))
        return extent

    cdef void limit_steps(self) noexcept nogil:
        """Where f is straight, a step far beyond the set would leave its projection no digits."""
        cdef Py_ssize_t j
        cdef double least, reach = 1e6 * self.extent(&self.y[0])
        for j in range(self.n if reach and not self.region.unbounded else 0):
            least = fabs(self.r[j]) / reach
            if least > self.lipschitz * self.scaling[j] and isfinite(least):
                if self.region.takes_metric:
                    self.scaling[j] = least / self.lipschitz
                    self.inverse[j] = self.lipschitz / least
                else:
                    self.lipschitz = least

    cdef int choose_metric(self) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double mean = 0
        if self.region.takes_metric and (
                self.bounding_metric() or self.model.scaling(&self.scaling[0])):
            for j in range(n):
                mean += self.scaling[j] / n
        for j in range(n):
            if not (0 < mean < INFINITY):
                self.scaling[j] = 1
            elif not self.scaling[j] > 1e-100 * mean:
                self.scaling[j] = 1e-6 * mean
            self.inverse[j] = 1 / self.scaling[j]
        return 0

    cdef int bounding_metric(self) except -1 nogil:
        """For a Hessian with no negative entry and any w > 0, diag(H w / w) bounds it from above.

        With w like x, bright pixels get long steps at the expense of their dim neighbours.
        """
        cdef Py_ssize_t j, n = self.n
        cdef double mean = 0, least = 0, most = 0
        if not self.progress.model.local:
            return 0
        for j in range(n):
            mean, least = mean + self.y[j] / n, min(least, self.face.region.lower[j])
        if least < 0 or not mean > 0:
            return 0
        for j in range(n):
            self.move[j] = self.y[j] + mean
        self.model.hessp(&self.move[0], &self.curved[0])
        for j in range(n):
            self.scaling[j] = self.curved[j] / self.move[j]
            most, least = max(most, self.scaling[j]), min(least, self.scaling[j])
        return least >= -1e-12 * most

    cdef void keep_velocity(self) noexcept nogil:
        simd.mix(1.0, &self.y[0], -1.0, &self.last_y[0], &self.move[0], self.n)
        if self.basis is None:
            copy(&self.move[0], &self.velocity[0], self.n)
        else:
            self.basis.lift(&self.move[0], &self.velocity[0])

    cdef int resume(self) except -1 nogil:
        """Go on at the speed with which the last direction ended: gaining it again takes long."""
        if self.basis is None:
            copy(&self.velocity[0], &self.move[0], self.n)
        else:
            self.basis.reduce(&self.velocity[0], &self.move[0])
        self.model.hessp(&self.move[0], &self.curved[0])
        self.products += 1
        simd.mix(1.0, &self.y[0], -1.0, &self.move[0], &self.last_y[0], self.n)
        simd.mix(1.0, &self.r[0], -1.0, &self.curved[0], &self.last_r[0], self.n)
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
            self.inside = self.curved_set and simd.distance2(move, &self.trial[0], n) == 0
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
        if self.products > 3:
            self.lipschitz *= 0.97
        elif curvature < 0.3 * self.lipschitz:
            self.lipschitz *= 0.7
        return length2

    cdef bint is_settled(self) noexcept nogil:
        """Whether the last step kept to one face, but for one entry in 20,000."""
        cdef Py_ssize_t j, changes = 0
        if self.curved_set:
            return self.inside
        for j in range(self.n):
            if self.y[j] != self.last_y[j] and not (
                    is_interior(self.face.region, j, self.y[j])
                    and is_interior(self.face.region, j, self.last_y[j])):
                changes += 1
                if changes > self.n // 20_000:
                    return False
        return True

    cdef int return_to_set(self, const double* point, double* out) except -1 nogil:
        if self.curved_set:
            self.region.project(point, &self.ease[0], out)
            self.face.clipped = simd.distance2(point, out, self.n) > 0
            return 0
        copy(point, out, self.n)
        if self.face.tight or self.face.region.used(out) > self.face.region.radius:
            self.face.region.spend_exactly(out, self.face.region.used(out))
        self.region.repair(out)
        return 0

    cdef int polish(self, double enough) except -1 nogil:
        """Conjugate gradients on y's face. Returns whether y has moved."""
        cdef Py_ssize_t n = self.n
        cdef double* move = &self.move[0]
        cdef double* y = &self.y[0]
        cdef Py_ssize_t limit = MAX_PRODUCTS - self.products
        if self.curved_set:  # it cannot see where the set ends
            limit = min(limit, 10 + 10 * self.patience)
        self.face.descend(y, &self.r[0], &self.ease[0], &self.scaling[0], enough, limit,
                          &self.ahead[0])
        self.products += self.face.products + 1
        self.return_to_set(&self.ahead[0], &self.trial[0])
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
        return 1
