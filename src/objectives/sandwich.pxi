# Products with the Hessian of ln det on a sparse pattern, in O(p) for each entry. Dense matrices
# are cut into panels of a few columns, so that one stays in cache while the pattern streams past.


ctypedef struct Sandwich:
    Py_ssize_t p, size, n_panels
    const Py_ssize_t* starts
    const int* column
    const Py_ssize_t* full_starts
    const int* full_column
    const double* full_value
    const double* panels
    double* middle  # V @ W, in panels
    double* spare   # a panel for each task
    double* sums


cdef void first_half(void* context, int index, int count) noexcept nogil:
    cdef Sandwich* job = <Sandwich*>context
    cdef Py_ssize_t k, step = job.n_panels * PANEL * PANEL
    for k in range(job.n_panels * index // count, job.n_panels * (index + 1) // count):
        simd.sparse_times_panel(<const ptrdiff_t*>job.full_starts, job.full_column, job.full_value,
                                job.p, job.panels + k * step, job.middle + k * step)


cdef void second_half(void* context, int index, int count) noexcept nogil:
    cdef Sandwich* job = <Sandwich*>context
    cdef Py_ssize_t k, block, a, b, step = job.n_panels * PANEL * PANEL
    cdef double* flipped = job.spare + index * step
    cdef const double* tile
    clear(job.sums + index * job.size, job.size)
    for k in range(job.n_panels * index // count, job.n_panels * (index + 1) // count):
        for block in range(job.n_panels):  # panel k of W @ V, from the transpose
            tile = job.middle + block * step + k * PANEL * PANEL
            for a in range(PANEL):
                for b in range(PANEL):
                    flipped[(block * PANEL + a) * PANEL + b] = tile[b * PANEL + a]
        simd.panel_dots(<const ptrdiff_t*>job.starts, job.column, job.p, flipped,
                        job.panels + k * step, job.sums + index * job.size)


cdef class Pattern:
    """Entries of a matrix that is stored as a Determinant's, packed as in Symmetric."""
    cdef Py_ssize_t p, stride, size, n_panels
    cdef int tasks
    cdef const Py_ssize_t[::1] block_starts
    cdef int[::1] row, column
    cdef Py_ssize_t[::1] block_of, starts
    # The same entries and their mirror images, and where each comes from.
    cdef Py_ssize_t[::1] full_starts, source
    cdef int[::1] full_column
    cdef double[::1] full_value, sums
    cdef Arena arena
    cdef double* middle

    def __init__(self, const Py_ssize_t[::1] blocks, Py_ssize_t size, int threads,
                 const Py_ssize_t[::1] chosen=None):
        """`chosen` has the rising positions of `size` entries. By default all are taken."""
        cdef Py_ssize_t i, k, end, e = 0, first = 0
        self.block_starts, self.stride, self.size = blocks, largest_block(blocks), size
        self.p, self.arena = blocks[blocks.shape[0] - 1], Arena()
        self.n_panels = (self.p + PANEL - 1) // PANEL
        self.row, self.column = np.empty((2, size), np.intc)
        self.block_of = integers(self.p)
        for k in range(blocks.shape[0] - 1):
            for i in range(blocks[k], blocks[k + 1]):
                self.block_of[i], end = k, first + blocks[k + 1] - i
                while e < size and (e if chosen is None else chosen[e]) < end:
                    self.row[e] = <int>i
                    self.column[e] = <int>(i + (e if chosen is None else chosen[e]) - first)
                    e += 1
                first = end
        self.tasks = task_count(<double>size * self.p, <int>min(threads, self.n_panels))

    cdef inline double scale(self, Py_ssize_t e) noexcept nogil:
        return 1 if self.row[e] == self.column[e] else M_SQRT2

    cdef void write(self, const double* packed, double* matrix) noexcept nogil:
        cdef Py_ssize_t e, i, j, k, stride = self.stride
        for k in range(self.block_starts.shape[0] - 1):
            j = self.block_starts[k]
            for i in range(j, self.block_starts[k + 1]):
                clear(matrix + i * stride + j, self.block_starts[k + 1] - j)
        for e in range(self.size):
            if packed[e] != 0:
                i, j = self.row[e], self.column[e]
                matrix[i * stride + j] = matrix[j * stride + i] = packed[e] / self.scale(e)

    cdef void read(self, const double* matrix, double* packed) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(self.size):
            packed[e] = matrix[self.row[e] * self.stride + self.column[e]] * self.scale(e)

    cdef double* new_panels(self) except NULL:
        return self.arena.zeros((self.n_panels + self.tasks) * self.n_panels * PANEL * PANEL)

    cdef double* cut(self, const double* matrix, double* panels) except NULL nogil:
        """Fills the panels and returns them. Given NULL, it makes new ones."""
        cdef Py_ssize_t i, j, k, end, height = self.n_panels * PANEL
        if panels == NULL:
            with gil:
                panels = self.new_panels()
        for k in range(self.block_starts.shape[0] - 1):
            for i in range(self.block_starts[k], self.block_starts[k + 1]):
                j = self.block_starts[k]
                while j < self.block_starts[k + 1]:
                    end = min((j // PANEL + 1) * PANEL, self.block_starts[k + 1])
                    copy(matrix + i * self.stride + j,
                         panels + (j // PANEL * height + i) * PANEL + j % PANEL, end - j)
                    j = end
        return panels

    cdef int prepare(self) except -1:
        cdef Py_ssize_t e, i, j, slot
        self.starts, self.full_starts = integers(self.p + 1), integers(self.p + 2)
        for e in range(self.size):
            self.starts[self.row[e] + 1] += 1
            self.full_starts[self.row[e] + 2] += 1
            self.full_starts[self.column[e] + 2] += self.row[e] != self.column[e]
        for i in range(self.p):
            self.starts[i + 1] += self.starts[i]
            self.full_starts[i + 2] += self.full_starts[i + 1]
        self.source = integers(self.full_starts[self.p + 1])
        self.full_value = reals(self.source.shape[0])
        self.full_column = np.empty(self.source.shape[0], np.intc)
        for e in range(self.size):  # full_starts[i + 1] runs from row i's start to its end
            i, j = self.row[e], self.column[e]
            for _ in range(1 + (i != j)):
                slot = self.full_starts[i + 1]
                self.full_starts[i + 1] = slot + 1
                self.full_column[slot], self.source[slot] = <int>j, e
                i, j = j, i
        self.sums, self.middle = reals(self.tasks * self.size), self.new_panels()
        return 0

    cdef int sandwich(self, const double* panels, const double* v, double* out) except -1 nogil:
        """out = these entries of W @ V @ W, where V is zero but for these entries."""
        cdef Py_ssize_t e
        if self.middle == NULL:
            with gil:
                self.prepare()
        for e in range(self.size):
            self.sums[e] = v[e] / self.scale(e)
        for e in range(self.source.shape[0]):
            self.full_value[e] = self.sums[self.source[e]]
        cdef Sandwich job = Sandwich(
            self.p, self.size, self.n_panels, &self.starts[0], &self.column[0],
            &self.full_starts[0], &self.full_column[0], &self.full_value[0], panels, self.middle,
            self.middle + (self.n_panels * PANEL) ** 2, &self.sums[0])
        parallel(first_half, &job, self.tasks)
        check_signals()
        parallel(second_half, &job, self.tasks)
        add_parts(job.sums + self.size, self.tasks - 1, job.sums, self.size)
        for e in range(self.size):
            out[e] = self.sums[e] * self.scale(e)
        return 0
