"""CSR and CSC data with 32- or 64-bit indices, read in place."""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from .kernels cimport (add, add_parts, check_signals, clear, integers, parallel, reals,
                       task_count)
from .matrix cimport Matrix

import numpy as np

cdef enum:
    BLOCK = 2048    # terms summed before their total is banked
    ENTRY_COST = 4  # of one stored entry, in dense multiply-adds

include "sparse_loops.pxi"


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
    cdef double[::1] scratch
    cdef Py_ssize_t[::1] tallies
    cdef int32_t[::1] position

    def __init__(self, const Py_ssize_t[::1] starts, indices, const double[::1] values,
                 tuple shape, bint by_rows, int threads):
        """The structure must have passed inspect_indices. `values` is None if all are 1."""
        cdef const int32_t[::1] narrow
        cdef const int64_t[::1] wide
        self.m, self.n = shape
        self.by_rows, self.threads = by_rows, threads
        self.scratch, self.tallies, self.position = None, None, None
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

    cdef double* workspace(self, Py_ssize_t size) except NULL nogil:
        if self.scratch is None or self.scratch.shape[0] < size:
            with gil:
                self.scratch = reals(size)
        return &self.scratch[0]

    cdef int dot_lines(self, const double* v, double* out) except -1 nogil:
        cdef Product job = Product(self.data, self.n_lines, self.length, 0, v, out, NULL)
        parallel(dots_task, &job, task_count(self.pass_cost, self.threads))
        return check_signals()

    cdef int combine_lines(self, const double* c, double* out) except -1 nogil:
        cdef Product job = Product(self.data, self.n_lines, self.length, 0, c, out, NULL)
        job.block = min(self.n_lines, max(<Py_ssize_t>BLOCK, 8 * self.length))
        if job.block < self.n_lines:
            job.scratch = self.workspace(2 * self.tasks * (self.length + 16))
        else:
            job.scratch = self.workspace((self.tasks - 1) * self.length)
        parallel(combine_task, &job, self.tasks)
        add_parts(job.scratch, self.tasks - 1, out, self.length)
        return check_signals()

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        return self.dot_lines(x, out) if self.by_rows else self.combine_lines(x, out)

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        return self.combine_lines(u, out) if self.by_rows else self.dot_lines(u, out)

    cdef int column_norms2(self, const double* root, double* out) except -1 nogil:
        cdef Py_ssize_t line, p, row, column
        cdef double scaled
        clear(out, self.n)
        for line in range(self.n_lines):
            for p in range(self.data.starts[line], self.data.starts[line + 1]):
                row = line if self.by_rows else index_at(&self.data, p)
                column = index_at(&self.data, p) if self.by_rows else line
                scaled = root[row] * value_at(&self.data, p)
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

    cdef Matrix select(self, const Py_ssize_t[::1] columns, bint for_gram):
        if not for_gram and 4 * columns.shape[0] > 3 * self.n:
            return None
        if self.by_rows:
            return self.filter_rows(columns)
        return self.columns_by_rows(columns) if for_gram else self.take_columns(columns)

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

    cdef Sparse filter_rows(self, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t j, count = columns.shape[0]
        cdef Py_ssize_t[::1] offsets = integers(self.tasks + 1), starts = integers(self.m + 1)
        cdef int index
        cdef Filter job
        job.data, job.n_lines, job.length = self.data, self.m, self.n
        if self.tallies is None:
            self.tallies = integers(self.tasks * self.n)
            job.tallies = &self.tallies[0]
            with nogil:
                parallel(tally_task, &job, self.tasks)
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
        cdef Py_ssize_t j, p, filled = 0, count = columns.shape[0]
        cdef Py_ssize_t[::1] starts = integers(count + 1)
        cdef const Py_ssize_t* source = self.data.starts
        for j in range(count):
            starts[j + 1] = starts[j] + source[columns[j] + 1] - source[columns[j]]
        indices = np.empty(starts[count], np.int32)
        cdef int32_t[::1] at = indices
        cdef double[::1] values = np.empty(starts[count]) if self.data.values else None
        with nogil:
            for j in range(count):
                for p in range(source[columns[j]], source[columns[j] + 1]):
                    at[filled] = <int32_t>index_at(&self.data, p)
                    if self.data.values:
                        values[filled] = self.data.values[p]
                    filled += 1
        return Sparse(starts, indices, values, (self.m, count), False, self.threads)

    cdef Sparse columns_by_rows(self, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t i, j, p, slot, count = columns.shape[0]
        cdef Py_ssize_t[::1] starts = integers(self.m + 2)
        cdef const Py_ssize_t* source = self.data.starts
        with nogil:
            for j in range(count):
                for p in range(source[columns[j]], source[columns[j] + 1]):
                    starts[index_at(&self.data, p) + 2] += 1
            for i in range(self.m):
                starts[i + 2] += starts[i + 1]
        indices = np.empty(starts[self.m + 1], np.int32)
        cdef int32_t[::1] at = indices
        cdef double[::1] values = np.empty(len(indices)) if self.data.values else None
        with nogil:
            for j in range(count):  # starts[i + 1] runs from row i's start to its end
                for p in range(source[columns[j]], source[columns[j] + 1]):
                    i = index_at(&self.data, p)
                    slot = starts[i + 1]
                    starts[i + 1] = slot + 1
                    at[slot] = <int32_t>j
                    if self.data.values:
                        values[slot] = self.data.values[p]
        return Sparse(starts[:self.m + 1], indices, values, (self.m, count), True, self.threads)

    cdef double gram_cost(self, Py_ssize_t count) noexcept nogil:
        cdef double per_row = <double>self.data.starts[self.m] / self.m * count / self.n
        return self.pass_cost + ENTRY_COST * self.m * per_row * (per_row + 3) / 2

    cdef int gram(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* root,
                  const double* centre, const double* shift, double* out) except -1 nogil:
        cdef double cost = self.gram_cost(count)
        cdef int index, tasks = task_count(cost, self.threads)
        cdef Py_ssize_t a, b, burst = <Py_ssize_t>(2e8 / cost * self.m) + 8
        cdef Gram job = Gram(self.data, 0, 0, count, count * (count + 2) + 16,
                             self.positions(chosen, count), root, NULL)
        job.scratch = self.workspace(tasks * job.stride)
        clear(job.scratch, tasks * job.stride)
        while job.last < self.m:
            job.first, job.last = job.last, min(self.m, job.last + burst)
            parallel(gram_task, &job, tasks)
            check_signals()
        clear(out, count * count)
        for index in range(tasks):
            add(1.0, job.scratch + index * job.stride, out, count * count)
        for a in range(count):
            for b in range(a):
                out[a * count + b] += out[b * count + a]
        return 0
