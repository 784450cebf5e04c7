# What the first layer offers: vector kernels, threads, memory, and a few numerical routines.
from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset


cdef extern from "kernels/kernels.h" nogil:
    ctypedef struct Lines:
        const char* base
        ptrdiff_t stride
        const double** table
        bint single

    ctypedef struct Loss:
        const double* w
        const double* y
        double constant

    ctypedef enum LossOp:
        OP_VALUE, OP_INFIMUM, OP_DERIVE, OP_CHANGE, OP_SLOPE, OP_FENCHEL

    ctypedef struct LossCall:
        LossOp op
        const double* z
        const double* d
        double* u
        double* sqrt_curvature
        double t, floor

    ctypedef struct LossSums:
        double first, second
        bint outside

    ctypedef struct LossKernel:
        const char* name
        bint has_barrier
        LossSums (*run)(const Loss*, const LossCall*, ptrdiff_t, ptrdiff_t) noexcept nogil

    ctypedef struct Entries:
        (double*) lower, upper, cost, fee, centre

    ctypedef struct Shrink:
        const double* point
        const double* inverse_metric
        const double* cost
        const double* lower
        const double* upper
        const double* fee
        const double* centre
        double* out
        double used, rate

    ctypedef struct SparseColumn:
        const int32_t* rows
        const double* values
        ptrdiff_t begin, end, stop

    ctypedef struct Summands:
        const double** lines
        double* weights
        ptrdiff_t count, stride

    ctypedef enum VariationOp:
        TV_GRADIENT, TV_HESSP, TV_DIAGONAL, TV_VALUE, TV_CHANGE, TV_SLOPE, TV_FENCHEL, TV_REROUTE

    ctypedef struct Variation:
        VariationOp op
        ptrdiff_t shape[3]
        double smoothing, weight, t
        (const double*) x, v, across
        double* out

    enum: SECANT_PAIRS

    ctypedef struct Secant:
        (const double*) start, last_g, lower, upper
        (double*) x, previous, g
        ptrdiff_t varying
        float* scaling
        float* s[SECANT_PAIRS]
        float* y[SECANT_PAIRS]
        int pairs
        double step
        double[SECANT_PAIRS] s_factor, y_factor

    ctypedef struct SecantSums:
        double slope, largest, size
        double[SECANT_PAIRS] sq, yq, sy
        double yy[SECANT_PAIRS][SECANT_PAIRS]

    enum: GRAM_TILE, PANEL, SPARSE_PANEL

    ctypedef struct Kernels:
        const char* name
        double (*dot)(const double*, const double*, ptrdiff_t) noexcept nogil
        double (*product_norm2)(const double*, const double*, ptrdiff_t) noexcept nogil
        double (*distance2)(const double*, const double*, ptrdiff_t) noexcept nogil
        void (*axpby)(double, const double*, double, const double*, double*,
                      ptrdiff_t) noexcept nogil
        ptrdiff_t (*extreme)(const double*, ptrdiff_t, bint) noexcept nogil
        void (*shrink)(Shrink*, double, ptrdiff_t) noexcept nogil
        double (*fees)(Entries, const double*, ptrdiff_t) noexcept nogil
        void (*bound_slopes)(Entries, const double*, double*, ptrdiff_t) noexcept nogil
        bint (*corner)(Entries, const double*, double*, ptrdiff_t) noexcept nogil
        void (*dots)(const Lines*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*,
                     double*) noexcept nogil
        void (*combine)(const Lines*, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*,
                        double*) noexcept nogil
        void (*gather)(const Lines*, ptrdiff_t, ptrdiff_t, const ptrdiff_t*, ptrdiff_t,
                       double**) noexcept nogil
        void (*gram)(const double**, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*, const double*,
                     const double*, double*, double*) noexcept nogil
        double (*weigh)(const double*, const double*, const double*, double, ptrdiff_t, double*,
                        float*) noexcept nogil
        void (*sparse_gram)(SparseColumn*, ptrdiff_t, ptrdiff_t, ptrdiff_t, const double*, double*,
                            ptrdiff_t, double*) noexcept nogil
        void (*sparse_times_panel)(const ptrdiff_t*, const int*, const double*, ptrdiff_t,
                                   const double*, double*) noexcept nogil
        void (*panel_dots)(const ptrdiff_t*, const int*, ptrdiff_t, const double*, const double*,
                           double*) noexcept nogil
        const LossKernel* losses
        void (*weighted_sum)(const Summands*, ptrdiff_t, ptrdiff_t, bint, double*,
                             ptrdiff_t) noexcept nogil
        LossSums (*variation)(const Variation*, ptrdiff_t, ptrdiff_t, double*) noexcept nogil
        void (*secant_step)(const Secant*, ptrdiff_t, ptrdiff_t, SecantSums*) noexcept nogil
        void (*secant_learn)(const Secant*, ptrdiff_t, ptrdiff_t, SecantSums*) noexcept nogil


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
# Copies, so that Python code never sees a solver's own memory.
cdef object to_array(const double* values, Py_ssize_t n)
cdef int from_array(object array, double* out, Py_ssize_t n) except -1

# out = left @ right, or left.T @ right, for C-ordered blocks; adds to out if `accumulate`.
cdef void gemm(const double* left, const double* right, double* out, int rows, int inner,
               int columns, bint transposed, bint accumulate) noexcept nogil
# Reorders items so that those of lowest key come first, up to a total weight of `goal`: all of
# items[:count], and `remainder` of the weight of items[count] if there is one. Returns count.
# Ties go to the lower item; a NULL weight is 1. Takes linear time on average.
cdef Py_ssize_t take_lowest(Py_ssize_t* items, Py_ssize_t size, const double* key,
                            const double* weight, double goal, double* remainder) noexcept nogil


cdef class Arena:
    """Owns vectors that start on cache lines, until it is freed itself."""
    cdef list owned

    cdef double* empty(self, Py_ssize_t size) except NULL
    cdef double* zeros(self, Py_ssize_t size) except NULL
    cdef Py_ssize_t* integers(self, Py_ssize_t size) except NULL
    # The entries of a contiguous float64 array of this size, in place. NULL for None.
    cdef const double* view(self, object array, Py_ssize_t size) except? NULL


cdef class Timer:
    cdef double deadline

    # Cheap enough for inner loops. Also lets Ctrl-C through.
    cdef int expired(self) except -1 nogil


cdef class GrowingCholesky:
    """The factor L of H[members][:, members], kept up to date as members come and go."""
    cdef Py_ssize_t size, capacity
    cdef Arena arena
    cdef Py_ssize_t* members
    cdef Py_ssize_t* firsts  # each row is 0 before this column, so banded matrices are cheap
    cdef double* entries
    cdef int threads  # more than 1 only while BLAS is held to one

    # Make room for this many members.
    cdef int reserve(self, Py_ssize_t capacity) except -1
    # `hessian_row` is H[member]. Its pivot is raised to `floor` if rounding has eaten it.
    cdef void append(self, Py_ssize_t member, const double* hessian_row,
                     double floor) noexcept nogil
    # Append those that the caller has listed in members[size:goal], from the k x k `hessian` and
    # with floors[member]. Returns 0 if a pivot has come out below -floor.
    cdef int extend(self, Py_ssize_t goal, const double* hessian, Py_ssize_t k,
                    const double* floors) except -1 nogil
    cdef bint finish_row(self, Py_ssize_t first, double floor) noexcept nogil
    cdef void remove(self, Py_ssize_t position) noexcept nogil
    # Each member becomes names[member], or leaves if that is -1. Where a new start is the cheaper,
    # others leave with them.
    cdef void rename(self, const Py_ssize_t* names) noexcept nogil
    # v = inverse(L) @ v
    cdef void forward(self, double* v) noexcept nogil
    # v = inverse(L.T) @ v
    cdef void backward(self, double* v) noexcept nogil


cdef inline bint is_past(double deadline) noexcept nogil:
    return deadline < INFINITY and clock() >= deadline


cdef inline double* aligned(void* address) noexcept nogil:
    """The next start of a cache line, at most 7 entries on."""
    return <double*>((<size_t>address + 63) & ~<size_t>63)


cdef inline Py_ssize_t random_below(uint64_t* state, Py_ssize_t count) noexcept nogil:
    """Knuth's linear congruential generator. Callers seed it, so that every run is alike."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <Py_ssize_t>((state[0] >> 32) * <uint64_t>count >> 32)


cdef inline int task_count(double work, int threads) noexcept nogil:
    """How many threads to use on this many dense multiply-adds. Small work stays on one."""
    cdef double worth_waking = 40e3  # a task's least work: about ten times the cost of handing over
    return <int>max(1.0, min(<double>min(threads, <int>MAX_TASKS), work / worth_waking))


cdef inline Py_ssize_t task_start(Py_ssize_t size, int index, int count) noexcept nogil:
    """Where task `index` of `count` starts. Multiples of 8 keep tasks off each other's lines."""
    return size if index >= count else size * index // count // 8 * 8


cdef inline void copy(const double* source, double* target, Py_ssize_t n) noexcept nogil:
    if source != target:
        memcpy(target, source, n * sizeof(double))


cdef inline void clear(double* target, Py_ssize_t n) noexcept nogil:
    memset(target, 0, n * sizeof(double))


cdef inline void axpy(double scale, const double* x, double* target, Py_ssize_t n) noexcept nogil:
    simd.axpby(scale, x, 1.0, target, target, n)


cdef inline void rescale(double scale, const double* x, double* out, Py_ssize_t n) noexcept nogil:
    simd.axpby(scale, x, 0.0, x, out, n)


cdef inline void add_parts(const double* parts, int count, double* target,
                           Py_ssize_t n) noexcept nogil:
    """Add the private sums of `count` tasks, in a fixed order."""
    cdef int index
    for index in range(count):
        axpy(1.0, parts + index * n, target, n)
