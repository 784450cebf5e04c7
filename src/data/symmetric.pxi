# Symmetric matrices that are 0 outside some blocks, and the flat vectors that stand for them.
# Block k has the variables members[starts[k]:starts[k + 1]], and gives its upper triangle by rows.

cdef enum:
    MIRROR_BAND = 8  # rows that are read side by side, so that their mirror images fill cache lines


def is_symmetric(const double[:, :] matrix, double tolerance):
    """Whether each entry is finite, and relatively that close to its mirror image."""
    cdef Py_ssize_t band, i, j, p = matrix.shape[0]
    cdef bint close = True
    with nogil:
        for band in range(p // MIRROR_BAND + 1):
            for j in range(band * MIRROR_BAND, p):
                for i in range(band * MIRROR_BAND, min((band + 1) * MIRROR_BAND, p)):
                    close &= fabs(matrix[i, j] - matrix[j, i]) - tolerance * fabs(matrix[i, j]) <= 0
            if not close:
                break
    return close


def pack_blocks(const double[:, :] matrix, const double[:, :] mirror,
                const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts, Py_ssize_t size):
    """The mean of two matrices."""
    cdef Py_ssize_t a, b, i, j, k, e = 0
    cdef double[::1] flat = np.empty(size)
    with nogil:
        for k in range(starts.shape[0] - 1):
            for a in range(starts[k], starts[k + 1]):
                i = members[a]
                for b in range(a, starts[k + 1]):
                    j = members[b]
                    flat[e] = (matrix[i, j] / 2 + mirror[i, j] / 2) * (1 if i == j else M_SQRT2)
                    e += 1
    return flat.base


def unpack_blocks(const double[:] flat, const Py_ssize_t[::1] members,
                  const Py_ssize_t[::1] starts):
    cdef Py_ssize_t a, b, i, j, k, e = 0
    cdef double[:, ::1] out = np.zeros((members.shape[0], members.shape[0]))
    with nogil:
        for k in range(starts.shape[0] - 1):
            for a in range(starts[k], starts[k + 1]):
                i = members[a]
                for b in range(a, starts[k + 1]):
                    if flat[e] != 0:
                        j = members[b]
                        out[i, j] = out[j, i] = flat[e] if i == j else flat[e] / M_SQRT2
                    e += 1
    return out.base
