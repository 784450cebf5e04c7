"""Conjugate gradients for a quadratic model on one face of a Budget."""
from libc.math cimport copysign

from .budget cimport is_interior
from .kernels cimport add, clear, reals, simd


cdef class FaceCG:
    def __init__(self, Progress progress, Model model, Budget region):
        cdef Py_ssize_t n = model.n
        self.progress, self.model, self.region, self.n = progress, model, region, n
        self.ease, self.normal, self.eased_normal = reals(n), reals(n), reals(n)
        self.residual, self.eased, self.search = reals(n), reals(n), reals(n)
        self.curved, self.move = reals(n), reals(n)

    cdef int enter_face(self, const double* y, const double* r, const double* ease) except -1 nogil:
        cdef Py_ssize_t j
        cdef bint free
        for j in range(self.n):
            free = is_interior(self.region, j, y[j])
            self.ease[j] = ease[j] if free else 0
            self.normal[j] = copysign(self.region.cost[j], y[j]) if free else 0
            self.residual[j] = r[j] if free else 0
        self.tight = self.region.radius > 0 and self.region.slack(y) == 0
        if self.tight:
            self.apply_inverse(&self.normal[0], &self.eased_normal[0])
            self.normal_size = simd.dot(&self.normal[0], &self.eased_normal[0], self.n)
            self.tight = self.normal_size > 0
        return 0

    cdef int apply_inverse(self, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* ease = &self.ease[0]
        if self.model.precondition(v, out):
            for j in range(self.n):
                out[j] = out[j] if ease[j] else 0
        else:
            for j in range(self.n):
                out[j] = ease[j] * v[j]
        return 0

    cdef double precondition(self) except? -1 nogil:
        """Set `eased` to the preconditioned residual within the face; return their product."""
        cdef double price
        if self.tight:  # taken from the residual itself, or its rounding would pile up
            price = simd.dot(&self.eased_normal[0], &self.residual[0], self.n) / self.normal_size
            add(-price, &self.normal[0], &self.residual[0], self.n)
        self.apply_inverse(&self.residual[0], &self.eased[0])
        return simd.dot(&self.residual[0], &self.eased[0], self.n)

    cdef double clip(self, const double* y, const double* scaling, double* end) noexcept nogil:
        """Set end to y + move within the face's bounds; estimate twice what that costs."""
        cdef Py_ssize_t j
        cdef double wanted, loss = 0
        cdef const double* lower = &self.region.lower[0]
        cdef const double* upper = &self.region.upper[0]
        cdef const double* normal = &self.normal[0]
        cdef const double* move = &self.move[0]
        for j in range(self.n):
            wanted = y[j] + move[j]
            end[j] = wanted
            if wanted * normal[j] < 0 or not lower[j] <= wanted <= upper[j]:
                end[j] = 0 if wanted * normal[j] < 0 else min(max(wanted, lower[j]), upper[j])
                loss += scaling[j] * (wanted - end[j]) * (wanted - end[j])
        return loss

    cdef int descend(self, const double* y, const double* r, const double* ease,
                     const double* scaling, double enough, Py_ssize_t limit,
                     double* end) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double* search = &self.search[0]
        cdef double* curved = &self.curved[0]
        cdef double* residual = &self.residual[0]
        cdef const double* mask = &self.ease[0]
        cdef double size, last_size = 0, curvature, step, gain = 0
        self.enter_face(y, r, ease)
        clear(&self.move[0], n)
        clear(search, n)
        self.products, self.clipped = 0, False
        while self.products < limit and not self.progress.out_of_time():
            size = self.precondition()
            if not size > 0:
                break
            step = size / last_size if last_size else 0.0
            simd.mix(-1.0, &self.eased[0], step, search, search, n)
            self.model.hessp(search, curved)
            self.products += 1
            curvature = simd.dot(search, curved, n)
            if not curvature > 0:
                break
            step, last_size = size / curvature, size
            add(step, search, &self.move[0], n)
            gain += step * size
            size = 0
            for j in range(n):
                residual[j] = residual[j] + step * curved[j] if mask[j] else 0
            if self.tight:
                add(-simd.dot(&self.eased_normal[0], residual, n) / self.normal_size,
                    &self.normal[0], residual, n)
            for j in range(n):
                size += residual[j] * residual[j] * mask[j]
            self.clipped = size > enough and self.clip(y, scaling, end) > gain / 2
            if size <= enough or self.clipped:
                break
        self.clip(y, scaling, end)
        return 0
