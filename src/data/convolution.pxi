# A convolution of a stack of images, as a sum of terms that each take one pass along each axis.
#
# A pass is out[i] = sum(taps[k] * x[i + k - before]), where x goes on past its ends as the mode
# says. A separable kernel is one term, and a direct sum has one for each row of the kernel.

cdef enum Mode:
    REFLECT, CONSTANT, WRAP

cdef enum:
    TILE = 1024  # pixels, roughly: the image is taken in tiles that stay in the first cache


ctypedef struct Axis:
    Py_ssize_t n, size, before, after  # the image's length, and the kernel's
    const double* taps                 # `size` of them for each term


ctypedef struct Stencil:
    Axis planes, rows, columns
    Mode mode
    bint adjoint
    Py_ssize_t groups        # the terms of a group share their pass across the planes
    const Py_ssize_t* terms  # where each group starts
    Py_ssize_t height, pieces  # a tile's rows, and the tiles side by side
    Py_ssize_t pitch           # of a tile's rows, with their margins
    Py_ssize_t most_lines, tile_room, plane_room  # the parts of a task's scratch
    const double* x
    double* out
    double* scratch


ctypedef struct Tile:
    Py_ssize_t top, height, begin, end  # its rows and its columns


cdef inline Py_ssize_t inside(Py_ssize_t p, Py_ssize_t n, Mode mode) noexcept nogil:
    """The index that position p repeats, or -1 where the image goes on as 0."""
    if 0 <= p < n:
        return p
    if mode == CONSTANT:
        return -1
    while not 0 <= p < n:
        if mode == WRAP:
            p += n if p < 0 else -n
        else:
            p = -1 - p if p < 0 else 2 * n - 1 - p
    return p


cdef inline void enlist(Summands* sums, const double* line, double weight) noexcept nogil:
    sums.lines[sums.count], sums.weights[sums.count] = line, weight
    sums.count += weight != 0


cdef inline void list_lines(const Stencil* job, const Axis* axis, Py_ssize_t term, Py_ssize_t i,
                            const double* first, Py_ssize_t stride, Summands* sums) noexcept nogil:
    """The planes or rows whose weighted sum is the i-th of the result."""
    cdef const double* taps = axis.taps + term * axis.size
    cdef Py_ssize_t k, j, p, start = 0, n = axis.n
    cdef bint mirrored = False
    sums.count, sums.stride = 0, stride
    if not (job.adjoint and job.mode == REFLECT):
        for k in range(axis.size):
            j = inside(i + axis.before - k if job.adjoint else i + k - axis.before, n, job.mode)
            if j >= 0:
                enlist(sums, first + j * stride, taps[k])
        return
    while start > -axis.before:
        start, mirrored = start - n, not mirrored
    while start < n + axis.after:  # i has a position in each of the image's mirror images
        p = start + (n - 1 - i if mirrored else i) + axis.before
        for k in range(max(0, p - n + 1), min(axis.size, p + 1)):
            enlist(sums, first + (p - k) * stride, taps[k])
        start, mirrored = start + n, not mirrored


cdef inline void combine_rows(Summands* sums, Py_ssize_t height, Py_ssize_t begin, Py_ssize_t end,
                              Mode mode, double* out, Py_ssize_t pitch) noexcept nogil:
    """Set out[:height, begin:end], which may reach past both ends of the lines."""
    cdef Py_ssize_t i, k, j, p = begin, n = sums.stride, first = max(begin, 0), last = min(end, n)
    for k in range(sums.count):
        sums.lines[k] += first
    simd.weighted_sum(sums, height, last - first, False, out + first, pitch)
    while p < end:
        if p == first:
            p = last
            continue
        j = inside(p, n, mode)
        for i in range(height):
            out[i * pitch + p] = out[i * pitch + j] if first <= j < last else 0
        if j >= 0 and not first <= j < last:
            for i in range(height):
                for k in range(sums.count):
                    out[i * pitch + p] += sums.weights[k] * sums.lines[k][i * n + j - first]
        p += 1


cdef inline void fold(const Axis* axis, const double* taps, Tile tile, const double* rows,
                      Py_ssize_t pitch, double* out) noexcept nogil:
    """Add to the tile what the adjoint spills into the mirror images."""
    cdef Py_ssize_t spilled, p, i, j, k, n = axis.n
    cdef double total
    for spilled in range(axis.size - 1):
        p = spilled if spilled < axis.before else spilled + n
        j = inside(p - axis.before, n, REFLECT)
        for i in range(tile.height if tile.begin <= j < tile.end else 0):
            total = 0
            for k in range(max(0, p - n + 1), min(axis.size, p + 1)):
                total += taps[k] * rows[i * pitch + p - k]
            out[i * n + j] += total


cdef void filter_tile(const Stencil* job, Py_ssize_t term, const double* plane, Tile tile,
                      Summands* sums, double* room, double* out) noexcept nogil:
    """Add one term's share to a tile, whose first row starts at `out`. The first term sets it."""
    cdef const Axis* axis = &job.columns
    cdef const double* taps = axis.taps + term * axis.size
    cdef Py_ssize_t k, alike, i = tile.top, bottom = tile.top + tile.height
    cdef Py_ssize_t left = axis.after if job.adjoint else axis.before
    cdef double* rows = aligned(room + left) - tile.begin
    cdef bint folds = job.adjoint and job.mode == REFLECT
    while i < bottom:  # away from the edges, all rows have the same weights
        alike = max(1, min(bottom, job.rows.n - job.rows.after) - i) if i >= job.rows.after else 1
        list_lines(job, &job.rows, term, i, plane, axis.n, sums)
        combine_rows(sums, alike, tile.begin - left, tile.end + axis.size - 1 - left,
                     CONSTANT if folds else job.mode, rows + (i - tile.top) * job.pitch, job.pitch)
        i += alike
    sums.count, sums.stride = 0, job.pitch
    for k in range(axis.size):
        enlist(sums, rows + tile.begin + (axis.before - k if job.adjoint else k - axis.before),
               taps[k])
    simd.weighted_sum(sums, tile.height, tile.end - tile.begin, term > 0, out + tile.begin, axis.n)
    if folds:
        fold(axis, taps, tile, rows, job.pitch, out)


cdef void stencil_task(void* context, int index, int count) noexcept nogil:
    cdef Stencil job = (<Stencil*>context)[0]
    cdef Py_ssize_t p, group, k, term, piece, width = job.columns.n, area = job.rows.n * width
    cdef Py_ssize_t tiles = (job.rows.n + job.height - 1) // job.height * job.pieces  # in a plane
    cdef Py_ssize_t first = job.planes.n * tiles * index // count
    cdef Py_ssize_t last = job.planes.n * tiles * (index + 1) // count
    cdef double* room = job.scratch + index * (2 * job.most_lines + job.tile_room + job.plane_room)
    cdef Summands sums = Summands(<const double**>room, room + job.most_lines, 0, 0)
    cdef double* tile_room = room + 2 * job.most_lines
    cdef const double* plane
    cdef Tile tile
    for p in range(first // tiles, (last + tiles - 1) // tiles):
        for group in range(job.groups):
            plane = job.x + p * area
            if job.plane_room:
                list_lines(&job, &job.planes, group, p, job.x, area, &sums)
                plane = aligned(tile_room + job.tile_room)
                simd.weighted_sum(&sums, 1, area, False, <double*>plane, 0)
            for k in range(max(first - p * tiles, 0), min(last - p * tiles, tiles)):
                tile.top, piece = k // job.pieces * job.height, k % job.pieces
                tile = Tile(tile.top, min(job.height, job.rows.n - tile.top),
                            width * piece // job.pieces, width * (piece + 1) // job.pieces)
                for term in range(job.terms[group], job.terms[group + 1]):
                    filter_tile(&job, term, plane, tile, &sums, tile_room,
                                job.out + p * area + tile.top * width)


cdef Axis axis_of(Py_ssize_t n, const double[:, ::1] taps):
    cdef Py_ssize_t size = taps.shape[1]
    return Axis(n, size, (size - 1) // 2, size // 2, &taps[0, 0])


cdef class Passes(Implicit):
    cdef Stencil stencil
    cdef tuple owners
    cdef bint symmetric  # along each axis, so that it is its own adjoint
    cdef int tasks

    def __init__(self, tuple shape, str mode, planes, const Py_ssize_t[::1] terms, rows, columns,
                 bint symmetric, double cost, int threads):
        """The kernel, reversed along its three axes, is the sum of the outer products of planes[g],
        rows[t] and columns[t] for terms[g] <= t < terms[g + 1]. A kernel of one plane has [[1]].
        """
        cdef Stencil* job = &self.stencil
        Implicit.__init__(self, None, None, (shape[0] * shape[1] * shape[2],) * 2, threads, cost)
        self.owners, self.symmetric = (planes, terms, rows, columns), symmetric
        job.planes, job.rows = axis_of(shape[0], planes), axis_of(shape[1], rows)
        job.columns = axis_of(shape[2], columns)
        job.mode = {"reflect": REFLECT, "constant": CONSTANT, "wrap": WRAP}[mode]
        job.groups, job.terms = len(planes), &terms[0]
        # A piece is as long as the kernel, so that it holds all that is folded into it.
        job.pieces = max(1, job.columns.n // max(<Py_ssize_t>TILE, job.columns.size))
        job.most_lines = 4 * max(job.planes.size, job.rows.size, job.columns.size) + 8
        job.height = max(1, TILE // job.columns.n)
        job.pitch = (job.columns.n // job.pieces + job.columns.size + 7) // 8 * 8
        job.tile_room = job.height * job.pitch + 16
        job.plane_room = job.rows.n * job.columns.n + 16 if job.planes.size > 1 else 0
        self.tasks = task_count(cost, threads)

    cdef int run(self, const double* x, double* out, bint adjoint) except -1 nogil:
        cdef Stencil job = self.stencil
        job.x, job.out, job.adjoint = x, out, adjoint
        job.scratch = self.workspace(
            self.tasks * (2 * job.most_lines + job.tile_room + job.plane_room))
        parallel(stencil_task, &job, self.tasks)
        return check_signals()

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        return self.run(x, out, False)

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        return self.run(u, out, not self.symmetric)
