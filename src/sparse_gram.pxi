# The loops of sparse.pyx that form a Gram matrix, by rows or by columns.

ctypedef struct Pairs:
    Storage data
    Py_ssize_t first, last, count, stride
    const int32_t* position
    const double* root
    double* scratch


cdef void pairs_task(void* context, int index, int count) noexcept nogil:
    """Each pair of columns lands on one side of the diagonal or the other."""
    cdef Pairs job = (<Pairs*>context)[0]
    cdef double* out = job.scratch + index * job.stride
    cdef double* scaled = out + job.count * job.count
    cdef int32_t* at = <int32_t*>(scaled + job.count + 1)
    cdef double* target
    cdef double root, factor
    cdef Py_ssize_t row, p, a, b, held
    for row in range(line_share(&job.data, job.first, job.last, index, count),
                     line_share(&job.data, job.first, job.last, index + 1, count)):
        held, root = 0, job.root[row]
        for p in range(job.data.starts[row], job.data.starts[row + 1]):
            at[held] = job.position[job.data.narrow[p]]
            scaled[held] = root * value_at(&job.data, p)
            held += at[held] >= 0
        for a in range(held):
            target, factor = out + at[a] * job.count, scaled[a]
            for b in range(a + 1):
                target[at[b]] += factor * scaled[b]


ctypedef struct Panels:
    Storage data
    Py_ssize_t first, last, count, width, stride
    const Py_ssize_t* lines  # the densest first, since the last are read most often
    const double* root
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
    cdef Py_ssize_t j, begin, row = job.first + share(job.last - job.first, index, count)
    cdef Py_ssize_t last = job.first + share(job.last - job.first, index + 1, count)
    for j in range(job.count):
        begin = first_at_least(rows, starts[job.lines[j]], starts[job.lines[j] + 1], row)
        columns[j] = SparseColumn(rows, job.data.values, begin, begin, starts[job.lines[j] + 1])
    while row < last:
        simd.sparse_gram(columns, job.count, row, min(row + TILE_ROWS, last), job.root, tile,
                         job.width, out)
        row += TILE_ROWS
