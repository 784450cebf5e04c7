# Curved sets, whose work is dense linear algebra that Python directs.


cdef class CurvedRegion(Region):
    cdef object geometry
    cdef bint repairs

    def __init__(self, geometry):
        """`geometry` is a Geometry of scfw/_sets/curved/geometry.py, and is given copies."""
        Region.__init__(self, geometry.size)
        self.geometry, self.repairs = geometry, hasattr(geometry, "repair")
        self.can_project, self.takes_metric = geometry.can_project, geometry.takes_metric

    cdef double minimise(self, const double* c, double incumbent, Atom vertex) except? -1:
        cdef const double[::1] point
        point, bound = self.geometry.minimise(to_array(c, self.n), incumbent)
        if point.shape[0] != self.n:
            raise ValueError("the vertex does not fit the set")
        vertex.assign(&point[0])
        return bound

    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil:
        with gil:
            return self.minimise(c, NAN, vertex)

    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil:
        cdef double incumbent = simd.dot(c, x, self.n)
        with gil:
            return incumbent - self.minimise(c, incumbent, vertex)

    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil:
        with gil:
            step_sizes = to_array(inverse_metric, self.n) if self.takes_metric else None
            nearest = self.geometry.project(to_array(point, self.n), step_sizes)
            return from_array(nearest, out, self.n)

    cdef int repair(self, double* x) except -1 nogil:
        if self.repairs:
            with gil:
                from_array(self.geometry.repair(to_array(x, self.n)), x, self.n)
        return 0

    def py_repair(self, x):
        """A geometry's repair may free what other points need, so it is for a solver's own."""
        return np.array(x, dtype=float)

    def note_kept(self, points):
        self.geometry.kept = points

    def own_newton(self):
        return self.geometry.newton

    def py_differential(self, point, projection):
        return self.geometry.differential(point, projection)
