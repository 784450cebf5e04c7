"""f(x) = loss(A x + offset) + linear @ x + l2 / 2 * x @ x, tracked through z = A x + offset."""
from libc.math cimport INFINITY, fabs, sqrt

from .atom cimport Atom
from .bridge cimport from_array, to_array
from .dense cimport from_columns
from .kernels cimport (LOSS_ENTROPY, LOSS_LOG, LOSS_LOGISTIC, LOSS_POWER, LOSS_SQUARE, MAX_TASKS,
                       OP_CHANGE, OP_DERIVE, OP_SLOPE, OP_VALUE, add, clear, copy, parallel, reals,
                       share, simd, task_count)

import numpy as np

cdef object empty = np.empty
cdef dict KINDS = {"log": LOSS_LOG, "logistic": LOSS_LOGISTIC, "square": LOSS_SQUARE,
                   "entropy": LOSS_ENTROPY, "power": LOSS_POWER}


ctypedef struct LossJob:
    const Loss* terms
    LossCall call
    Py_ssize_t m
    LossSums sums[MAX_TASKS]


cdef void loss_task(void* context, int index, int count) noexcept nogil:
    cdef LossJob* job = <LossJob*>context
    job.sums[index] = simd.loss(job.terms, &job.call, share(job.m, index, count),
                                share(job.m, index + 1, count))


cdef class RowLoss:
    def __init__(self, str kind, const double[::1] w, const double[::1] y, double constant,
                 int threads):
        """kernels/losses.h says what w, y and the constant mean for each kind."""
        if w.shape[0] != y.shape[0]:
            raise ValueError("w and y differ in length")
        self.owners, self.m = (w, y), w.shape[0]
        self.terms = Loss(KINDS[kind], &w[0], &y[0], constant)
        self.tasks = task_count(8.0 * self.m, threads)

    cdef LossSums run(self, LossCall call) noexcept nogil:
        cdef LossJob job
        cdef int index
        job.terms, job.call, job.m = &self.terms, call, self.m
        parallel(loss_task, &job, self.tasks)
        for index in range(1, self.tasks):
            job.sums[0].first += job.sums[index].first
            job.sums[0].second += job.sums[index].second
            job.sums[0].outside |= job.sums[index].outside
        return job.sums[0]


cdef class LinearModel(Model):
    def __init__(self, Matrix matrix, RowLoss loss, const double[::1] offset,
                 const double[::1] linear, double l2, LinearModel lender=None):
        """A restriction borrows the scratch space of the model that it came from."""
        cdef double[::1] space
        cdef Py_ssize_t step
        Model.__init__(self, matrix.n)
        if (loss.m != matrix.m or (offset is not None and offset.shape[0] != matrix.m)
                or (linear is not None and linear.shape[0] != matrix.n)):
            raise ValueError("the terms of the objective do not fit its data")
        self.matrix, self.loss, self.offset, self.linear, self.l2 = matrix, loss, offset, linear, l2
        self.lifted, self.images, self.exact, self.takes_anchor = empty(self.n), {}, True, True
        self.local = loss.terms.kind in (LOSS_LOG, LOSS_ENTROPY, LOSS_POWER)
        if lender is None:
            # Vectors that start on cache lines are read in whole ones.
            step = (loss.m + 7) // 8 * 8 + 24
            space = empty(5 * step + 8)
            space = space[(-<Py_ssize_t>&space[0] & 63) // 8:]
            self.z, self.u = space[:loss.m], space[step:step + loss.m]
            self.root = space[2 * step:2 * step + loss.m]
            self.image = space[3 * step:3 * step + loss.m]
            self.dz = space[4 * step:4 * step + loss.m]
        else:
            self.z, self.u, self.root = lender.z, lender.u, lender.root
            self.image, self.dz = lender.image, lender.dz
            self.keeps_root, self.has_root = True, lender.has_root

    cdef int derive(self) noexcept nogil:
        self.has_root = self.keeps_root
        cdef double* root = &self.root[0] if self.keeps_root else NULL
        return not self.loss.run(
            LossCall(OP_DERIVE, &self.z[0], NULL, &self.u[0], root, 0, 0)).outside

    cdef void need_root(self) noexcept nogil:
        """Curvatures cost extra, so they are kept up only for solvers that have asked once."""
        self.keeps_root = True
        if not self.has_root:
            self.derive()

    cdef int place(self, const double* x, const double* image) except -1 nogil:
        copy(x, &self.x[0], self.n)
        copy(image, &self.z[0], self.loss.m)
        if self.offset is not None:
            add(1.0, &self.offset[0], &self.z[0], self.loss.m)
        return self.derive()

    cdef int move_to(self, const double* x) except -1 nogil:
        cdef Py_ssize_t j = 0
        while j < self.n and x[j] == 0:
            j += 1
        if j < self.n:
            self.matrix.multiply(x, &self.z[0])
        else:
            clear(&self.z[0], self.loss.m)
        return self.place(x, &self.z[0])

    def py_place(self, x, image):
        """py_move_to, for a caller who already has A @ x."""
        from_array(x, &self.x[0], self.n)
        from_array(image, &self.z[0], self.loss.m)
        self.placed = True
        return bool(self.place(&self.x[0], &self.z[0]))

    def py_rows(self):
        """z, and at z the loss's derivative and the root of its second."""
        self.need_root()
        return (to_array(&self.z[0], self.loss.m), to_array(&self.u[0], self.loss.m),
                to_array(&self.root[0], self.loss.m))

    cdef double value(self) except? -1 nogil:
        cdef double value = self.loss.run(
            LossCall(OP_VALUE, &self.z[0], NULL, NULL, NULL, 0, 0)).first
        if self.linear is not None:
            value += simd.dot(&self.linear[0], &self.x[0], self.n)
        if self.l2:
            value += self.l2 / 2 * simd.dot(&self.x[0], &self.x[0], self.n)
        return value

    cdef void add_penalty_gradient(self, double* out) noexcept nogil:
        if self.linear is not None:
            add(1.0, &self.linear[0], out, self.n)
        if self.l2:
            add(self.l2, &self.x[0], out, self.n)

    cdef int gradient(self, double* out) except -1 nogil:
        self.matrix.multiply_transposed(&self.u[0], out)
        self.add_penalty_gradient(out)
        return 0

    cdef double gradient_dot_x(self) noexcept nogil:
        """Without a pass."""
        cdef double total = simd.dot(&self.u[0], &self.z[0], self.loss.m)
        if self.offset is not None:
            total -= simd.dot(&self.u[0], &self.offset[0], self.loss.m)
        if self.linear is not None:
            total += simd.dot(&self.linear[0], &self.x[0], self.n)
        if self.l2:
            total += self.l2 * simd.dot(&self.x[0], &self.x[0], self.n)
        return total

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.need_root()
        self.matrix.multiply_twice(&self.root[0], v, &self.dz[0], out)
        if self.l2:
            add(self.l2, v, out, self.n)
        return 0

    cdef int hessian(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* normal,
                     double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* shift = NULL
        if normal and self.offset is None:
            # Columns that all resemble z, as price ratios do, keep their digits once centred.
            for j in range(count):
                self.lifted[j] = normal[chosen[j]]
            shift = &self.lifted[0]
        self.need_root()
        self.matrix.gram(chosen, count, &self.root[0], &self.z[0], shift, out)
        for j in range(count):
            out[j * count + j] += self.l2
        return 0

    cdef int scaling(self, double* out) except -1 nogil:
        cdef Py_ssize_t j
        self.need_root()
        if self.matrix.column_norms2(&self.root[0], out):
            for j in range(self.n):
                out[j] += self.l2
            return 1
        # For non-negative data the Hessian's row sums bound it from above.
        for j in range(self.n):
            self.lifted[j] = 1
        self.hessp(&self.lifted[0], out)
        for j in range(self.n):
            if out[j] < 0:
                return 0
        return 1

    cdef int aim(self, Atom target, double pull) except -1 nogil:
        cdef Py_ssize_t k, m = self.loss.m
        cdef double cost = 0
        cdef double* image = &self.image[0] if pull else &self.dz[0]
        Model.aim(self, target, pull)
        for k in range(target.count):
            cost += self.matrix.column_cost(target.index[k])
        if cost < self.matrix.pass_cost / 3 or (target.count == 1 and cost < INFINITY):
            clear(image, m)
            for k in range(target.count):
                self.matrix.add_column(target.index[k], target.value[k], image)
        else:
            target.write(&self.lifted[0])
            self.matrix.multiply(&self.lifted[0], image)
        if pull:
            if self.offset is not None:
                add(pull, &self.offset[0], image, m)
            simd.mix(1.0, image, -pull, &self.z[0], &self.dz[0], m)
        return 0

    cdef double curvature(self) except? -1 nogil:
        self.need_root()
        cdef double curvature = simd.product_norm2(&self.root[0], &self.dz[0], self.loss.m)
        if self.l2:
            curvature += self.l2 * simd.dot(&self.d[0], &self.d[0], self.n)
        return curvature

    cdef double growth(self, double curvature) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double fastest = 0
        if self.loss.terms.kind != LOSS_ENTROPY:
            return Model.growth(self, curvature)
        # With nu = 4 the rows' constants give none for their sum, so ask the rows themselves.
        for i in range(self.loss.m):
            if self.loss.terms.w[i] and fabs(self.dz[i]) > fastest * self.z[i]:
                fastest = fabs(self.dz[i]) / self.z[i]
        return fastest

    cdef double penalty_slope(self) noexcept nogil:
        cdef double slope = 0
        if self.linear is not None:
            slope += simd.dot(&self.linear[0], &self.d[0], self.n)
        if self.l2:
            slope += self.l2 * simd.dot(&self.x[0], &self.d[0], self.n)
        return slope

    cdef double change(self, double t, double floor) except? -1 nogil:
        cdef LossSums sums = self.loss.run(
            LossCall(OP_CHANGE, &self.z[0], &self.dz[0], &self.u[0], NULL, t, floor))
        if sums.outside or sums.first != sums.first:
            return INFINITY
        if self.l2:
            sums.first += self.l2 / 2 * t * t * simd.dot(&self.d[0], &self.d[0], self.n)
        return sums.first + t * self.penalty_slope()

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef LossSums sums = self.loss.run(
            LossCall(OP_SLOPE, &self.z[0], &self.dz[0], NULL, NULL, t, 0))
        cdef double ridge = self.l2 * simd.dot(&self.d[0], &self.d[0], self.n) if self.l2 else 0
        curvature[0] = sums.second + ridge
        if sums.outside or sums.first != sums.first:
            return INFINITY
        return sums.first + self.penalty_slope() + t * ridge

    cdef int advance(self, double t) except -1 nogil:
        self.point_at(t, &self.x[0])
        simd.mix(1 - t * self.pull, &self.z[0], t, &self.image[0] if self.pull else &self.dz[0],
                 &self.z[0], self.loss.m)
        return self.derive()

    cdef Model restrict(self, Basis basis, const double[::1] weights, bint for_hessian):
        cdef Matrix block = None
        cdef double[::1] linear = None
        if basis.orthonormal:
            if for_hessian or basis.columns is not self.selected:
                self.selection = None  # freed before the next is made
                self.selection = self.matrix.select(basis.index, for_hessian)
            block, self.selected = self.selection, basis.columns
            if block is not None and basis.vectors:
                block = self.with_anchor(block, basis, weights)
        elif self.l2 == 0:
            block = self.vertex_images(basis)
        if block is None:
            return Model.restrict(self, basis, weights, for_hessian)
        if self.linear is not None:
            linear = reals(basis.size)
            basis.reduce(&self.linear[0], &linear[0])
        cdef LinearModel part = LinearModel(block, self.loss, self.offset, linear, self.l2, self)
        copy(&weights[0], &part.x[0], part.n)
        part.exact = not basis.vectors
        part.share = block.pass_cost / self.matrix.pass_cost if basis.orthonormal else 0
        return part

    cdef Matrix vertex_images(self, Basis basis):
        known = self.images
        self.images = {
            id(vertex): known.get(id(vertex)) or (vertex, self.matrix.matvec(vertex))
            for vertex in basis.vectors
        }
        return from_columns([pair[1] for pair in self.images.values()], self.loss.m,
                            self.matrix.threads)

    cdef Matrix with_anchor(self, Matrix block, Basis basis, const double[::1] weights):
        """The anchor's image is what the other columns leave of z, which saves a pass."""
        cdef Py_ssize_t m = self.loss.m
        cdef double[::1] image = empty(m)
        cdef double weight = weights[block.n]
        with nogil:
            block.multiply(&weights[0], &image[0])
            simd.mix(1 / weight, &self.z[0], -1 / weight, &image[0], &image[0], m)
            if self.offset is not None:
                add(-1 / weight, &self.offset[0], &image[0], m)
        if not (weight * sqrt(simd.dot(&image[0], &image[0], m))
                > 1e-3 * sqrt(simd.dot(&self.z[0], &self.z[0], m))):  # too many digits cancelled
            image = self.matrix.matvec(basis.vectors[0])
        return block.append(image)

    cdef int adopt(self, Model part, const double* x) except -1 nogil:
        cdef bint exact
        if part.rough:  # only a LinearModel has a share, and it has kept our z up
            copy(x, &self.x[0], self.n)
            self.keeps_root, self.has_root = True, (<LinearModel>part).has_root
            return 1
        with gil:
            exact = isinstance(part, LinearModel) and (
                (<LinearModel>part).exact or (self.images == {} and part.x[part.n - 1] == 0))
        if not exact:
            return self.move_to(x)
        self.keeps_root = True
        (<LinearModel>part).matrix.multiply(&part.x[0], &self.z[0])
        return self.place(x, &self.z[0])
