# Runs one of the kernels in kernels/losses/ over the rows, on threads.

cdef const double ROW_COST = 8  # in dense multiply-adds

cdef enum:
    CACHED_STRETCH = 2048  # rows that stay in cache between getting their offset and their slope


ctypedef struct LossJob:
    const LossKernel* kernel
    const Loss* terms
    LossCall call
    Py_ssize_t m
    LossSums sums[MAX_TASKS]


cdef void loss_task(void* context, int index, int count) noexcept nogil:
    cdef LossJob* job = <LossJob*>context
    cdef Py_ssize_t first = task_start(job.m, index, count)
    cdef Py_ssize_t last = task_start(job.m, index + 1, count)
    cdef Py_ssize_t end
    if not (job.call.op == OP_DERIVE and job.call.d):
        job.sums[index] = job.kernel.run(job.terms, &job.call, first, last)
        return
    job.sums[index] = LossSums(0, 0, False)
    while first < last:
        end = min(last, first + CACHED_STRETCH)
        axpy(1.0, job.call.d + first, <double*>job.call.z + first, end - first)
        job.sums[index].outside |= job.kernel.run(job.terms, &job.call, first, end).outside
        first = end


cdef const LossKernel* find_kernel(str name) except NULL:
    cdef const LossKernel* kernel = simd.losses
    while kernel.name:
        if kernel.name == name.encode():
            return kernel
        kernel += 1
    raise ValueError(f"there is no loss {name!r} in this build")


def has_barrier(str name):
    """Whether this loss needs z > 0 in the rows that have weight."""
    return find_kernel(name).has_barrier


cdef class RowLoss:
    def __init__(self, str name, w, y, double constant, int threads):
        self.kernel, self.m, self.arena = find_kernel(name), len(w), Arena()
        self.terms = Loss(self.arena.view(w, self.m), self.arena.view(y, self.m), constant)
        self.tasks = task_count(ROW_COST * self.m, threads)

    cdef LossSums run(self, LossCall call) noexcept nogil:
        cdef LossJob job
        cdef int index
        job.kernel, job.terms, job.call, job.m = self.kernel, &self.terms, call, self.m
        parallel(loss_task, &job, self.tasks)
        for index in range(1, self.tasks):
            job.sums[0].first += job.sums[index].first
            job.sums[0].second += job.sums[index].second
            job.sums[0].outside |= job.sums[index].outside
        return job.sums[0]
