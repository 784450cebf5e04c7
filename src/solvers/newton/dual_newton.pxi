# Newton directions for data with far fewer rows than the working set has entries, where the
# Hessian B.T @ B is huge and singular. A damped quadratic model is minimised through its dual,
# which has one multiplier for each row: the move is the projection of a step along
# g + B.T @ multipliers, and semismooth Newton steps bring the multipliers to B @ move.


cdef Py_ssize_t dual_size(Model model, Region region) except -1:
    """The number of rows, or 0 if the dual does not apply. The data must be stored, the rest of f a
    diagonal quadratic, and the set a Budget: others do not project such long steps exactly.
    """
    cdef LinearModel rows
    cdef Model rest
    rows, rest = model.split_rows() or (None, None)
    if rows is None or rows.matrix.is_diagonal or rows.matrix.selection_cost(0):
        return 0
    if not (rest is None or (rest.traits.separable and rest.M == 0)):
        return 0
    return rows.loss.m if region.terms() else 0


cdef double cost_of_dual(Py_ssize_t m, Polyhedron region, Py_ssize_t size) noexcept:
    if size < WIDE_DATA * m or <double>m * size > MOST_DUAL_ENTRIES:
        return INFINITY
    cdef bint flat = region.unbounded and not (region.nonnegative or region.penalised)
    return (FLAT_DUAL_STEPS if flat else DUAL_STEPS) * (
        <double>m * size * (DUAL_PASSES + m / DUAL_GRAM_SPEED) + 2 * region.projection_cost(size))


@cython.final
cdef class DualNewton(Corrector):
    cdef LinearModel rows
    cdef Model rest
    cdef Face face
    cdef Arena arena
    cdef int m, n
    cdef double damping  # as a multiple of the diagonal of B.T @ B
    cdef (double*) data, free_data, system  # A by rows; its part on the face; the dual's Hessian
    cdef (double*) multipliers, change, miss
    cdef (double*) step_sizes, slopes, turn, y, work
    cdef Py_ssize_t* free

    def __init__(self, Progress progress, claim_cores):
        Corrector.__init__(self, progress)
        self.needs_hessian = True
        if claim_cores is not None:
            claim_cores()

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        cdef Py_ssize_t i, j
        self.rows, self.rest = model.split_rows()
        cdef Py_ssize_t m = self.rows.loss.m, n = model.n
        cdef Arena arena = Arena()
        self.m, self.n, self.arena, self.face = m, n, arena, region.face(model, 0)
        self.data, self.free_data = arena.empty(m * n), arena.empty(m * n)
        self.system, self.free = arena.empty(m * m), arena.integers(n)
        self.multipliers, self.change, self.miss = arena.empty(m), arena.empty(m), arena.empty(m)
        self.step_sizes, self.slopes, self.turn = arena.empty(n), arena.empty(n), arena.empty(n)
        self.y, self.work = arena.empty(n), arena.empty(n)
        self.damping = self.damping or FIRST_DAMPING * n / m
        with nogil:
            for j in range(n):
                clear(self.miss, m)
                self.rows.matrix.add_column(j, 1.0, self.miss)
                for i in range(m):
                    self.data[i * n + j] = self.miss[i]
        return Corrector.bind(self, model, region, basis)

    cdef inline const double* row(self, Py_ssize_t i) noexcept nogil:
        return self.data + i * self.n

    cdef int direction(self, const double* g, double* d) except -1 nogil:
        cdef int steps
        cdef double effort
        for _ in range(DAMPINGS_TRIED):
            self.choose_step_sizes()
            steps = self.ascend(g, d)
            if self.progress.termination.expired():
                break
            if steps < MAX_DUAL_STEPS:
                effort = min(max(steps, 1) / USUAL_DUAL_STEPS, 1.0)
                self.damping = max(self.damping * effort * effort * effort, LEAST_DAMPING)
                return 0
            self.damping = min(self.damping * DAMPING_RISE, <double>self.n)
        clear(d, self.n)
        return 0

    cdef int choose_step_sizes(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef double mean = 0, metric
        self.rows.need_curvature()
        self.rows.diagonal(self.step_sizes)
        if self.rest is None or not self.rest.diagonal(self.work):
            clear(self.work, self.n)
        for j in range(self.n):
            mean += self.step_sizes[j] / self.n
        for j in range(self.n):
            metric = self.damping * (self.step_sizes[j] or LEAST_METRIC * mean or 1)
            self.step_sizes[j] = 1 / max(metric, self.work[j])
        return 0

    cdef int ascend(self, const double* g, double* d) except -1 nogil:
        """Maximise the dual until d is nearly the model's minimiser. Returns the steps taken."""
        cdef int steps
        cdef double value, higher, rise, t
        clear(self.multipliers, self.m)
        clear(self.change, self.m)
        clear(self.turn, self.n)
        copy(g, self.slopes, self.n)
        self.face.centre(self.model.x, self.slopes)
        value = self.try_step(0, d)
        for steps in range(MAX_DUAL_STEPS):
            if self.progress.termination.expired():
                break
            if self.model_gap(d) <= -DUAL_GOAL * value:
                return steps
            t, rise = 1, self.newton_step()
            higher = self.try_step(t, d)
            while not higher - value >= ARMIJO * t * rise:
                t *= max(t * rise / (t * rise + value - higher) / 2, LEAST_PART)
                if not t > SHORTEST_DUAL_STEP or self.progress.termination.expired():
                    return MAX_DUAL_STEPS
                higher = self.try_step(t, d)
            axpy(t, self.change, self.multipliers, self.m)
            axpy(t, self.turn, self.slopes, self.n)
            value = higher
        return MAX_DUAL_STEPS

    cdef double try_step(self, double t, double* d) except? -1 nogil:
        """Set y and d for multipliers + t * change, and return the dual's value there."""
        cdef Py_ssize_t j
        cdef const double* x = self.model.x
        cdef double value = 0
        for j in range(self.n):
            self.work[j] = x[j] - self.step_sizes[j] * (self.slopes[j] + t * self.turn[j])
        self.region.project(self.work, self.step_sizes, self.y, self.progress.termination.deadline)
        self.face.observe(self.work, self.y)
        for j in range(self.n):
            d[j] = self.y[j] - x[j]
            value += d[j] * (self.slopes[j] + t * self.turn[j] + d[j] / self.step_sizes[j] / 2)
        simd.axpby(1.0, self.multipliers, t, self.change, self.miss, self.m)
        return (value + self.region.penalty_change(x, d, 1)
                - simd.dot(self.miss, self.miss, self.m) / 2)

    cdef double model_gap(self, const double* d) except? -1 nogil:
        """The model's value at d less the dual's. Sets `miss`, the dual's gradient."""
        cdef Py_ssize_t i
        for i in range(self.m):
            self.miss[i] = (self.rows.sqrt_curvature[i] * simd.dot(self.row(i), d, self.n)
                            - self.multipliers[i])
        return simd.dot(self.miss, self.miss, self.m) / 2

    cdef double newton_step(self) except? -1 nogil:
        """Set `change`, and `turn`, which is B.T @ change. Returns the dual's slope along it."""
        cdef int i, info, one = 1, m = self.m
        self.form_system()
        copy(self.miss, self.change, m)
        dposv(b"U", &m, &one, self.system, &m, self.change, &m, &info)
        clear(self.turn, self.n)
        for i in range(m):
            axpy(self.rows.sqrt_curvature[i] * self.change[i], self.row(i), self.turn, self.n)
        return NAN if info else simd.dot(self.miss, self.change, m)

    cdef int form_system(self) except -1 nogil:
        """I + B @ J @ B.T, where J is how the projection onto y's face answers a slope."""
        cdef Py_ssize_t i, j
        cdef int count = 0, m = self.m, stride
        cdef double scale, one = 1, zero = 0
        cdef const double* row
        cdef double* roots = self.turn
        self.face.enter(self.y, self.slopes, self.step_sizes, self.work)
        for j in range(self.n):
            if self.face.inverse_metric[j]:
                self.free[count], roots[count] = j, sqrt(self.step_sizes[j])
                count += 1
        stride = max(count, 1)
        for i in range(m):
            row, scale = self.row(i), self.rows.sqrt_curvature[i]
            for j in range(count):
                self.work[self.free[j]] = scale * row[self.free[j]]
            self.face.remove_normal(self.work)
            for j in range(count):
                self.free_data[i * stride + j] = roots[j] * self.work[self.free[j]]
        dsyrk(b"U", b"T", &m, &count, &one, self.free_data, &stride, &zero, self.system, &m)
        for i in range(m):
            self.system[i * (m + 1)] += 1
        return 0
