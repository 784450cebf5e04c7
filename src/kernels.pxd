# The C kernels and the thread pool, as the other modules see them.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset


cdef extern from "kernels/kernels.h" nogil:
    ctypedef struct Lines:
        const char* base
        ptrdiff_t stride
        const double** table
        bint single

    ctypedef enum LossKind:
        LOSS_LOG, LOSS_LOGISTIC, LOSS_SQUARE, LOSS_ENTROPY, LOSS_POWER

    ctypedef struct Loss:
        LossKind kind
        const double* w
        const double* y
        double constant

    ctypedef enum LossOp:
        OP_VALUE, OP_DERIVE, OP_CHANGE, OP_SLOPE

    ctypedef struct LossCall:
        LossOp op
        const double* z
        const double* d
        double* u
        double* root
        double t
        double floor

    ctypedef struct LossSums:
        double first
        double second
        bint outside

    ctypedef struct Shrink:
        const double* point
        const double* ease
        const double* cost
        const double* lower
        const double* upper
        double* out
        double used
        double rate

    ctypedef struct SparseColumn:
        const int32_t* rows
        const double* values
        ptrdiff_t begin
        ptrdiff_t end
        ptrdiff_t stop

    enum: GRAM_TILE, PANEL, SPARSE_PANEL

    ctypedef struct Kernels:
        const char* name
        double (*dot)(const double*, const double*, ptrdiff_t) noexcept nogil
        double (*product_norm2)(const double*, const double*, ptrdiff_t) noexcept nogil
        double (*distance2)(const double*, const double*, ptrdiff_t) noexcept nogil
        void (*mix)(double, const double*, double, const double*, double*,
                    ptrdiff_t) noexcept nogil
        ptrdiff_t (*extreme)(const double*, ptrdiff_t, bint) noexcept nogil
        void (*shrink)(Shrink*, double, ptrdiff_t) noexcept nogil
        void (*dots)(const Lines*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*,
                     double*) noexcept nogil
        void (*combine)(const Lines*, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*,
                        double*) noexcept nogil
        void (*gather)(const Lines*, ptrdiff_t, ptrdiff_t, const ptrdiff_t*, ptrdiff_t,
                       double**) noexcept nogil
        void (*gram)(const double**, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*, const double*,
                     const double*, double*, double*) noexcept nogil
        void (*sparse_gram)(SparseColumn*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*, double*,
                            ptrdiff_t, double*) noexcept nogil
        void (*sparse_times_panel)(const ptrdiff_t*, const int*, const double*, ptrdiff_t,
                                   const double*, double*) noexcept nogil
        void (*panel_dots)(const ptrdiff_t*, const int*, ptrdiff_t, const double*, const double*,
                           double*) noexcept nogil
        LossSums (*loss)(const Loss*, const LossCall*, ptrdiff_t, ptrdiff_t) noexcept nogil


cdef extern from "kernels/pool.h" nogil:
    enum: MAX_TASKS
    ctypedef void (*Task)(void* context, int index, int count) noexcept nogil


cdef const Kernels* simd

cdef void parallel(Task task, void* context, int count) noexcept nogil
cdef double clock() noexcept nogil
cdef int check_signals() except -1 nogil

# Arrays of zeros with room for at least one entry, so that &a[0] is always legal.
cdef object reals(Py_ssize_t size)
cdef object integers(Py_ssize_t size)


cdef inline int task_count(double work, int threads) noexcept nogil:
    """How many threads to use on this many dense multiply-adds. Small work stays on one."""
    return <int>max(1.0, min(<double>min(threads, <int>MAX_TASKS), work / 40e3))


cdef inline Py_ssize_t share(Py_ssize_t size, int index, int count) noexcept nogil:
    """Where task `index` of `count` starts. Multiples of 8 keep tasks off each other's lines."""
    return size if index >= count else size * index // count // 8 * 8


cdef inline void copy(const double* source, double* target, Py_ssize_t n) noexcept nogil:
    if source != target:
        memcpy(target, source, n * sizeof(double))


cdef inline void clear(double* target, Py_ssize_t n) noexcept nogil:
    memset(target, 0, n * sizeof(double))


cdef inline void add(double scale, const double* x, double* target, Py_ssize_t n) noexcept nogil:
    simd.mix(scale, x, 1.0, target, target, n)


cdef inline void add_parts(const double* parts, int count, double* target,
                           Py_ssize_t n) noexcept nogil:
    """Add the private sums of `count` tasks, in a fixed order."""
    cdef int index
    for index in range(count):
        add(1.0, parts + index * n, target, n)
