# The defaults of a Region, and sets whose oracles are Python functions.


cdef class Region:
    def __init__(self, Py_ssize_t n):
        self.n, self.arena = n, Arena()

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        raise NotImplementedError

    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        return simd.dot(c, x, self.n) + self.penalty(x) - self.lmo(c, vertex)

    cdef double residual(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        return self.gap(c, x, vertex)

    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil:
        raise NotImplementedError

    cdef double penalty(self, const double* x) noexcept nogil:
        return 0

    cdef double penalty_change(self, const double* x, const double* d, double t) noexcept nogil:
        return 0

    cdef void land(self, const double* start, const double* d, double* x) noexcept nogil:
        pass

    cdef int repair(self, double* x) except -1 nogil:
        return 0

    cdef bint holds(self, const double* x) noexcept nogil:
        return True

    cdef double noise(self) noexcept nogil:
        return 0

    cdef double longest_step(self, const double* x, const double* d) noexcept nogil:
        return 1

    cdef int box(self, const double* g, const double* x, Box* out) except -1 nogil:
        raise NotImplementedError

    cdef Face face(self, Model model, double extent):
        return Face(self, model, extent)

    cpdef Polyhedron polyhedron(self):
        return None

    def terms(self):
        """(lower, upper, cost, radius, equality), if they describe the set as for a Budget.

        The arrays are the set's own, and must not be changed.
        """

    def by_vertices(self):
        """The set for methods that need the oracle's own vertex and bound at every step."""
        return self

    def too_many_equalities(self):
        """Whether it can be worked on only by its vertices."""
        return False

    def note_kept(self, points):
        """The rows of this array, as they change, are the points that the solve may return to."""

    def own_newton(self):
        """What finds Newton directions better than vertices do, if the set has such a thing."""

    def py_differential(self, point, projection):
        """The projection's Jacobian at the point that it has just taken to `projection`."""
        raise NotImplementedError

    def py_multipliers(self, g, x):
        """Of a polyhedron's rows, where the gradient at x is g."""
        raise NotImplementedError

    def py_holds(self, x):
        cdef Arena arena = Arena()
        return self.holds(arena.view(x, self.n))

    def py_lmo(self, c):
        """A vertex, and a lower bound on the minimum."""
        cdef Atom vertex = Atom(self.n)
        bound = self.lmo(vertex.arena.view(np.ascontiguousarray(c), self.n), vertex)
        return vertex.toarray(), bound

    def py_gap(self, c, x):
        cdef Atom vertex = Atom(self.n)
        return self.gap(vertex.arena.view(c, self.n), vertex.arena.view(x, self.n), vertex)

    def py_project(self, x, inverse_metric=None):
        cdef Arena arena = Arena()
        cdef double* step_sizes = arena.empty(self.n)
        cdef Py_ssize_t j
        for j in range(self.n):
            step_sizes[j] = 1
        if inverse_metric is not None:
            from_array(inverse_metric, step_sizes, self.n)
        nearest = np.empty(self.n)
        self.project(arena.view(x, self.n), step_sizes, <double*>arena.view(nearest, self.n),
                     INFINITY)
        return nearest

    def py_repair(self, x):
        cdef Arena arena = Arena()
        repaired = to_array(arena.view(x, self.n), self.n)
        self.repair(<double*>arena.view(repaired, self.n))
        return repaired


cdef class Polyhedron(Region):
    cpdef Polyhedron polyhedron(self):
        return self

    cdef int entry_gains(self, const double* g, const double* x, double* gains) except -1 nogil:
        raise NotImplementedError

    cdef bint can_anchor(self, Py_ssize_t j) noexcept nogil:
        return False

    cdef Polyhedron restrict(self, Basis basis):
        raise NotImplementedError

    cdef QuadraticProgram quadratic_program(self):
        raise NotImplementedError

    cdef double program_cost(self, Py_ssize_t count, bint again) noexcept nogil:
        """For pivots that start afresh each time."""
        return <double>count * count * count

    cdef double projection_cost(self, Py_ssize_t count) noexcept nogil:
        """For a few Newton steps on the rows' multipliers."""
        return 1e4 + 400.0 * (count + self.equalities)

    cdef Atom spare_vertex(self):
        return Atom(self.n)

    cdef void bounded_gradient(self, const double* g, double* out) noexcept nogil:
        pass

    cdef int stationary_gradient(self, const double* g, const double* x,
                                 double* out) except -1 nogil:
        raise NotImplementedError

    cdef Freedom freedom(self, Py_ssize_t j, double x) noexcept nogil:
        return HELD

    def py_differential(self, point, projection):
        """It projects onto the directions within the face."""
        cdef Py_ssize_t j
        cdef Face face = self.face(Model(self.n), 1)
        cdef double[:, ::1] units = np.eye(self.n), out = np.zeros((self.n, self.n))
        cdef const double* ones = face.arena.view(np.ones(self.n), self.n)
        face.enter(face.arena.view(projection, self.n), ones, ones, face.arena.empty(self.n))
        for j in range(self.n):
            if face.inverse_metric[j]:
                face.remove_normal(&units[j, 0])
                face.precondition(&units[j, 0], &out[j, 0])
        return out.base


cdef class Hessian:
    pass


cdef class QuadraticProgram:
    cdef Py_ssize_t choose(self, const double* x, const double* g,
                           Py_ssize_t* chosen) except -1 nogil:
        raise NotImplementedError

    cdef int solve(self, const double* x, const double* g, Hessian hessian, double* d,
                   Timer timer) except -1 nogil:
        raise NotImplementedError


cdef class PythonRegion(Region):
    cdef object minimiser
    cdef double* dense

    def __init__(self, Py_ssize_t n, minimiser):
        """minimiser(c) returns a vertex and a lower bound."""
        Region.__init__(self, n)
        self.minimiser, self.dense = minimiser, self.arena.empty(n)

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        with gil:
            point, bound = self.minimiser(to_array(c, self.n))
            from_array(point, self.dense, self.n)
            vertex.assign(self.dense)
            return bound


cdef class VertexView(Region):
    """A polyhedron as the Frank-Wolfe methods see it: by its linear program alone."""
    cdef Region inner

    def __init__(self, Region inner):
        Region.__init__(self, inner.n)
        self.inner, self.penalised, self.unbounded = inner, inner.penalised, inner.unbounded

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        return self.inner.lmo(c, vertex)

    cdef double penalty(self, const double* x) noexcept nogil:
        return self.inner.penalty(x)

    cdef double penalty_change(self, const double* x, const double* d, double t) noexcept nogil:
        return self.inner.penalty_change(x, d, t)
