# The loops of sparse.pxi that form a Gram matrix, by rows or by columns.

cdef enum:
    TILE_ROWS = 1024  # a panel of this many rows fills the fastest caches


# Both are fitted to timings, in dense multiply-adds.
cdef inline double pairs_cost(double entries, double rows) noexcept nogil:
    return 20 * rows + entries * (10 + 2 * entries / rows)


cdef inline double panels_cost(double entries, double rows, double count) noexcept nogil:
    return (entries + 10 * count * rows / TILE_ROWS) * (4 + count / 12)


ctypedef struct Pairs:
    Storage data
    Py_ssize_t first, last, count, stride
    const int32_t* position
    const double* sqrt_curvature
    double* scratch


cdef void pairs_task(void* context, int index, int count) noexcept nogil:
    """Each pair of columns lands on one side of the diagonal or the other."""
    cdef Pairs job = (<Pairs*>context)[0]
    cdef double* out = job.scratch + index * job.stride
    cdef double* scaled = out + job.count * job.count
    cdef int32_t* at = <int32_t*>(scaled + job.count + 1)
    cdef double* target
    cdef double sqrt_curvature, factor
    cdef Py_ssize_t row, p, a, b, held
    for row in range(line_task_start(&job.data, job.first, job.last, index, count),
                     line_task_start(&job.data, job.first, job.last, index + 1, count)):
        held, sqrt_curvature = 0, job.sqrt_curvature[row]
        for p in range(job.data.starts[row], job.data.starts[row + 1]):
            at[held] = job.position[job.data.narrow[p]]
            scaled[held] = sqrt_curvature * value_at(&job.data, p)
            held += at[held] >= 0
        for a in range(held):
            target, factor = out + at[a] * job.count, scaled[a]
            for b in range(a + 1):
                target[at[b]] += factor * scaled[b]


ctypedef struct Panels:
    Storage data
    Py_ssize_t first, last, count, width, stride
    const Py_ssize_t* lines  # the densest first, since the last are read most often
    const double* sqrt_curvature
    double* scratch          # for each task: the sums, the tile and the columns


cdef Py_ssize_t first_at_least(const int32_t* rows, Py_ssize_t low, Py_ssize_t high,
                               Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t half, size = high - low
    while size > 1:
        half = size // 2
        low += half * (rows[low + half - 1] < row)
        size -= half
    return low + (size == 1 and rows[low] < row)


cdef void panels_task(void* context, int index, int count) noexcept nogil:
    cdef Panels job = (<Panels*>context)[0]
    cdef double* out = job.scratch + index * job.stride
    cdef double* tile = out + job.count * job.width
    cdef SparseColumn* columns = <SparseColumn*>(tile + TILE_ROWS * SPARSE_PANEL)
    cdef const int32_t* rows = job.data.narrow
    cdef const Py_ssize_t* starts = job.data.starts
    cdef Py_ssize_t j, begin, row = job.first + task_start(job.last - job.first, index, count)
    cdef Py_ssize_t last = job.first + task_start(job.last - job.first, index + 1, count)
    for j in range(job.count):
        begin = first_at_least(rows, starts[job.lines[j]], starts[job.lines[j] + 1], row)
        columns[j] = SparseColumn(rows, job.data.values, begin, begin, starts[job.lines[j] + 1])
    while row < last:
        simd.sparse_gram(columns, job.count, row, min(row + TILE_ROWS, last), job.sqrt_curvature,
                         tile, job.width, out)
        row += TILE_ROWS
