# Limited-memory BFGS within bounds, scaled by the Hessian's diagonal, for images.
#
# On an image a product costs no more than a few sweeps over x, thousands of pixels meet or leave a
# bound at each step, and total variation is far from quadratic. So each step here uses a fresh
# gradient, and takes just two sweeps of its own.


ctypedef struct SecantJob:
    void (*sweep)(const Secant*, ptrdiff_t, ptrdiff_t, SecantSums*) noexcept nogil
    const Secant* terms
    Py_ssize_t n
    SecantSums sums[MAX_TASKS]


cdef void secant_task(void* context, int index, int count) noexcept nogil:
    cdef SecantJob* job = <SecantJob*>context
    job.sweep(job.terms, task_start(job.n, index, count), task_start(job.n, index + 1, count),
              &job.sums[index])


cdef bint suits_quasi_newton(Certificate certificate):
    return certificate.model.traits.is_image and certificate.region.has_box


cdef class QuasiNewton(Corrector):
    """Pair k, newest first, is a step s_unit[k] * s[k] and the gradient's change along it,
    y_unit[k] * y[k]. They only shape directions, so float32 serves.
    """
    cdef Py_ssize_t n, steps, next_metric
    cdef int tasks
    cdef Arena arena
    cdef object columns  # of the working set that the pairs belong to
    cdef Secant terms
    cdef SecantSums sums  # at x
    cdef Box box
    cdef double* last_g
    cdef double s_unit[SECANT_PAIRS]
    cdef double y_unit[SECANT_PAIRS]
    cdef double sy[SECANT_PAIRS][SECANT_PAIRS]  # s[k] @ y[l], for k >= l
    cdef double gained                          # by all steps, as their first slopes foretold
    cdef double mean_curvature, scale  # the first guess at inverse(H) is scale * diag(scaling)

    def __init__(self, Progress progress):
        Corrector.__init__(self, progress)
        self.takes_steps = True

    cdef bint needs_every_entry(self):
        """Total variation leaves few pixels at 0, so only a saving on the data could pay."""
        cdef Model model = self.progress.certificate.model
        return model.traits.diffuses and (
            model.product_cost(model.n // 2) > LITTLE_SAVED * model.product_cost(model.n))

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        cdef Py_ssize_t k, n = model.n, room = (n + 15) // 16 * 16 + 2 * STAGGER
        columns = None if basis is None else basis.columns
        if self.arena is None or columns is not self.columns:
            self.n, self.columns, self.arena = n, columns, Arena()
            self.terms.scaling = <float*>self.arena.zeros((2 * SECANT_PAIRS + 1) * room // 2)
            for k in range(SECANT_PAIRS):
                self.terms.s[k] = self.terms.scaling + (2 * k + 1) * room
                self.terms.y[k] = self.terms.scaling + (2 * k + 2) * room
            self.terms.pairs, self.next_metric = 0, self.steps
            self.tasks = task_count(SECANT_COST * n, self.progress.certificate.model.traits.threads)
        return Corrector.bind(self, model, region, basis)

    cdef double descend(self) except? -2 nogil:
        cdef double[:, ::1] space  # only for the run, as the certificate needs room after it
        with gil:
            space = np.empty((3, (self.n + 7) // 8 * 8 + STAGGER))
        self.terms.x, self.terms.previous = self.model.x, aligned(&space[0, 0])
        self.terms.g, self.last_g = aligned(&space[1, 0]), aligned(&space[2, 0])
        cdef double start = self.value()
        if not self.run():
            return -1
        cdef double end = self.value(), gain = start - end
        # The steps know only the bounds. A budget that takes back much of their gain is binding.
        copy(self.model.x, self.terms.previous, self.n)
        self.region.repair(self.model.x)
        cdef double cut = simd.distance2(self.model.x, self.terms.previous, self.n)
        cdef double size = simd.dot(self.model.x, self.model.x, self.n)
        if cut > DBL_EPSILON * DBL_EPSILON * DROWNED * size:
            if not (cut < size and self.model.evaluate()):
                return -1
            gain = start - self.value()
            if not gain >= (start - end) / 2 - DROWNED * DBL_EPSILON * fabs(start):
                return -1
        return gain if gain > 0 else 0

    cdef double reduction(self) noexcept nogil:
        """Of the gradient in this run: less than usual, where that should meet the tolerance."""
        cdef double wanted = self.progress.certificate.tolerance() / self.progress.certificate.gap
        if self.progress.certificate.model.traits.diffuses:  # whose gap is of second order
            wanted = sqrt(wanted)
        return min(wanted / 2, LAST_GOAL) if wanted / 2 > PROJECTED_GOAL else PROJECTED_GOAL

    cdef double value(self) except? -1 nogil:
        return self.model.value() + self.region.penalty(self.model.x)

    cdef int run(self) except -1 nogil:
        """Returns 0 if x may be running off along a ray, which Newton's method can tell better."""
        cdef Py_ssize_t last = self.steps + max(<Py_ssize_t>LEAST_RUN, self.steps // 2)
        cdef double farthest = 0
        self.box.slope = NULL
        self.differentiate()
        self.region.box(self.terms.g, self.model.x, &self.box)
        if self.box.slope:
            axpy(1.0, self.box.slope, self.terms.g, self.n)
        self.terms.lower, self.terms.upper = self.box.lower, self.box.upper
        self.terms.varying, self.terms.last_g = 0 if self.box.uniform else -1, NULL
        self.sums = self.sweep(False)
        cdef double goal = self.reduction() ** 2 * self.sums.size / self.mean_curvature
        while self.sums.size / self.mean_curvature > goal and self.steps < last:
            if self.progress.termination.expired() or not self.advance():
                break
            if self.progress.certificate.runaway is not None:
                farthest = farthest or OUTGROWN * largest(self.model.x, self.n)
                if largest(self.model.x, self.n) > farthest:
                    return 0
        return 1

    cdef SecantSums sweep(self, bint is_step) noexcept nogil:
        cdef SecantJob job
        cdef int index, k, j
        cdef SecantSums* total = &job.sums[0]
        job.sweep = simd.secant_step if is_step else simd.secant_learn
        job.terms, job.n = &self.terms, self.n
        parallel(secant_task, &job, self.tasks)
        for index in range(1, self.tasks):
            total.slope += job.sums[index].slope
            total.size += job.sums[index].size
            total.largest = max(total.largest, job.sums[index].largest)
            for k in range(SECANT_PAIRS):
                total.sq[k] += job.sums[index].sq[k]
                total.yq[k] += job.sums[index].yq[k]
                total.sy[k] += job.sums[index].sy[k]
                for j in range(SECANT_PAIRS):
                    total.yy[k][j] += job.sums[index].yy[k][j]
        return total[0]

    cdef int differentiate(self) except -1 nogil:
        if self.steps >= self.next_metric:
            self.choose_metric(self.terms.g)
        self.model.gradient(self.terms.g)
        if self.box.slope:
            axpy(1.0, self.box.slope, self.terms.g, self.n)
        self.all_products += 1
        return 0

    cdef int choose_metric(self, double* diagonal) except -1 nogil:
        """Often at first, and ever more seldom as x settles."""
        cdef Py_ssize_t j, n = self.n
        cdef float* scaling = self.terms.scaling
        cdef double mean = 0
        if self.model.diagonal(diagonal):
            for j in range(n):
                mean += diagonal[j]
        mean /= n
        if not 0 < mean < INFINITY:
            for j in range(n):
                diagonal[j] = 1
            mean = 1
        cdef double least = NO_CURVATURE * mean, stand_in = LEAST_METRIC * mean
        for j in range(n):
            scaling[j] = <float>(mean / (diagonal[j] if diagonal[j] > least else stand_in))
        self.scale = self.scale * self.mean_curvature / mean if self.scale else FIRST_STEP / mean
        self.mean_curvature = mean
        self.next_metric = self.steps + 1 + <Py_ssize_t>(METRIC_AGE * self.steps)
        return 0

    cdef void aim(self, double t) noexcept nogil:
        """The two loops of L-BFGS, on the products of its vectors and not on those themselves."""
        cdef int k, j, pairs = self.terms.pairs
        cdef double first[SECANT_PAIRS]
        cdef double second[SECANT_PAIRS]
        cdef double total
        for k in range(pairs):
            total = self.sums.sq[k]
            for j in range(k):
                total -= first[j] * self.sy[k][j]
            first[k] = total / self.sy[k][k]
        for k in range(pairs - 1, -1, -1):
            total = self.sums.yq[k]
            for j in range(pairs):
                total -= first[j] * self.sums.yy[k][j]
            total *= self.scale
            for j in range(k + 1, pairs):
                total += second[j] * self.sy[j][k]
            second[k] = first[k] * (self.s_unit[k] / self.y_unit[k]) - total / self.sy[k][k]
            self.terms.y_factor[k], self.terms.s_factor[k] = -first[k], t * second[k]
        self.terms.step = t * self.scale

    cdef int advance(self) except -1 nogil:
        """Take one step. Returns 0, with x where it was, if none helps."""
        cdef SecantSums step
        cdef int attempt
        self.terms.start = self.model.x
        for attempt in range(BENT_STEPS + 1):  # the bounds may bend a long step uphill
            if attempt == BENT_STEPS:
                self.terms.pairs = 0
            self.aim(0.5 ** attempt)
            step = self.sweep(True)
            self.terms.start = self.terms.previous
            if -INFINITY < step.slope < 0:
                if self.search(step.slope, step.largest):
                    return 1
                break
        self.terms.pairs = 0
        self.model.move_to(self.terms.previous)
        return 0

    cdef int search(self, double slope, double length) except -1 nogil:
        """Draw x back until the slope there shows a gain. Values would lose it in rounding."""
        cdef double part, t = 1, size = self.sums.largest
        cdef Py_ssize_t due = self.next_metric
        cdef double s_shift = 0, y_shift = 0
        # Where f is as good as quadratic, the pair starts from the last line's own minimum. Steps
        # are then conjugate, as if that had been searched for.
        if self.terms.pairs and -slope < QUADRATIC_GAIN * self.gained:
            y_shift = self.sums.sq[0] / self.sy[0][0]
            s_shift = y_shift * (self.s_unit[0] / self.y_unit[0])
        self.make_room()
        while t > SHORTEST_STEP:
            part = 0.5
            if self.model.evaluate():
                self.differentiate()
                self.s_unit[0], self.y_unit[0] = t * length, size
                self.terms.s_factor[:2] = [1 / (t * length), s_shift / (t * length)]
                self.terms.y_factor[:2] = [1 / size, y_shift / size]
                self.sums = self.sweep(False)
                if self.sums.slope < -OVERSTEP * t * slope:
                    self.remember(t * slope)
                    return self.sums.size < INFINITY
                part = max(LEAST_PART, t * slope / (t * slope - self.sums.slope))
                part = part if part < 1 else LEAST_PART
            if self.progress.termination.expired():
                break
            self.retreat(part)
            self.next_metric = due  # one from a failed trial may be far off
            t *= part
        return 0

    cdef void retreat(self, double part) noexcept nogil:
        cdef Py_ssize_t j
        cdef double* x = self.model.x
        cdef const double* previous = self.terms.previous
        for j in range(self.n):  # in this form, rounding keeps it between the two
            x[j] = previous[j] + part * (x[j] - previous[j])

    cdef void make_room(self) noexcept nogil:
        """For a new gradient, and for a new pair in place of the oldest."""
        cdef int k, j
        self.terms.g, self.last_g = self.last_g, self.terms.g
        self.terms.last_g = self.last_g
        for k in range(SECANT_PAIRS - 1, 0, -1):
            self.terms.s[k], self.terms.s[k - 1] = self.terms.s[k - 1], self.terms.s[k]
            self.terms.y[k], self.terms.y[k - 1] = self.terms.y[k - 1], self.terms.y[k]
            self.s_unit[k], self.y_unit[k] = self.s_unit[k - 1], self.y_unit[k - 1]
            for j in range(1, k + 1):
                self.sy[k][j] = self.sy[k - 1][j - 1]
        self.terms.pairs = min(self.terms.pairs + 1, <int>SECANT_PAIRS)

    cdef void remember(self, double slope) noexcept nogil:
        cdef int k
        cdef double bend = self.sums.slope - slope
        self.steps, self.gained = self.steps + 1, self.gained - slope
        for k in range(self.terms.pairs):
            self.sy[k][0] = self.sums.sy[k]
        if not bend > -STRAIGHT_STEP * slope:
            self.terms.pairs, self.scale = 0, 4 * self.scale
        elif not self.sy[0][0] * self.s_unit[0] * self.y_unit[0] > LEAST_BEND * bend:
            self.terms.pairs = 0
        elif 0 < self.sums.yy[0][0] < INFINITY:
            self.scale = self.sy[0][0] / self.sums.yy[0][0] * (self.s_unit[0] / self.y_unit[0])
