# A sparse pattern in a symmetric matrix that is known only by its factors.


cdef class Edges:
    """Edge e stands for the entry (heads[e], tails[e]). Factors have a row for each node."""
    cdef const int[::1] heads, tails
    cdef Py_ssize_t count, nodes

    def __init__(self, heads, tails, Py_ssize_t nodes):
        self.heads, self.tails = np.asarray(heads, np.intc), np.asarray(tails, np.intc)
        self.count, self.nodes = len(heads), nodes
        if len(tails) != self.count or not 0 <= np.min([heads, tails]) <= np.max(
                [heads, tails]) < nodes:
            raise ValueError("the edges do not fit the nodes")

    def sample(self, const double[:, ::1] left, const double[:, ::1] right):
        """(left @ right.T)[heads, tails]"""
        cdef Py_ssize_t e, rank = left.shape[1]
        cdef double[::1] out = np.empty(self.count)
        cdef const int* heads = &self.heads[0]
        cdef const int* tails = &self.tails[0]
        if not (left.shape[0] == right.shape[0] == self.nodes and right.shape[1] == rank > 0):
            raise ValueError("the factors do not fit the nodes")
        with nogil:
            for e in range(self.count):
                out[e] = short_dot(&left[heads[e], 0], &right[tails[e], 0], rank)
        return out.base

    def spread(self, const double[::1] values, const double[:, ::1] factor):
        """(G + G.T) / 2 @ factor, where G[heads, tails] = values."""
        cdef Py_ssize_t e, head, tail, rank = factor.shape[1]
        cdef double[:, ::1] out = np.zeros((self.nodes, rank))
        cdef const int* heads = &self.heads[0]
        cdef const int* tails = &self.tails[0]
        cdef double half
        if values.shape[0] != self.count or factor.shape[0] != self.nodes or rank == 0:
            raise ValueError("the values or the factor do not fit the edges")
        with nogil:
            for e in range(self.count):
                head, tail, half = heads[e], tails[e], values[e] / 2
                short_axpy(half, &factor[tail, 0], &out[head, 0], rank)
                short_axpy(half, &factor[head, 0], &out[tail, 0], rank)
        return out.base


cdef enum:
    LONG_ROW = 16  # from here on, a call of the vector kernel pays


cdef inline double short_dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    if n >= LONG_ROW:
        return simd.dot(x, y, n)
    cdef double even = x[n - 1] * y[n - 1] if n & 1 else 0, odd = 0
    for k in range(0, n - 1, 2):
        even += x[k] * y[k]
        odd += x[k + 1] * y[k + 1]
    return even + odd


cdef inline void short_axpy(double scale, const double* x, double* out,
                            Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    if n >= LONG_ROW:
        axpy(scale, x, out, n)
    else:
        for k in range(n):
            out[k] += scale * x[k]


cdef class RowGram:
    """G @ G.T for sparse matrices of one pattern. It forms a row at a time, in the cache."""
    cdef const Py_ssize_t[::1] row_starts, by_columns, place, first
    cdef const int[::1] rows

    def __init__(self, rows, columns, Py_ssize_t order):
        by_rows, self.by_columns = np.argsort(rows, kind="stable"), np.lexsort((rows, columns))
        self.rows = rows[self.by_columns].astype(np.intc)
        self.row_starts = np.searchsorted(rows[by_rows], np.arange(order + 1))
        # Where each entry and its column begin, once the entries are listed by columns.
        self.place = np.argsort(self.by_columns)[by_rows]
        self.first = np.searchsorted(columns[self.by_columns], columns[by_rows])

    def __call__(self, values):
        cdef Py_ssize_t i, e, order = self.row_starts.shape[0] - 1
        cdef const double[::1] listed = values[self.by_columns]
        cdef double[:, ::1] out = np.zeros((order, order))
        cdef const Py_ssize_t[::1] place = self.place, first = self.first
        cdef const int* rows = &self.rows[0]
        with nogil:
            for i in range(order):
                for e in range(self.row_starts[i], self.row_starts[i + 1]):
                    scatter(rows, &listed[0], first[e], place[e] + 1, listed[place[e]], &out[i, 0])
                out[i, i] /= 2
            add_transpose(&out[0, 0], 1, &out[0, 0], order)
        return out.base


cdef inline void scatter(const int* at, const double* values, Py_ssize_t p, Py_ssize_t end,
                         double scale, double* out) noexcept nogil:
    """The indices are distinct, so four loads can go ahead of their stores."""
    cdef Py_ssize_t a, b, c, d
    while p + 4 <= end:
        a, b, c, d = at[p], at[p + 1], at[p + 2], at[p + 3]
        out[a], out[b], out[c], out[d] = (
            out[a] + scale * values[p], out[b] + scale * values[p + 1],
            out[c] + scale * values[p + 2], out[d] + scale * values[p + 3])
        p += 4
    for p in range(p, end):
        out[at[p]] += scale * values[p]
