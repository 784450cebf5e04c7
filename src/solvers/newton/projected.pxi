# Newton directions without a Hessian matrix: the inner solver of proximal Newton. Accelerated
# projected gradient steps on the quadratic model find the face of its minimiser, and conjugate
# gradients finish the work there.


cdef class ProjectedNewton(Corrector):
    cdef Py_ssize_t n, capacity, products
    cdef Face face
    cdef FaceCG cg
    cdef Basis basis
    cdef Arena arena
    cdef double lipschitz, momentum
    cdef (double*) metric, inverse, step_sizes
    # Points, each with the model's gradient there: the current, the last, the extrapolated.
    cdef (double*) y, r, last_y, last_r, ahead, ahead_r
    cdef (double*) trial, move, curved
    cdef double[::1] velocity  # the last inner step, in the whole space
    cdef Py_ssize_t patience   # steps on one face before conjugate gradients take over
    cdef Py_ssize_t settled    # steps on this one, those of earlier directions included

    def __init__(self, Progress progress):
        Corrector.__init__(self, progress)
        self.momentum, self.velocity = 1, reals(progress.certificate.model.n)
        self.patience = 0 if progress.certificate.model.traits.preconditions else SETTLING_STEPS

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        cdef Py_ssize_t n = model.n
        self.n, self.basis, self.face, self.cg = n, basis, None, None
        if self.capacity < n:
            self.arena, self.capacity = Arena(), n
            self.metric, self.inverse = self.arena.empty(n), self.arena.empty(n)
            self.y, self.r = self.arena.empty(n), self.arena.empty(n)
            self.last_y, self.last_r = self.arena.empty(n), self.arena.empty(n)
            self.ahead, self.ahead_r = self.arena.empty(n), self.arena.empty(n)
            self.trial, self.move = self.arena.empty(n), self.arena.empty(n)
            self.curved, self.step_sizes = self.arena.empty(n), self.arena.empty(n)
        self.face = region.face(model, self.extent(model.x))
        self.cg = FaceCG(self.progress.termination, self.face)
        return Corrector.bind(self, model, region, basis)

    cdef int direction(self, const double* g, double* d) except -1 nogil:
        cdef double size, enough = -1
        cdef Py_ssize_t limit = 10 + 3 * self.all_products // 10
        if not self.start(g):
            clear(d, self.n)
            return 0
        while self.products < self.allowance and not self.progress.termination.expired():
            size = self.accelerate() * self.lipschitz
            if enough < 0:
                enough = FORCING * FORCING * size
            # While momentum lasts, a fresh model and a smaller working set cost no progress.
            if not size > enough or (self.products > limit and self.momentum > FAST):
                break
            self.settled = self.settled + 1 if self.face.holds(self.last_y, self.y) else 0
            if self.settled >= self.patience and self.face.known:
                # A run that ends at a bound has found a smaller face, on which the next goes on.
                for _ in range(MAX_FACES):
                    if self.progress.termination.expired() or not (
                            self.polish(0.5 * enough / self.lipschitz) and self.cg.clipped
                            and self.face.sees_boundary):
                        break
                if self.cg.clipped and (self.patience or self.cg.products < 2):
                    self.patience += max(self.patience // 2, 1)
                if self.cg.clipped or not self.face.sees_boundary:
                    self.settled = 0
                limit = MAX_PRODUCTS
        self.all_products += self.products
        self.keep_velocity()
        simd.axpby(1.0, self.y, -1.0, self.model.x, d, self.n)
        return 0

    cdef int start(self, const double* g) except -1 nogil:
        """Returns 0 if time has run out. Each stage can take as long as a pass."""
        cdef Py_ssize_t j, n = self.n
        if self.progress.termination.expired():
            return 0
        copy(self.model.x, self.y, n)
        copy(g, self.r, n)
        self.face.centre(self.y, self.r)
        if self.progress.termination.expired():
            return 0
        self.choose_metric()
        self.products = 0
        if self.progress.termination.expired():
            return 0
        if not 0 < self.lipschitz < INFINITY:  # the curvature along the scaled gradient
            for j in range(n):
                self.move[j] = self.inverse[j] * self.r[j]
            self.model.hessp(self.move, self.curved)
            self.lipschitz = (simd.dot(self.move, self.curved, n)
                              / simd.dot(self.move, self.r, n))
            if not 0 < self.lipschitz < INFINITY:
                self.lipschitz = 1
            if self.progress.termination.expired():
                return 0
        self.limit_steps()
        if self.momentum > FAST and self.step == 1:
            self.resume()
        else:
            self.restart()
        return 1

    cdef double extent(self, const double* x) noexcept nogil:
        """Roughly the size of the set's entries."""
        cdef Py_ssize_t j
        cdef double extent = 0
        for j in range(self.progress.certificate.vertex.count):
            extent = max(extent, fabs(self.progress.certificate.vertex.value[j]))
        for j in range(self.n):
            extent = max(extent, fabs(x[j]))
        return extent

    cdef void limit_steps(self) noexcept nogil:
        """Where f is straight, a step far beyond the set would leave its projection no digits."""
        cdef Py_ssize_t j
        cdef double least, reach = LONGEST_REACH * self.extent(self.y)
        if reach == 0 or self.region.unbounded:
            return
        for j in range(self.n):
            least = fabs(self.r[j]) / reach
            if least > self.lipschitz * self.metric[j] and isfinite(least):
                if self.region.takes_metric:
                    self.metric[j] = least / self.lipschitz
                    self.inverse[j] = self.lipschitz / least
                else:
                    self.lipschitz = least

    cdef int choose_metric(self) except -1 nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double mean = 0
        if self.region.takes_metric and (
                self.bounding_metric() or self.model.diagonal(self.metric)):
            for j in range(n):
                mean += self.metric[j] / n
        for j in range(n):
            if not (0 < mean < INFINITY):
                self.metric[j] = 1
            elif not self.metric[j] > 1e-100 * mean:
                self.metric[j] = LEAST_METRIC * mean
            self.inverse[j] = 1 / self.metric[j]
        return 0

    cdef int bounding_metric(self) except -1 nogil:
        """For a Hessian with no negative entry and any w > 0, diag(H w / w) bounds it from above.

        With w like x, bright pixels get long steps at the expense of their dim neighbours.
        """
        cdef Py_ssize_t j, n = self.n
        cdef double mean = 0, least = 0, most = 0
        if not (self.progress.certificate.model.traits.has_barrier and self.region.nonnegative):
            return 0
        for j in range(n):
            mean += self.y[j] / n
        if not mean > 0:
            return 0
        for j in range(n):
            self.move[j] = self.y[j] + mean
        self.model.hessp(self.move, self.curved)
        for j in range(n):
            self.metric[j] = self.curved[j] / self.move[j]
            most, least = max(most, self.metric[j]), min(least, self.metric[j])
        return least >= -1e-12 * most

    cdef void keep_velocity(self) noexcept nogil:
        simd.axpby(1.0, self.y, -1.0, self.last_y, self.move, self.n)
        if self.basis is None:
            copy(self.move, &self.velocity[0], self.n)
        else:
            self.basis.lift(self.move, &self.velocity[0])

    cdef int resume(self) except -1 nogil:
        """Go on at the speed with which the last direction ended: gaining it again takes long."""
        if self.basis is None:
            copy(&self.velocity[0], self.move, self.n)
        else:
            self.basis.reduce(&self.velocity[0], self.move)
        self.model.hessp(self.move, self.curved)
        self.products += 1
        simd.axpby(1.0, self.y, -1.0, self.move, self.last_y, self.n)
        simd.axpby(1.0, self.r, -1.0, self.curved, self.last_r, self.n)
        return 0

    cdef void restart(self) noexcept nogil:
        self.momentum = 1
        copy(self.y, self.last_y, self.n)
        copy(self.r, self.last_r, self.n)

    cdef double accelerate(self) except? -1 nogil:
        """One step of FISTA. Returns the squared size of its gradient mapping."""
        cdef Py_ssize_t j, n = self.n
        cdef double momentum = (1 + sqrt(1 + 4 * self.momentum * self.momentum)) / 2
        cdef double beta = (self.momentum - 1) / momentum, length2, curvature
        cdef double* ahead = self.ahead
        cdef double* ahead_r = self.ahead_r
        cdef double* move = self.move
        cdef double* step_sizes = self.step_sizes
        cdef double* curved = self.curved
        cdef const double* metric = self.metric
        # The model's gradient is affine, so it extrapolates with no product.
        simd.axpby(1 + beta, self.y, -beta, self.last_y, ahead, n)
        simd.axpby(1 + beta, self.r, -beta, self.last_r, ahead_r, n)
        while True:
            rescale(1 / self.lipschitz, self.inverse, step_sizes, n)
            for j in range(n):
                move[j] = ahead[j] - step_sizes[j] * ahead_r[j]
            self.region.project(move, step_sizes, self.trial, self.progress.termination.deadline)
            if self.progress.termination.expired():
                return 0
            self.face.observe(move, self.trial)
            simd.axpby(1.0, self.trial, -1.0, ahead, move, n)
            for j in range(n):
                curved[j] = metric[j] * move[j]
            length2 = simd.dot(move, curved, n)
            if not 0 < length2 < INFINITY:
                return 0
            # Momentum that points uphill is dropped.
            if simd.dot(curved, self.y, n) > simd.dot(curved, self.trial, n):
                momentum = 1
            self.model.hessp(move, curved)
            self.products += 1
            curvature = simd.dot(move, curved, n) / length2
            if not isfinite(curvature):
                return 0
            if curvature <= LIPSCHITZ_SLACK * self.lipschitz:
                break
            self.lipschitz = max(LIPSCHITZ_UP * self.lipschitz, 1.1 * curvature)
        # A step that met the whole estimate has left nothing along its line to speed through.
        # Without bounds the momentum is kept all the same, as it is what shows a ray.
        if LIPSCHITZ_SLACK * curvature >= self.lipschitz and not self.region.unbounded:
            momentum = 1
        self.momentum = momentum
        copy(self.y, self.last_y, n)
        copy(self.r, self.last_r, n)
        copy(self.trial, self.y, n)
        simd.axpby(1.0, ahead_r, 1.0, curved, self.r, n)
        length2 *= self.lipschitz
        if self.products > 3:
            self.lipschitz *= LIPSCHITZ_DOWN
        elif curvature < (1 - LIPSCHITZ_DROP) * self.lipschitz:
            self.lipschitz *= LIPSCHITZ_DROP
        return length2

    cdef int polish(self, double enough) except -1 nogil:
        """Conjugate gradients on y's face. Returns whether y has moved."""
        cdef Py_ssize_t n = self.n
        cdef double* move = self.move
        cdef double* y = self.y
        cdef Py_ssize_t limit = self.allowance - self.products
        if not self.face.sees_boundary:
            limit = min(limit, 10 + 10 * self.patience)
        self.cg.descend(y, self.r, self.step_sizes, self.metric, enough, limit, self.ahead)
        self.products += self.cg.products + 1
        self.face.return_to_set(self.ahead, self.trial)
        if not self.face.sees_boundary:
            self.cg.clipped = simd.distance2(self.ahead, self.trial, n) > 0
        simd.axpby(1.0, self.trial, -1.0, y, move, n)
        self.model.hessp(move, self.curved)
        cdef double slope = simd.dot(move, self.r, n) + self.region.penalty_change(y, move, 1)
        cdef double curvature = simd.dot(move, self.curved, n)
        if slope < 0 and curvature < -1.5 * slope:
            copy(self.trial, y, n)
            axpy(1.0, self.curved, self.r, n)
        elif slope < 0:
            axpy(-slope / curvature, move, y, n)
            axpy(-slope / curvature, self.curved, self.r, n)
        else:
            return 0
        self.restart()
        return 1
