# Dense data in either order, float64 or float32, read in place.

cdef enum:
    LINE_BLOCK = 1024        # lines summed before their total is banked; entries kept in cache
    STRIDED_COST = 8         # a strided read uses one entry of each cache line
    CACHED = 4_000_000       # entries that the last level of cache may hold


ctypedef struct DenseProduct:
    const Lines* lines
    Py_ssize_t first, last, length
    const double* vector
    double* out
    double* scratch
    bint backward


ctypedef struct Gather:
    const Lines* lines
    Py_ssize_t rows, count
    const Py_ssize_t* picks
    double** out


cdef void dense_dots_task(void* context, int index, int count) noexcept nogil:
    cdef DenseProduct* job = <DenseProduct*>context
    cdef Py_ssize_t size = job.last - job.first
    cdef Py_ssize_t first = job.first + size * index // count, begin
    cdef Py_ssize_t last = job.first + size * (index + 1) // count
    cdef Py_ssize_t stride = 8 * (1 + 2048 // job.length)
    while job.backward and last - first > stride:
        begin = first + (last - first - 1) // stride * stride
        simd.dots(job.lines, begin, last, job.length, job.vector, job.out)
        last = begin
    simd.dots(job.lines, first, last, job.length, job.vector, job.out)


cdef void combine_long_task(void* context, int index, int count) noexcept nogil:
    """Few long lines: each task owns a stretch of the output."""
    cdef DenseProduct* job = <DenseProduct*>context
    cdef Py_ssize_t begin = task_start(job.length, index, count)
    cdef Py_ssize_t end = task_start(job.length, index + 1, count)
    while begin < end:
        simd.combine(job.lines, job.first, job.last, begin, min(end, begin + 2 * LINE_BLOCK),
                     job.vector, job.out)
        begin += 2 * LINE_BLOCK


cdef void combine_many_task(void* context, int index, int count) noexcept nogil:
    """Many lines: each task sums its own, a block at a time to keep rounding small."""
    cdef DenseProduct* job = <DenseProduct*>context
    cdef Py_ssize_t first = job.first + task_start(job.last - job.first, index, count)
    cdef Py_ssize_t last = job.first + task_start(job.last - job.first, index + 1, count)
    cdef double* total = job.scratch + index * job.length
    cdef double* part = job.scratch + count * job.length + 8 + index * (job.length + 8)
    clear(total, job.length)
    while first < last:
        clear(part, job.length)
        simd.combine(job.lines, first, min(last, first + LINE_BLOCK), 0, job.length, job.vector,
                     part)
        axpy(1.0, part, total, job.length)
        first += LINE_BLOCK


cdef void gather_task(void* context, int index, int count) noexcept nogil:
    cdef Gather* job = <Gather*>context
    simd.gather(job.lines, task_start(job.rows, index, count), task_start(job.rows, index + 1,
                                                                          count),
                <const ptrdiff_t*>job.picks, job.count, job.out)


cdef Dense from_addresses(Py_ssize_t[::1] addresses, Py_ssize_t n, Py_ssize_t m, int threads,
                          object owner):
    cdef Dense block = Dense.__new__(Dense)
    block.m = block.length = m
    block.n = block.n_lines = n
    block.threads, block.pass_cost = threads, <double>m * n
    block.addresses, block.owner = addresses, owner
    block.lines.table = <const double**>&addresses[0]
    return block


cdef Matrix from_columns(list columns, Py_ssize_t m, int threads):
    cdef Py_ssize_t[::1] addresses = integers(len(columns))
    cdef const double[::1] column
    cdef Py_ssize_t j
    for j, column in enumerate(columns):
        addresses[j] = <Py_ssize_t>&column[0]
    return from_addresses(addresses, len(columns), m, threads, columns)


cdef class Dense(Matrix):
    cdef Lines lines
    cdef bint by_rows, backward
    cdef Py_ssize_t n_lines, length
    cdef object owner  # keeps the entries alive
    cdef Py_ssize_t[::1] addresses
    cdef dict copied   # column -> the address of its contiguous copy
    cdef list spare, slabs

    def __init__(self, array, int threads):
        """`array` is aligned native float64 or float32, contiguous along at least one axis."""
        cdef const double[:, :] doubles
        cdef const float[:, :] singles
        self.m, self.n = array.shape
        self.owner, self.threads, self.pass_cost = array, threads, <double>self.m * self.n
        row_step, column_step = array.strides
        self.by_rows = self.n > 1 and column_step == array.itemsize
        if not (self.by_rows or self.m == 1 or row_step == array.itemsize):
            raise ValueError("the array must be contiguous along one axis")
        self.n_lines, self.length = (self.m, self.n) if self.by_rows else (self.n, self.m)
        self.lines.stride = row_step if self.by_rows else column_step
        self.lines.single = array.itemsize == 4
        if self.lines.single:
            singles = array
            self.lines.base = <const char*>&singles[0, 0]
        else:
            doubles = array
            self.lines.base = <const char*>&doubles[0, 0]

    cdef inline double entry(self, Py_ssize_t line, Py_ssize_t position) noexcept nogil:
        if self.lines.table:
            return self.lines.table[line][position]
        if self.lines.single:
            return (<const float*>(self.lines.base + line * self.lines.stride))[position]
        return (<const double*>(self.lines.base + line * self.lines.stride))[position]

    cdef int dot_lines(self, const double* v, double* out) except -1 nogil:
        # Each pass starts where the last one ended, on lines that are still in cache.
        self.backward = not self.backward and self.pass_cost < <double>CACHED
        cdef DenseProduct job = DenseProduct(&self.lines, 0, 0, self.length, v, out, NULL,
                                             self.backward)
        cdef int tasks = task_count(self.pass_cost, self.threads)
        while job.last < self.n_lines:
            if job.last:
                check_signals()
            job.first = job.last
            job.last = min(self.n_lines, job.first + BURST // self.length + 8)
            parallel(dense_dots_task, &job, tasks)
        return 0

    cdef int combine_lines(self, const double* c, double* out) except -1 nogil:
        cdef DenseProduct job = DenseProduct(&self.lines, 0, 0, self.length, c, out, NULL, False)
        cdef int tasks = task_count(self.pass_cost, self.threads)
        cdef bint few = self.n_lines <= LINE_BLOCK and self.length >= 4 * self.n_lines
        if not few:
            job.scratch = self.workspace(2 * tasks * (self.length + 8))
        clear(out, self.length)
        while job.last < self.n_lines:
            if job.last:
                check_signals()
            job.first = job.last
            job.last = min(self.n_lines, job.first + BURST // self.length + 8)
            if few:
                parallel(combine_long_task, &job, tasks)
            else:
                parallel(combine_many_task, &job, tasks)
                add_parts(job.scratch, tasks, out, self.length)
        return 0

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j, used = 0
        if not self.by_rows:
            return self.combine_lines(x, out)
        for j in range(self.n):
            used += x[j] != 0
        if 4 * STRIDED_COST * used > self.n:
            return self.dot_lines(x, out)
        clear(out, self.m)
        for j in range(self.n):
            if x[j] != 0:
                self.add_column(j, x[j], out)
        return 0

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        return self.combine_lines(u, out) if self.by_rows else self.dot_lines(u, out)

    cdef int column_norms2(self, const double* sqrt_curvature, double* out) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef double weight
        cdef const double* line
        cdef double* widened = self.workspace(self.length)
        clear(out, self.n)
        for i in range(self.n_lines):
            line = self.line_at(i, widened)
            if self.by_rows:
                weight = sqrt_curvature[i]
                for j in range(self.n):
                    out[j] += (weight * line[j]) * (weight * line[j])
            else:
                out[i] = simd.product_norm2(line, sqrt_curvature, self.m)
            check_signals()
        return 1

    cdef const double* line_at(self, Py_ssize_t i, double* widened) noexcept nogil:
        cdef Py_ssize_t j
        if self.lines.table:
            return self.lines.table[i]
        cdef const char* line = self.lines.base + i * self.lines.stride
        if not self.lines.single:
            return <const double*>line
        for j in range(self.length):
            widened[j] = (<const float*>line)[j]
        return widened

    cdef double column_cost(self, Py_ssize_t j) noexcept nogil:
        return self.m * (STRIDED_COST if self.by_rows else 1)

    cdef void add_column(self, Py_ssize_t j, double scale, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef Lines one = self.lines
        if self.by_rows:
            for i in range(self.m):
                out[i] += scale * self.entry(i, j)
            return
        if one.table:
            one.table += j
        else:
            one.base += j * one.stride
        simd.combine(&one, 0, 1, 0, self.m, &scale, out)

    cdef double column_dot(self, Py_ssize_t j, const double* u) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        if self.by_rows:
            for i in range(self.m):
                total += u[i] * self.entry(i, j)
        elif self.lines.single:
            for i in range(self.m):
                total += u[i] * self.entry(j, i)
        else:
            total = simd.dot(self.line_at(j, NULL), u, self.m)
        return total

    cdef Matrix select(self, Basis basis, bint for_gram):
        cdef const Py_ssize_t[::1] columns = basis.index
        cdef Py_ssize_t j, count = columns.shape[0]
        cdef Py_ssize_t[::1] addresses
        if self.by_rows or self.lines.single:
            # A copy of most of the data saves little, and costs more memory than it is worth.
            if not for_gram and 10 * count > self.n and self.m * count > CACHED:
                return None
            addresses = self.copy_columns(columns)
        else:
            addresses = integers(count)
            for j in range(count):
                addresses[j] = <Py_ssize_t>(self.lines.base + columns[j] * self.lines.stride)
        return from_addresses(addresses, count, self.m, self.threads, self)

    cdef Py_ssize_t[::1] copy_columns(self, const Py_ssize_t[::1] columns):
        """The addresses of contiguous copies. Columns of the last selection are not read again."""
        cdef Py_ssize_t j, fresh = 0, count = columns.shape[0], step = (self.m + 7) // 8 * 8 + 8
        cdef Py_ssize_t[::1] addresses = integers(count), picks = integers(count)
        cdef Py_ssize_t[::1] targets = integers(count)
        cdef double[::1] slab
        if self.copied is None:
            self.copied, self.spare, self.slabs = {}, [], []
        for j in range(count):
            addresses[j] = self.copied.pop(columns[j], 0)
            fresh += addresses[j] == 0
        self.spare.extend(self.copied.values())
        self.copied.clear()
        if fresh > len(self.spare):
            fresh -= len(self.spare)
            self.slabs.append(np.empty(fresh * step + 8))
            slab = self.slabs[len(self.slabs) - 1]
            for j in range(fresh):
                self.spare.append(<size_t>aligned(&slab[j * step]))
        fresh = 0
        for j in range(count):
            if addresses[j] == 0:
                addresses[j] = targets[fresh] = self.spare.pop()
                picks[fresh] = columns[j]
                fresh += 1
            self.copied[columns[j]] = addresses[j]
        with nogil:
            self.write_columns(&picks[0], fresh, <double**>&targets[0])
        return addresses

    cdef void write_columns(self, const Py_ssize_t* picks, Py_ssize_t count,
                            double** targets) noexcept nogil:
        cdef Py_ssize_t j
        cdef Gather job = Gather(&self.lines, self.m, count, picks, targets)
        if self.by_rows:
            parallel(gather_task, &job,
                     task_count(<double>STRIDED_COST * self.m * count, self.threads))
        else:
            for j in range(count):
                clear(targets[j], self.m)
                self.add_column(picks[j], 1.0, targets[j])

    def gather(self, const Py_ssize_t[::1] columns, double[:, :] out):
        """out[:, :len(columns)] = A[:, columns]"""
        cdef Py_ssize_t j, count = columns.shape[0]
        cdef Py_ssize_t[::1] targets = integers(count)
        if out.shape[0] != self.m or out.shape[1] < count:
            raise ValueError("out is too small for these columns")
        if self.m > 1 and out.strides[0] != sizeof(double):
            raise ValueError("the columns of out must be contiguous")
        for j in range(count):
            if not 0 <= columns[j] < self.n:
                raise IndexError(f"there is no column {columns[j]}")
            targets[j] = <Py_ssize_t>&out[0, j]
        if count:
            with nogil:
                self.write_columns(&columns[0], count, <double**>&targets[0])

    cdef Matrix append(self, double[::1] column):
        cdef Py_ssize_t[::1] addresses = integers(self.n + 1)
        addresses[:self.n] = self.addresses[:self.n]
        addresses[self.n] = <Py_ssize_t>&column[0]
        return from_addresses(addresses, self.n + 1, self.m, self.threads, (self, column))

    cdef double selection_cost(self, Py_ssize_t count) noexcept nogil:
        return <double>self.m * count * (0.5 if 2 * self.m * count < CACHED else 1)

    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return dense_gram_cost(self.m, count, known)

    cdef int gram(self, Minor block, const double* sqrt_curvature, const double* centre,
                  const double* shift) except -1 nogil:
        cdef Gram job
        job.table, job.block = <const double**>self.lines.table, block
        job.sqrt_curvature = sqrt_curvature
        job.centre, job.shift = centre if shift else sqrt_curvature, shift
        return dense_gram(self, &job)
