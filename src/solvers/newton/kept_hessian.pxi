# A Hessian that is formed anew only when that is cheaper than the steps which its age has wasted.
# Meanwhile it is scaled to the curvature that steps meet, and follows the working set.


cdef inline double cost_of_hessian(Model model, Polyhedron region, Py_ssize_t size) noexcept nogil:
    return model.sketch_cost(size, 0) + region.program_cost(size, False)


cdef inline double cost_of_step(Model model, Polyhedron region, Py_ssize_t size) noexcept nogil:
    return model.product_cost(size) + region.program_cost(size, True)


cdef class KeptHessian(Hessian):
    cdef Model model
    cdef Polyhedron region
    cdef Basis basis
    cdef Arena arena
    cdef Py_ssize_t capacity
    cdef Py_ssize_t[::1] marks
    cdef object claim_cores
    cdef bint kept     # it is dear enough
    cdef bint single   # float32 has been accurate enough so far
    cdef bint doubted  # from now on, each step gets an exact one
    cdef double scale, lift, deadline
    cdef double waste      # in steps
    cdef double predicted  # the curvature along the last direction; 0 if there was none
    cdef double rate       # at which the directions shrink
    cdef bint same_entries  # as for the last direction

    def __init__(self, claim_cores):
        self.claim_cores, self.single, self.factor = claim_cores, True, GrowingCholesky(0)

    cdef int bind(self, Model model, Polyhedron region, Basis basis) except -1:
        cdef Basis last = self.basis
        self.model, self.region, self.basis, self.same_entries = model, region, basis, False
        if self.kept and not (basis.vectors or last.vectors):
            self.follow(last.columns)
        else:
            self.size = self.factor.size = 0
        if model.n > self.capacity:
            self.reserve(model.n + max(32, model.n // 4))
        if model.n >= SHARED_OUT and self.claim_cores is not None:
            self.factor.threads, self.claim_cores = self.claim_cores(), None
        return 0

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        cdef Arena arena = Arena()
        cdef Py_ssize_t a
        cdef Py_ssize_t* chosen = arena.integers(capacity)
        cdef double* entries = arena.empty(capacity * capacity)
        for a in range(self.size):
            chosen[a] = self.chosen[a]
        if self.size:
            copy(self.entries, entries, self.size * self.size)
        self.arena, self.capacity, self.chosen, self.entries = arena, capacity, chosen, entries
        self.marks = integers(capacity)
        return self.factor.reserve(capacity)

    cdef int follow(self, const Py_ssize_t[::1] last_columns) except -1:
        """Name the entries as the new basis does, and drop those that it lacks."""
        cdef Py_ssize_t a, b, column, size = 0, filled = 0, k = self.size
        cdef Py_ssize_t[::1] places = np.searchsorted(self.basis.columns, last_columns)
        cdef Py_ssize_t* names = &self.marks[0]
        for a in range(k):
            b, column, names[a] = places[self.chosen[a]], last_columns[self.chosen[a]], -1
            if b < self.basis.size and self.basis.index[b] == column:
                names[a], self.chosen[size] = size, b
                size += 1
        with nogil:
            self.factor.rename(names)
            for a in range(k):
                if size < k and names[a] >= 0:
                    for b in range(k):
                        if names[b] >= 0:
                            self.entries[filled] = self.entries[a * k + b]
                            filled += 1
        self.size = size
        return 0

    cdef int cover(self, Py_ssize_t* wanted, Py_ssize_t count, const double* normal,
                   double met) except -1 nogil:
        """Be ready for a program on the wanted entries. The last step has `met` this curvature."""
        cdef Py_ssize_t a, new = 0
        cdef double fresh = cost_of_hessian(self.model, self.region, count)
        cdef double step = cost_of_step(self.model, self.region, count)
        cdef double ratio = met / self.predicted if self.predicted else NAN, growth = 0
        if ratio == ratio:
            self.rate = max(self.rate, fabs(1 - ratio))
        if ratio > OVERSHOT or (self.model.traits.has_barrier and self.rate > SETTLED_RATE):
            self.waste = INFINITY
        elif self.rate > FRESH_RATE:
            self.waste += 1 - log(min(self.rate, 1.0)) / log(FRESH_RATE)
        cdef bint was_kept = self.kept and self.size
        self.kept = count >= LEAST_KEPT and fresh > DEAR_HESSIAN * step and not self.doubted
        if self.kept and count > NEARLY_ALL * self.model.n:  # or the rest would come one by one
            count = self.model.n
            for a in range(count):
                wanted[a] = a
        if was_kept and self.kept:
            new = self.list_new(wanted, count)
            if new:
                growth = self.growth_cost(self.size + new)
            if self.waste * step + growth < RENEWAL * fresh:
                if fabs(1 - ratio) > MISFIT:
                    self.rescale(min(max(ratio, 1 / MOST_RESCALING), MOST_RESCALING))
                self.same_entries &= not new
                return self.grow(new, normal)
        for a in range(count):
            self.chosen[a] = wanted[a]
        self.size = self.factor.size = 0
        self.scale, self.waste, self.rate, self.same_entries = 1, 0, 0, False
        return self.grow(count, normal)

    cdef Py_ssize_t list_new(self, const Py_ssize_t* wanted, Py_ssize_t count) noexcept nogil:
        """List after the chosen entries the wanted ones that are not among them."""
        cdef Py_ssize_t a, new = 0
        for a in range(count):
            self.marks[wanted[a]] = True
        for a in range(self.size):
            self.marks[self.chosen[a]] = False
        for a in range(count):
            if self.marks[wanted[a]]:
                self.chosen[self.size + new] = wanted[a]
                new += 1
        return new

    cdef double growth_cost(self, Py_ssize_t size) noexcept nogil:
        if self.basis.size > self.basis.index.shape[0]:  # a model expects its dense vectors last
            return INFINITY
        return (self.model.sketch_cost(size, self.size) + self.region.program_cost(size, False)
                - self.region.program_cost(self.size, False))

    cdef void rescale(self, double ratio) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* row
        self.scale, self.predicted = self.scale * ratio, self.predicted / ratio
        rescale(ratio, self.entries, self.entries, self.size * self.size)
        for i in range(self.factor.size):
            row = self.factor.entries + i * self.factor.capacity
            rescale(sqrt(ratio), row, row, i + 1)

    cdef int grow(self, Py_ssize_t new, const double* normal) except -1 nogil:
        """Add the rows of the entries that are listed after the chosen ones."""
        cdef Py_ssize_t a, known = self.size, k = known + new
        cdef Minor block = Minor(self.chosen, k, known, self.single and self.kept, self.entries,
                                 self.deadline)
        cdef double[::1] apart
        self.seen, self.size = known, k
        if not new:
            return 0
        if known:  # a model may write the known rows too
            with gil:
                apart = np.empty(k * k)
            block.out = &apart[0]
            for a in range(known - 1, 0, -1):
                memmove(self.entries + a * k, self.entries + a * known, known * sizeof(double))
        if self.kept or k >= SHARED_OUT:
            self.model.sketch(block, normal)
        else:
            self.model.hessian(block, normal)
        if is_past(self.deadline):
            return 0
        if normal:
            self.add_normal(block, normal)
        if known:
            for a in range(known, k):
                rescale(self.scale, block.out + a * k, self.entries + a * k, a + 1)
        mirror(self.entries, known, k)
        return 0

    cdef void add_normal(self, Minor block, const double* normal) noexcept nogil:
        """A multiple of normal normal' changes nothing within the set, and keeps a centred Hessian
        definite.
        """
        cdef Py_ssize_t a, b, k = block.count
        cdef const Py_ssize_t* chosen = block.chosen
        cdef const double* x = self.model.x
        if not block.known:
            self.lift = 0
            for a in range(k):
                if normal[chosen[a]]:
                    self.lift += block.out[a * k + a] * x[chosen[a]] * x[chosen[a]]
        for a in range(block.known, k):
            for b in range(a + 1):
                block.out[a * k + b] += self.lift * normal[chosen[a]] * normal[chosen[b]]

    cdef void review(self, double predicted) noexcept nogil:
        """Take note of the direction that a program has found, which has this curvature."""
        cdef Py_ssize_t i
        if self.same_entries and self.predicted > 0:
            self.rate = sqrt(max(predicted, 0.0) / self.predicted)
        self.predicted, self.same_entries = predicted, True
        if not (self.kept and self.single):
            return
        for i in range(self.factor.size):
            if not self.pivot(i) > SINGLE_PIVOT:
                self.single, self.waste = False, INFINITY

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        """The part of its diagonal entry that the factor's earlier members leave."""
        cdef double diagonal = self.factor.entries[i * (self.factor.capacity + 1)]
        return diagonal * diagonal / self.entries[self.factor.members[i] * (self.size + 1)]


cdef void mirror(double* matrix, Py_ssize_t first, Py_ssize_t k) noexcept nogil:
    """Copy the rows from `first` on to their columns, a cache line at a time."""
    cdef Py_ssize_t a, b
    while first < k:
        for b in range(min(k, first + 8)):
            for a in range(max(first, b + 1), min(k, first + 8)):
                matrix[b * k + a] = matrix[a * k + b]
        first += 8
