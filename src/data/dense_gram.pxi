# The Gram matrix of contiguous columns: by our own kernel while they are few, and else by BLAS.

cdef enum:
    BLAS_COLUMNS = 160  # from here on BLAS is the faster, with the copy that it needs
    FEW_NEW_ROWS = 24   # of the result, for which that copy does not pay
    CACHED_STRETCH = 2048  # entries of each such row's column that stay in cache together
    BLAS_ROWS = 1024    # that are copied at a time
    BLAS_SIDE = 448     # of the parts that tasks take; BLAS copies each part's columns again
    # Multiply-adds within a matrix product, in the time of one in a pass.
    DOUBLE_SPEED = 10
    SINGLE_SPEED = 20


ctypedef struct Gram:
    const double** table
    Minor block
    const double* sqrt_curvature
    const double* centre
    const double* shift  # NULL for none
    Py_ssize_t first, last  # the rows at hand
    double* scratch
    Py_ssize_t stride       # of each task's scratch
    const double** columns  # for our kernel
    # For BLAS: the rows at hand, each column over its scale; and where the parts begin.
    char* copied
    double* scales
    Py_ssize_t* edges
    Py_ssize_t parts, known_parts


cdef inline bint suits_single(Py_ssize_t m, Py_ssize_t count) noexcept nogil:
    """A matrix that is nearly square is too ill-conditioned."""
    return 2 * count < m


cdef double dense_gram_cost(Py_ssize_t m, double count, double known) noexcept nogil:
    if known and count - known <= FEW_NEW_ROWS:
        return m * count * (1 + (count - known) / 4)
    if count < BLAS_COLUMNS:
        return m * count * (1 + count / 2 / DOUBLE_SPEED)
    cdef double speed = SINGLE_SPEED if suits_single(m, <Py_ssize_t>count) else DOUBLE_SPEED
    return m * (2 * count + (count * count - known * known) / 2 / speed)


cdef void tiles_task(void* context, int index, int count) noexcept nogil:
    cdef Gram* job = <Gram*>context
    cdef Py_ssize_t rows = job.last - job.first, k = job.block.count
    cdef double* tile = job.scratch + index * job.stride
    simd.gram(job.columns, k, job.first + task_start(rows, index, count),
              job.first + task_start(rows, index + 1, count), job.sqrt_curvature, job.centre,
              job.shift, tile, tile + GRAM_TILE * (k + 3))


cdef int gram_by_tiles(Matrix matrix, Gram* job) except -1 nogil:
    """Each task sums its own rows."""
    cdef Py_ssize_t j, k = job.block.count, tile = GRAM_TILE * (k + 3)
    cdef int index, tasks = task_count(0.25 * matrix.m * (k + 4) * (k + 4), matrix.threads)
    job.last, job.stride = 0, (tile + k * k + 7) // 8 * 8
    job.scratch = matrix.workspace(tasks * job.stride + 2 * k)
    job.columns = <const double**>(job.scratch + tasks * job.stride)
    if not job.shift:
        job.shift = job.scratch + tasks * job.stride + k
        clear(<double*>job.shift, k)
    for j in range(k):
        job.columns[j] = job.table[job.block.chosen[j]]
    for index in range(tasks):
        clear(job.scratch + index * job.stride + tile, k * k)
    while job.last < matrix.m and not is_past(job.block.deadline):
        job.first = job.last
        job.last = min(matrix.m, job.first + tasks * GRAM_TILE + 8 * (BURST // k // k))
        parallel(tiles_task, job, tasks)
        check_signals()
    clear(job.block.out, k * k)
    for index in range(tasks):
        axpy(1.0, job.scratch + index * job.stride + tile, job.block.out, k * k)
    return 0


cdef void rows_task(void* context, int index, int count) noexcept nogil:
    cdef Gram* job = <Gram*>context
    cdef Py_ssize_t a, b, j, held, k = job.block.count, known = job.block.known
    cdef const double* group[8]
    cdef double products[8]
    cdef Lines lines = Lines(NULL, 0, &group[0], False)
    b = task_start(k, index, count)
    while b < task_start(k, index + 1, count):
        held = min(<Py_ssize_t>8, k - b)
        for j in range(held):
            group[j] = job.table[job.block.chosen[b + j]] + job.first
        for a in range(known, k):
            simd.dots(&lines, 0, held, job.last - job.first,
                      job.scratch + (a - known) * job.stride, products)
            for j in range(held):
                job.block.out[a * k + b + j] += products[j]
        b += held


cdef int gram_by_rows(Matrix matrix, Gram* job) except -1 nogil:
    """Each new row is a product with its column, weighted twice. The data is read once for all."""
    cdef Py_ssize_t a, i, rows, k = job.block.count, known = job.block.known
    cdef int tasks = task_count(dense_gram_cost(matrix.m, k, known), matrix.threads)
    cdef double* weighted
    job.last, job.stride = 0, CACHED_STRETCH + 8
    job.scratch = matrix.workspace((k - known) * job.stride)
    clear(job.block.out + known * k, (k - known) * k)
    while job.last < matrix.m and not is_past(job.block.deadline):
        job.first, job.last = job.last, min(matrix.m, job.last + CACHED_STRETCH)
        rows = job.last - job.first
        for a in range(known, k):
            weighted = job.scratch + (a - known) * job.stride
            weigh(job, a, weighted, NULL)
            for i in range(rows):
                weighted[i] *= job.sqrt_curvature[job.first + i]
            if job.shift:
                axpy(-simd.dot(weighted, job.centre + job.first, rows), job.shift,
                     job.block.out + a * k, k)
        parallel(rows_task, job, tasks)
        check_signals()
    return 0


cdef inline double weigh(const Gram* job, Py_ssize_t j, double* wide, float* narrow) noexcept nogil:
    return simd.weigh(job.table[job.block.chosen[j]] + job.first, job.sqrt_curvature + job.first,
                      job.centre + job.first, job.shift[j] if job.shift else 0,
                      job.last - job.first, wide, narrow)


cdef inline char* copied_column(const Gram* job, Py_ssize_t j) noexcept nogil:
    return job.copied + j * (BLAS_ROWS + 16) * (4 if job.block.single else 8)


cdef void copy_task(void* context, int index, int count) noexcept nogil:
    cdef Gram* job = <Gram*>context
    cdef Py_ssize_t j, k = job.block.count
    cdef double* wide = job.scratch + index * job.stride
    cdef float* narrow = NULL
    for j in range(task_start(k, index, count), task_start(k, index + 1, count)):
        if job.block.single:
            narrow = <float*>copied_column(job, j)
        else:
            wide = <double*>copied_column(job, j)
        job.scales[j] = weigh(job, j, wide, narrow)


cdef void add_part(const Gram* job, Py_ssize_t p, Py_ssize_t q, float* product) noexcept nogil:
    """BLAS sees the part transposed, and a lower triangle as an upper one."""
    cdef Py_ssize_t a, b, top = job.edges[p], left = job.edges[q]
    cdef int height = <int>(job.edges[p + 1] - top), width = <int>(job.edges[q + 1] - left)
    cdef int rows = <int>(job.last - job.first), stride = BLAS_ROWS + 16, k = <int>job.block.count
    cdef void* down = copied_column(job, top)
    cdef void* across = copied_column(job, left)
    cdef double* out = job.block.out + top * k + left
    cdef const double* scales = job.scales + left
    cdef double scale, one = 1
    cdef float single_one = 1, zero = 0
    if not job.block.single:
        if p == q:
            dsyrk(b"U", b"T", &height, &rows, &one, <double*>down, &stride, &one, out, &k)
        else:
            dgemm(b"T", b"N", &width, &height, &rows, &one, <double*>across, &stride, <double*>down,
                  &stride, &one, out, &k)
        return
    if p == q:
        ssyrk(b"U", b"T", &height, &rows, &single_one, <float*>down, &stride, &zero, product,
              &width)
    else:
        sgemm(b"T", b"N", &width, &height, &rows, &single_one, <float*>across, &stride,
              <float*>down, &stride, &zero, product, &width)
    for a in range(height):
        scale = job.scales[top + a]
        for b in range(a + 1 if p == q else width):
            out[a * k + b] += scale * scales[b] * product[a * width + b]


cdef void parts_task(void* context, int index, int count) noexcept nogil:
    """The parts are laid end to end by their areas, diagonal after diagonal from the corner."""
    cdef Gram* job = <Gram*>context
    cdef Py_ssize_t p, q, distance
    cdef double area, done = 0, k = job.block.count, known = job.block.known
    for distance in range(job.parts - 1, -1, -1):
        for p in range(max(distance, job.known_parts), job.parts):
            q = p - distance
            area = <double>(job.edges[p + 1] - job.edges[p]) * (job.edges[q + 1] - job.edges[q])
            area *= (2 if distance else 1) / (k * k - known * known)
            if min(<int>(count * (done + area / 2)), count - 1) == index:
                add_part(job, p, q, <float*>(job.scratch + index * job.stride))
            done += area


cdef Py_ssize_t cut_evenly(Py_ssize_t* edges, Py_ssize_t size, int tasks) noexcept nogil:
    """Into a multiple of `tasks` parts, unless they would be slivers. Returns their number."""
    cdef Py_ssize_t p, parts = (size + BLAS_SIDE - 1) // BLAS_SIDE
    parts = min((parts + tasks - 1) // tasks * tasks, (size + 63) // 64)
    for p in range(1, parts + 1):
        edges[p] = edges[0] + task_start(size, <int>p, <int>parts)
    return parts


cdef int gram_by_blas(Matrix matrix, Gram* job) except -1 nogil:
    """Each task owns parts of the result. BLAS is best held to one thread meanwhile."""
    cdef Py_ssize_t k = job.block.count, known = job.block.known
    cdef int tasks = task_count(dense_gram_cost(matrix.m, k, known), matrix.threads)
    job.block.single &= suits_single(matrix.m, k)
    cdef Py_ssize_t copy_size = k * (BLAS_ROWS + 16) // (2 if job.block.single else 1)
    job.stride = (BLAS_SIDE + 8) * (BLAS_SIDE + 8) // 2
    job.scratch = matrix.workspace(tasks * job.stride + copy_size + 2 * k)
    job.copied = <char*>(job.scratch + tasks * job.stride)
    job.scales = job.scratch + tasks * job.stride + copy_size
    job.edges = <Py_ssize_t*>(job.scales + k)
    job.edges[0] = job.last = 0
    job.known_parts = cut_evenly(job.edges, known, tasks)
    job.parts = job.known_parts + cut_evenly(job.edges + job.known_parts, k - known, tasks)
    clear(job.block.out + known * k, (k - known) * k)
    while job.last < matrix.m and not is_past(job.block.deadline):
        job.first, job.last = job.last, min(matrix.m, job.last + BLAS_ROWS)
        parallel(copy_task, job, tasks)
        parallel(parts_task, job, tasks)
        check_signals()
    return 0


cdef int dense_gram(Matrix matrix, Gram* job) except -1 nogil:
    if job.block.known and job.block.count - job.block.known <= FEW_NEW_ROWS:
        return gram_by_rows(matrix, job)
    return (gram_by_tiles if job.block.count < BLAS_COLUMNS else gram_by_blas)(matrix, job)
