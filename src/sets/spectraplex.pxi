# The compiled parts of the spectraplex. Hermitian matrices are packed as real plus imaginary.


cdef class HermitianSpectraplex(CurvedRegion):
    """Small matrices are projected so often that Python's own time would count."""
    cdef Region simplex
    cdef int order
    cdef double trace
    cdef double[::1] vectors, product, values, ones, work, real_work  # complex ones in pairs
    cdef int[::1] integer_work

    def __init__(self, geometry, int order, double trace):
        if geometry.size != <Py_ssize_t>order * order:
            raise ValueError("the order does not fit the set")
        CurvedRegion.__init__(self, geometry)
        self.order, self.trace = order, trace
        self.simplex, self.ones = unit_simplex(order), np.ones(order)
        self.vectors, self.product, self.values = reals(2 * self.n), reals(2 * self.n), reals(order)
        self.work = reals(2 * (self.n + 66 * order))
        self.real_work = reals(2 * self.n + 5 * order + 1)
        self.integer_work = np.empty(5 * order + 3, np.intc)

    cdef bint decompose(self, const double* point) noexcept nogil:
        cdef int i, j, info, d = self.order
        cdef int sizes[3]
        cdef double total = 0
        if self.real_work.shape[0] > 2147483647:
            return False
        sizes[0], sizes[1] = <int>(self.work.shape[0] // 2), <int>self.real_work.shape[0]
        sizes[2] = <int>self.integer_work.shape[0]
        for j in range(d):
            for i in range(j + 1):
                self.vectors[2 * (j * d + i)] = point[i * d + j] / 2 + point[j * d + i] / 2
                self.vectors[2 * (j * d + i) + 1] = point[i * d + j] / 2 - point[j * d + i] / 2
                total += point[i * d + j] + point[j * d + i]
        if not isfinite(total):
            return False
        zheevd(b"V", b"U", &d, <double complex*>&self.vectors[0], &d, &self.values[0],
               <double complex*>&self.work[0], &sizes[0], &self.real_work[0], &sizes[1],
               &self.integer_work[0], &sizes[2], &info)
        return info == 0

    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil:
        cdef int i, j, kept = 0, d = self.order
        cdef double one = 1, zero = 0, real, imaginary
        if not self.decompose(point):
            return CurvedRegion.project(self, point, inverse_metric, out, deadline)
        for j in range(d):  # from the top, or a large common part would swallow the trace
            self.values[j] = (self.values[j] - self.values[d - 1]) / self.trace
        self.simplex.project(&self.values[0], &self.ones[0], out, INFINITY)
        while kept < d and out[d - 1 - kept] > 0:
            kept += 1
        for j in range(d - kept, d):
            rescale(sqrt(self.trace * out[j]), &self.vectors[2 * j * d], &self.vectors[2 * j * d],
                    2 * d)
        # product = V @ V.conj().T for the kept columns V
        zherk(b"U", b"N", &d, &kept, &one, <double complex*>&self.vectors[2 * (d - kept) * d], &d,
              &zero, <double complex*>&self.product[0], &d)
        for j in range(d):
            for i in range(j + 1):
                real, imaginary = self.product[2 * (j * d + i)], self.product[2 * (j * d + i) + 1]
                out[i * d + j], out[j * d + i] = real + imaginary, real - imaginary
        return 0


cdef enum:
    MIRRORED = 32  # rows and columns: a tile and its mirror image stay in the fastest cache


cdef void add_transpose(const double* x, double scale, double* out,
                        Py_ssize_t order) noexcept nogil:
    """out = scale * x + scale * x.T, which may be in place."""
    cdef Py_ssize_t down, across, i, j
    cdef double entry
    for down in range((order + MIRRORED - 1) // MIRRORED):
        for across in range(down + 1):
            for i in range(down * MIRRORED, min((down + 1) * MIRRORED, order)):
                for j in range(across * MIRRORED, min((across + 1) * MIRRORED, i + 1)):
                    entry = scale * x[i * order + j] + scale * x[j * order + i]
                    out[i * order + j] = out[j * order + i] = entry


def symmetric_part(const double[:, ::1] x, double scale):
    """Times the scale. On a large matrix, NumPy's transposed sum misses the cache at each entry."""
    cdef double[:, ::1] out = np.empty((x.shape[0], x.shape[0]))
    if x.shape[0] != x.shape[1]:
        raise ValueError("the matrix is not square")
    with nogil:
        add_transpose(&x[0, 0], scale / 2, &out[0, 0], x.shape[0])
    return out.base
