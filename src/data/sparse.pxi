# CSR and CSC data with 32- or 64-bit indices, read in place.

cdef enum:
    ENTRY_COST = 4   # of one stored entry, in dense multiply-adds
    SUMMING_COST = 20  # of an entry of a Gram matrix, which each task clears and hands in
    LONG_LINE = 48   # on shorter lines, mispredicted ends cost more than the arithmetic
    MIRROR_ROW = 32  # with fewer entries a row, a whole copy is no larger than a dense working set
    CACHED_ROWS = 65536  # a vector of this many rows stays in cache while columns scatter into it


def inspect_indices(const Py_ssize_t[::1] starts, const index_t[::1] indices, Py_ssize_t length):
    """Whether all indices are below `length`, and whether each line's strictly increase.

    `starts` must already be known to rise from 0 to len(indices).
    """
    cdef Py_ssize_t p, line, falls = 0, size = indices.shape[0]
    if size == 0:
        return True, True
    cdef const index_t* at = &indices[0]
    cdef index_t lowest = at[0], highest = at[0]
    with nogil:
        for p in range(1, size):
            falls += at[p] <= at[p - 1]
            lowest, highest = min(lowest, at[p]), max(highest, at[p])
        for line in range(1, starts.shape[0] - 1):
            p = starts[line]
            if starts[line - 1] < p < size:
                falls -= at[p] <= at[p - 1]
    return 0 <= lowest and highest < length, falls == 0


cdef class Sparse(Matrix):
    cdef Storage data
    cdef bint by_rows
    cdef Py_ssize_t n_lines, length
    cdef int tasks
    cdef tuple owners
    cdef Py_ssize_t[::1] tallies
    cdef int32_t[::1] position
    cdef Sparse mirror  # the same matrix in the other order, once that has paid

    def __init__(self, const Py_ssize_t[::1] starts, indices, const double[::1] values,
                 tuple shape, bint by_rows, int threads):
        """The structure must have passed inspect_indices. `values` is None if all are 1."""
        cdef const int32_t[::1] narrow
        cdef const int64_t[::1] wide
        self.m, self.n = shape
        self.by_rows, self.threads = by_rows, threads
        self.tallies, self.position = None, None
        self.n_lines, self.length = (self.m, self.n) if by_rows else (self.n, self.m)
        cdef Py_ssize_t size = starts[self.n_lines]
        if size == 0:
            indices, values = np.zeros(1, np.int32), None
        self.owners = (starts, indices, values)
        self.data.starts = &starts[0]
        if values is not None:
            self.data.values = &values[0]
        if indices.itemsize == 4:
            narrow = indices
            self.data.narrow = &narrow[0]
        else:
            wide = indices
            self.data.wide = &wide[0]
        self.pass_cost = <double>ENTRY_COST * (size + self.n_lines)
        # Each task has a private sum as long as a line, which must stay small beside the data.
        self.tasks = task_count(self.pass_cost, <int>min(threads, 1 + size // (2 * self.length)))

    cdef int dot_lines(self, const double* v, double* out) except -1 nogil:
        cdef Product job = Product(self.data, self.n_lines, self.length, 0, v, out, NULL, NULL)
        parallel(dots_task, &job, task_count(self.pass_cost, self.threads))
        return check_signals()

    cdef int combine_lines(self, const double* c, double* out,
                           const double* v=NULL) except -1 nogil:
        """With v, each line's factor is c ** 2 times its product with v."""
        cdef Product job = Product(self.data, self.n_lines, self.length, 0, c, out, NULL, v)
        job.block = min(self.n_lines, max(<Py_ssize_t>BLOCK, 8 * self.length))
        if job.block < self.n_lines:
            job.scratch = self.workspace(2 * self.tasks * (self.length + 16))
        else:
            job.scratch = self.workspace((self.tasks - 1) * self.length)
        parallel(combine_task, &job, self.tasks)
        add_parts(job.scratch, self.tasks - 1, out, self.length)
        return check_signals()

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        if self.by_rows and self.mirror is not None:
            return self.mirror.multiply(x, out)
        return self.dot_lines(x, out) if self.by_rows else self.combine_lines(x, out)

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        if self.by_rows and self.mirror is not None:
            return self.mirror.multiply_transposed(u, out)
        return self.combine_lines(u, out) if self.by_rows else self.dot_lines(u, out)

    cdef int multiply_twice(self, const double* sqrt_curvature, const double* v, double* work,
                            double* out) except -1 nogil:
        if self.by_rows and self.mirror is None:  # each row is read once
            return self.combine_lines(sqrt_curvature, out, v)
        return Matrix.multiply_twice(self, sqrt_curvature, v, work, out)

    cdef int column_norms2(self, const double* sqrt_curvature, double* out) except -1 nogil:
        cdef Py_ssize_t line, p, row, column
        cdef double scaled
        clear(out, self.n)
        for line in range(self.n_lines):
            for p in range(self.data.starts[line], self.data.starts[line + 1]):
                row = line if self.by_rows else index_at(&self.data, p)
                column = index_at(&self.data, p) if self.by_rows else line
                scaled = sqrt_curvature[row] * value_at(&self.data, p)
                out[column] += scaled * scaled
        return 1

    cdef double column_cost(self, Py_ssize_t j) noexcept nogil:
        if self.by_rows:
            return INFINITY
        return ENTRY_COST * (self.data.starts[j + 1] - self.data.starts[j] + 4)

    cdef void add_column(self, Py_ssize_t j, double scale, double* out) noexcept nogil:
        add_line(&self.data, j, scale, out)

    cdef double column_dot(self, Py_ssize_t j, const double* u) noexcept nogil:
        return dot_line(&self.data, j, u)

    cdef Matrix select(self, Basis basis, bint for_gram):
        cdef const Py_ssize_t[::1] columns = basis.index
        cdef Sparse rows, block
        if not for_gram and 4 * columns.shape[0] > 3 * self.n:
            return None
        if not self.by_rows:
            return self.take_columns(columns)
        if self.mirror is None and (
                LONG_LINE * self.n < self.data.starts[self.m] < MIRROR_ROW * self.m):
            self.mirror = self.transposed()
        if self.mirror is not None:
            return self.mirror.take_columns(columns)
        rows = self.filter_rows(columns)
        # Long columns are the faster only while rows are short and a column's span is in cache.
        if not for_gram and (self.m < 2 * rows.n or (
                rows.data.starts[self.m] > (LONG_LINE if self.m < CACHED_ROWS else 8) * self.m)):
            return rows
        block = rows.transposed()
        block.mirror = rows if for_gram else None
        return block

    cdef int32_t* positions(self, const Py_ssize_t* columns, Py_ssize_t count) except NULL nogil:
        cdef Py_ssize_t j
        if self.position is None:
            with gil:
                self.position = np.empty(self.n, np.int32)
        for j in range(self.n):
            self.position[j] = -1
        for j in range(count):
            self.position[columns[j]] = <int32_t>j
        return &self.position[0]

    cdef Filter tally(self) except *:
        cdef Filter job
        job.data, job.n_lines, job.length = self.data, self.n_lines, self.length
        if self.tallies is None:
            self.tallies = integers(self.tasks * self.length)
            job.tallies = &self.tallies[0]
            with nogil:
                parallel(tally_task, &job, self.tasks)
        job.tallies = &self.tallies[0]
        return job

    cdef Sparse filter_rows(self, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t j, count = columns.shape[0]
        cdef Py_ssize_t[::1] offsets = integers(self.tasks + 1), starts = integers(self.m + 1)
        cdef int index
        cdef Filter job = self.tally()
        for index in range(self.tasks):
            offsets[index + 1] = offsets[index]
            for j in range(count):
                offsets[index + 1] += self.tallies[index * self.n + columns[j]]
        indices = np.empty(offsets[self.tasks] + 1, np.int32)
        cdef int32_t[::1] index_view = indices
        cdef double[::1] values = np.empty(len(indices)) if self.data.values else None
        job.position, job.offsets = self.positions(&columns[0], count), &offsets[0]
        job.starts, job.indices = &starts[0], &index_view[0]
        job.values = &values[0] if self.data.values else NULL
        with nogil:
            parallel(filter_task, &job, self.tasks)
        return Sparse(starts, indices, values, (self.m, count), True, self.threads)

    cdef Sparse take_columns(self, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t j, p, begin, size, count = columns.shape[0]
        cdef Py_ssize_t[::1] starts = integers(count + 1)
        cdef const Py_ssize_t* source = self.data.starts
        for j in range(count):
            starts[j + 1] = starts[j] + source[columns[j] + 1] - source[columns[j]]
        indices = np.empty(starts[count] + 1, np.int32)
        cdef int32_t[::1] at = indices
        cdef double[::1] values = np.empty(len(indices)) if self.data.values else None
        with nogil:
            for j in range(count):
                begin, size = source[columns[j]], starts[j + 1] - starts[j]
                if self.data.narrow:
                    memcpy(&at[starts[j]], self.data.narrow + begin, size * sizeof(int32_t))
                else:
                    for p in range(size):
                        at[starts[j] + p] = <int32_t>self.data.wide[begin + p]
                if self.data.values:
                    copy(self.data.values + begin, &values[starts[j]], size)
        return Sparse(starts, indices, values, (self.m, count), False, self.threads)

    cdef Sparse transposed(self):
        """The same matrix, stored in the other order."""
        cdef Filter job = self.tally()
        cdef Py_ssize_t j, index, size, filled = 0
        cdef Py_ssize_t[::1] starts = integers(self.length + 1)
        for j in range(self.length):
            for index in range(self.tasks):
                size = job.tallies[index * self.length + j]
                job.tallies[index * self.length + j] = filled
                filled += size
            starts[j + 1] = filled
        indices = np.empty(filled + 1, np.int32)
        cdef int32_t[::1] at = indices
        cdef double[::1] values = np.empty(filled + 1) if self.data.values else None
        job.indices, job.values = &at[0], &values[0] if self.data.values else NULL
        with nogil:
            parallel(transpose_task, &job, self.tasks)
        self.tallies = None
        return Sparse(starts, indices, values, (self.m, self.n), not self.by_rows, self.threads)

    cdef double selection_cost(self, Py_ssize_t count) noexcept nogil:
        return self.pass_cost * count / self.n

    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        cdef double entries = <double>self.data.starts[self.n_lines] * count / self.n
        return min(panels_cost(entries, self.m, count), pairs_cost(entries, self.m)) + (
            SUMMING_COST * count * count)

    cdef int gram(self, Minor block, const double* sqrt_curvature, const double* centre,
                  const double* shift) except -1 nogil:
        cdef Py_ssize_t j, count = block.count
        cdef const Py_ssize_t* chosen = block.chosen
        cdef double* out = block.out
        cdef double entries = 0, by_panels
        if self.by_rows:
            return self.gram_by_pairs(chosen, count, sqrt_curvature, out)
        for j in range(count):
            entries += self.data.starts[chosen[j] + 1] - self.data.starts[chosen[j]]
        by_panels = panels_cost(entries, self.m, count)
        if by_panels < pairs_cost(entries, self.m):
            return self.gram_by_panels(chosen, count, sqrt_curvature, by_panels, out)
        if self.mirror is None:
            with gil:
                self.mirror = self.transposed()
        return self.mirror.gram_by_pairs(chosen, count, sqrt_curvature, out)

    cdef int gram_by_panels(self, const Py_ssize_t* chosen, Py_ssize_t count,
                            const double* sqrt_curvature, double cost, double* out) except -1 nogil:
        cdef int index, tasks = task_count(2 * cost, self.threads)
        cdef Py_ssize_t a, b
        cdef Py_ssize_t burst = <Py_ssize_t>(<double>BURST / cost * self.m) + tasks * TILE_ROWS
        cdef Panels job = Panels(self.data, 0, 0, count, (count + 7) // 8 * 8, 0, NULL,
                                 sqrt_curvature, NULL)
        job.stride = (count + 5) * job.width + TILE_ROWS * SPARSE_PANEL
        job.scratch = self.workspace(tasks * job.stride + 2 * count)
        clear(job.scratch, tasks * job.stride)
        cdef Py_ssize_t* lines = <Py_ssize_t*>(job.scratch + tasks * job.stride)
        cdef Py_ssize_t* places = lines + count
        for a in range(count):
            b = a
            while b and self.column_cost(lines[b - 1]) < self.column_cost(chosen[a]):
                lines[b], places[b] = lines[b - 1], places[b - 1]
                b -= 1
            lines[b], places[b] = chosen[a], a
        job.lines = lines
        while job.last < self.m:
            job.first, job.last = job.last, min(self.m, job.last + burst)
            parallel(panels_task, &job, tasks)
            check_signals()
        for index in range(1, tasks):
            axpy(1.0, job.scratch + index * job.stride, job.scratch, count * job.width)
        for a in range(count):
            for b in range(a + 1):
                out[max(places[a], places[b]) * count + min(places[a], places[b])] = (
                    job.scratch[a * job.width + b])
        return 0

    cdef int gram_by_pairs(self, const Py_ssize_t* chosen, Py_ssize_t count,
                           const double* sqrt_curvature, double* out) except -1 nogil:
        cdef double per_row = <double>self.data.starts[self.m] / self.m * count / self.n
        cdef double cost = self.pass_cost + ENTRY_COST * self.m * per_row * (per_row + 3) / 2
        cdef int index, tasks = task_count(cost, self.threads)
        cdef Py_ssize_t a, b, burst = <Py_ssize_t>(2.0 * BURST / cost * self.m) + 8
        cdef Pairs job = Pairs(self.data, 0, 0, count, count * (count + 2) + 16,
                               self.positions(chosen, count), sqrt_curvature, NULL)
        job.scratch = self.workspace(tasks * job.stride)
        clear(job.scratch, tasks * job.stride)
        while job.last < self.m:
            job.first, job.last = job.last, min(self.m, job.last + burst)
            parallel(pairs_task, &job, tasks)
            check_signals()
        clear(out, count * count)
        for index in range(tasks):
            axpy(1.0, job.scratch + index * job.stride, out, count * count)
        for a in range(count):
            for b in range(a):
                out[a * count + b] += out[b * count + a]
        return 0
