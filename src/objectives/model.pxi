# The defaults of a Model, and its face toward Python.

# Where a deviance is only an estimate, f is taken to hold a constant once it is this much larger.
cdef const double DWARFS = 100
# What a product of unknown cost is taken for: a call to Python, and a few sweeps over x.
cdef const double CALL_COST = 5e4
cdef const double COST_PER_ENTRY = 50
# Of a sweep between two that run on threads, for each entry: alone, it would pull them all over.
cdef const double STREAM_COST = 5


cdef class Model:
    def __init__(self, Py_ssize_t n):
        self.n, self.arena, self.M, self.nu = n, Arena(), NAN, 3
        self.x = self.arena.zeros(n)

    cdef int evaluate(self) except -1 nogil:
        raise NotImplementedError

    cdef double value(self) except? -1 nogil:
        raise NotImplementedError

    cdef int gradient(self, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        raise NotImplementedError

    cdef Segment segment(self):
        raise NotImplementedError

    cdef int share_point(self, Model owner) except -1:
        self.x = owner.x
        self.arena.owned[0] = owner.arena  # in place of its own x
        return 0

    cdef int move_to(self, const double* x) except -1 nogil:
        copy(x, self.x, self.n)
        return self.evaluate()

    cdef bint is_fresh(self) noexcept nogil:
        return True

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        cdef Py_ssize_t a, b, count = block.count
        cdef double* out = block.out
        cdef double[::1] unit, product
        with gil:
            unit, product = np.zeros((2, self.n))
        for a in range(count):
            unit[block.chosen[a]] = 1
            self.hessp(&unit[0], &product[0])
            unit[block.chosen[a]] = 0
            for b in range(count):
                out[a * count + b] = product[block.chosen[b]]
            check_signals()
            if is_past(block.deadline):
                return 0
        for a in range(count):
            out[a * count + a] *= 1 + count * self.traits.hessp_error  # so that it stays definite
            for b in range(a):
                out[a * count + b] = (out[a * count + b] + out[b * count + a]) / 2
        return 0

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        return restriction(Restriction, self, Span(self, basis), weights)

    cdef int sketch(self, Minor block, const double* normal) except -1 nogil:
        return self.hessian(block, normal)

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return count if self.traits.separable else CALL_COST + COST_PER_ENTRY * self.n

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return INFINITY if known else count * self.product_cost(count)

    cdef int diagonal(self, double* out) except -1 nogil:
        return 0

    cdef int precondition(self, const double* v, double* out) except -1 nogil:
        return 0

    cdef double infimum(self) except? -1 nogil:
        return -INFINITY

    cdef double deviance(self, double value) except? -1 nogil:
        return value - self.infimum()

    cdef double rounding(self, const double* v) except? -1 nogil:
        return 0

    cdef double absorb(self, double* change) except? -1 nogil:
        return 0

    cdef double diffuse(self, double* change) except? -1 nogil:
        return INFINITY

    cdef int brighten(self, double* rise, bint only_barrier) except -1 nogil:
        return 0

    cdef double brightening_cost(self, double t) except? -1 nogil:
        return INFINITY

    cdef double uncertainty(self) noexcept nogil:
        return 0

    def take_scale(self, double scale):
        """Become this multiple of f, if that is free. Returns whether it has."""
        return False

    def split_rows(self):
        """A LinearModel and the rest of the sum, which may be None; or None if f is not such."""

    def explain_stall(self):
        """Raise if a stall has a better explanation than rounding."""

    def close(self):
        """Free what the model holds outside this process."""

    def py_move_to(self, x, image=None):
        """A caller who already has A @ x for the model's data may pass it as `image`."""
        cdef int inside
        from_array(x, self.x, self.n)
        with nogil:
            inside = self.evaluate()
        return bool(inside)

    def py_point(self):
        return to_array(self.x, self.n)

    def py_value(self):
        cdef double value
        with nogil:
            value = self.value()
        return value

    def py_infimum(self):
        return self.infimum()

    def py_deviance(self):
        return self.deviance(self.value())

    def py_gradient(self):
        cdef double[::1] out = np.empty(self.n)
        with nogil:
            self.gradient(&out[0])
        return out.base

    def py_hessp(self, v):
        cdef double[::1] out = np.empty(self.n), vector = np.empty(self.n)
        from_array(v, &vector[0], self.n)
        with nogil:
            self.hessp(&vector[0], &out[0])
        return out.base

    def py_diagonal(self):
        cdef double[::1] out = np.ones(self.n)
        with nogil:
            self.diagonal(&out[0])
        return out.base

    def py_hessian(self, normal=None):
        """With `normal`, right only as far as `hessian` promises."""
        cdef Basis basis = Basis(self.n, np.arange(self.n, dtype=np.intp), [], True)
        cdef Model part = self.restrict(basis, self.x, True).part
        cdef double[:, ::1] out = np.empty((self.n, self.n))
        cdef const double* across = basis.arena.view(normal, self.n)
        with nogil:
            part.hessian(Minor(&basis.index[0], self.n, 0, False, &out[0, 0], INFINITY), across)
        return np.tril(out.base) + np.tril(out.base, -1).T

    def py_segment(self, direction):
        cdef Atom target = Atom(self.n)
        cdef Segment segment = self.segment()
        target.assign(target.arena.view(direction, self.n))
        with nogil:
            segment.aim(target, 0.0)
        return segment


cdef class Restriction:
    cdef int commit(self, bint keep_drift) except -1 nogil:
        return self.whole.evaluate()


cdef Restriction restriction(kind, Model whole, Model part, const double* weights):
    cdef Restriction result = kind()
    result.whole, result.part = whole, part
    copy(weights, part.x, part.n)
    return result
