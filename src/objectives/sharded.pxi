# A model whose rows are elsewhere, so that every question costs a round trip. It asks for more
# than it needs at once, and answers from that for as long as it can.

cdef enum:
    WIDEST_GUESS = 64    # the largest Hessian that costs less than asking for it later
    WIDEST_FETCH = 1000  # the largest Hessian that is fetched to serve products with it

cdef const double ROUND_COST = 1e8  # in dense multiply-adds: some tens of milliseconds


cdef list steps_to_ask(double t):
    """t, and the steps that a search may try after it. Near 1, few are likely."""
    steps = [t]
    while len(steps) < (5 if steps[0] == 1 else 12):
        t = shorter_step(t) if t <= 1 else 2 * t
        steps.append(t)
    return steps + [2.0, 4.0] if steps[0] == 1 else steps


cdef class Sharded(Model):
    cdef object sums    # a RowSums
    cdef object here    # f, its gradient and perhaps its Hessian at x; or None
    cdef object matrix  # the Hessian at x, if fetched
    cdef int products   # with that Hessian

    def __init__(self, Py_ssize_t n, sums):
        Model.__init__(self, n)
        self.sums, self.traits.takes_anchor = sums, True
        self.traits.hessp_error = DBL_EPSILON  # of a fetched Hessian, whose entries may cancel

    def close(self):
        self.sums.close()

    cdef bint arrive(self, here):
        self.here, self.matrix, self.products = here, None, 0
        return here is not None

    cdef object ask(self, str method, tuple arguments=()):
        return self.sums.ask(self.py_point(), method, arguments)

    cdef int evaluate(self) except -1 nogil:
        with gil:
            return self.arrive(self.sums.evaluate(self.py_point()))

    cdef double value(self) except? -1 nogil:
        with gil:
            return self.here[0]

    cdef double infimum(self) except? -1 nogil:
        with gil:
            return self.ask("py_infimum")[0]

    cdef double deviance(self, double value) except? -1 nogil:
        with gil:
            return self.ask("py_deviance")[0]

    cdef int gradient(self, double* out) except -1 nogil:
        with gil:
            return from_array(self.here[1:1 + self.n], out, self.n)

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        with gil:
            self.products += 1
            if self.products == 2 and self.n <= WIDEST_FETCH:
                self.matrix = self.ask("py_hessian")
            if self.matrix is not None:
                return from_array(self.matrix @ to_array(v, self.n), out, self.n)
            return from_array(self.ask("py_hessp", (to_array(v, self.n),)), out, self.n)

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        with gil:
            if self.here is not None and len(self.here) > 1 + self.n:
                matrix = self.here[1 + self.n:].reshape(self.n, self.n)
            else:
                across = to_array(normal, self.n) if normal else None
                matrix = self.ask("py_hessian", (across,))
                if self.n <= WIDEST_GUESS:
                    self.sums.include_hessian(across)
            picks = [block.chosen[j] for j in range(block.count)]
            return from_array(matrix[np.ix_(picks, picks)].ravel(), block.out, len(picks) ** 2)

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return ROUND_COST

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known or count > WIDEST_FETCH else ROUND_COST

    cdef int diagonal(self, double* out) except -1 nogil:
        with gil:
            from_array(self.ask("py_diagonal"), out, self.n)
        return 1

    cdef Segment segment(self):
        return ShardedSegment(self)

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        if not for_hessian and basis.size > max(<Py_ssize_t>WIDEST_FETCH, self.n // 4):
            return Model.restrict(self, basis, weights, for_hessian)
        part = Sharded(basis.size, self.sums.restrict(basis.columns, basis.vectors))
        return restriction(ShardedRestriction, self, part, weights)


cdef class ShardedRestriction(Restriction):
    cdef int commit(self, bint keep_drift) except -1 nogil:
        with gil:
            here = (<Sharded>self.whole).sums.evaluate(self.whole.py_point(), self.part.py_point())
            return (<Sharded>self.whole).arrive(here)


cdef class ShardedSegment(Segment):
    cdef dict changes  # step -> change
    cdef object there  # what the model's `here` becomes after a step of `first_step`
    cdef double first_step

    cdef object ask(self, str method, tuple arguments=()):
        sums = (<Sharded>self.model).sums
        return sums.ask(self.model.py_point(), method, arguments, to_array(self.d, self.n))

    cdef int prepare(self) except -1 nogil:
        with gil:
            self.changes, self.first_step = {}, NAN
        return 0

    cdef double change(self, double t, double floor) except? -1 nogil:
        with gil:
            if t not in self.changes:
                steps = steps_to_ask(t)
                found = (<Sharded>self.model).sums.changes(
                    self.model.py_point(), to_array(self.d, self.n), steps, floor)
                self.changes.update(zip(steps, found.tolist()))
                self.first_step, self.there = t, found[len(steps):]
            return self.changes[t] if self.changes[t] == self.changes[t] else INFINITY

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        with gil:
            slope, curvature[0] = self.ask("py_slope", (t,))
            return slope

    cdef double fenchel_gap(self) except? -1 nogil:
        with gil:
            return self.ask("py_fenchel_gap")[0]

    cdef int follow(self, double t) except -1 nogil:
        with gil:
            if t == self.first_step and self.there[0] < INFINITY:
                return (<Sharded>self.model).arrive(self.there)
        return self.model.evaluate()
