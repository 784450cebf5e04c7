# f(x) = loss(A x + offset), tracked through z = A x + offset and u = loss'(z).

# An anchor's image that is less than this part of z has lost too many digits to the subtraction.
cdef const double LEAST_ANCHOR = 1e-3
cdef const double EDGE = 1e-12  # of the largest row: a smaller one may be all rounding


cdef class LinearModel(Model):
    def __init__(self, Matrix matrix, RowLoss loss, offset, LinearModel lender=None):
        """A restriction shares the rows' vectors with the model that it came from."""
        cdef Py_ssize_t step = (loss.m + 7) // 8 * 8 + 24  # staggered, to fall on other cache sets
        if loss.m != matrix.m:
            raise ValueError("the terms of the objective do not fit its data")
        Model.__init__(self, matrix.n)
        self.matrix, self.loss, self.images = matrix, loss, {}
        self.sketched = [] if lender is None else lender.sketched
        self.traits.takes_anchor, self.traits.has_barrier = True, loss.kernel.has_barrier
        self.traits.separable, self.traits.threads = matrix.is_diagonal, matrix.threads
        self.traits.is_image = matrix.squares is not None
        if lender is None:
            self.z, self.offset = self.arena.empty(4 * step), self.arena.view(offset, loss.m)
        else:
            self.arena.owned.append(lender.arena)
            self.z, self.offset = lender.z, lender.offset
            self.keeps_curvature, self.has_curvature = True, lender.has_curvature
        self.u, self.sqrt_curvature = self.z + step, self.z + 2 * step
        self.dz = self.z + 3 * step

    cdef int derive(self, const double* offset=NULL) noexcept nogil:
        self.has_curvature = self.keeps_curvature
        cdef double* out = self.sqrt_curvature if self.keeps_curvature else NULL
        return not self.loss.run(LossCall(OP_DERIVE, self.z, offset, self.u, out, 0, 0)).outside

    cdef void need_curvature(self) noexcept nogil:
        """Curvatures cost extra, so they are kept up only for solvers that have asked once."""
        self.keeps_curvature = True
        if not self.has_curvature:
            self.derive()

    cdef void sample_curvature(self) noexcept nogil:
        """For this point only."""
        cdef bint kept = self.keeps_curvature
        self.need_curvature()
        self.keeps_curvature = kept

    cdef int need_lifted(self) except -1 nogil:
        if not self.lifted:
            with gil:
                self.lifted = self.arena.empty(self.n)
        return 0

    cdef int add_offset(self) noexcept nogil:
        """Finish an evaluation that has put A @ x in z."""
        self.fresh = True
        return self.derive(self.offset)

    cdef int evaluate(self) except -1 nogil:
        cdef Py_ssize_t j = 0
        while j < self.n and self.x[j] == 0:
            j += 1
        if j < self.n:
            self.matrix.multiply(self.x, self.z)
        else:
            clear(self.z, self.loss.m)
        return self.add_offset()

    cdef bint is_fresh(self) noexcept nogil:
        return self.fresh

    cdef double value(self) except? -1 nogil:
        cdef double value = self.loss.run(LossCall(OP_VALUE, self.z, NULL, NULL, NULL, 0, 0)).first
        return value + self.uncertainty()

    cdef double uncertainty(self) noexcept nogil:
        cdef Py_ssize_t m = self.loss.m
        if not self.matrix.relative_error:
            return 0
        cdef double image2 = (simd.distance2(self.z, self.offset, m) if self.offset
                              else simd.dot(self.z, self.z, m))
        cdef double error = (self.matrix.relative_error * sqrt(image2)
                             + self.matrix.absolute_error * sqrt(simd.dot(self.x, self.x, self.n)))
        self.sample_curvature()  # at an exact fit, the slopes alone would allow nothing
        cdef double stiffest = self.sqrt_curvature[simd.extreme(self.sqrt_curvature, m, True)]
        return error * (sqrt(simd.dot(self.u, self.u, m)) + stiffest * stiffest * error / 2)

    cdef double infimum(self) except? -1 nogil:
        return self.loss.run(LossCall(OP_INFIMUM, self.z, NULL, NULL, NULL, 0, 0)).first

    cdef double deviance(self, double value) except? -1 nogil:
        """A bare logarithm has no infimum. Its rows count as rates, scaled to fit best."""
        cdef Py_ssize_t i
        cdef double total = 0, infimum = self.infimum()
        if infimum > -INFINITY:
            return value - infimum
        for i in range(self.loss.m):
            total += self.z[i]
        cdef double weight = -simd.dot(self.u, self.z, self.loss.m)
        if not total > 0:
            return DWARFS * weight
        self.loss.terms.constant += weight / total
        infimum = self.infimum()
        self.loss.terms.constant -= weight / total
        return DWARFS * min(weight, value + weight - infimum)

    cdef int gradient(self, double* out) except -1 nogil:
        return self.matrix.multiply_transposed(self.u, out)

    cdef double gradient_dot_x(self) noexcept nogil:
        """Without a pass."""
        cdef double total = simd.dot(self.u, self.z, self.loss.m)
        return total - simd.dot(self.u, self.offset, self.loss.m) if self.offset else total

    cdef int hessp(self, const double* v, double* out) except -1 nogil:
        self.need_curvature()
        return self.matrix.multiply_twice(self.sqrt_curvature, v, self.dz, out)

    cdef int hessian(self, Minor block, const double* normal) except -1 nogil:
        if self.matrix.is_diagonal:
            return Model.hessian(self, block, normal)
        self.need_curvature()
        return self.gram(block, normal, self.z, self.sqrt_curvature)

    cdef int sketch(self, Minor block, const double* normal) except -1 nogil:
        cdef const double[::1] z, sqrt_curvature
        if self.matrix.is_diagonal:
            return Model.sketch(self, block, normal)
        self.need_curvature()
        with gil:
            if not block.known:
                self.sketched[:] = (to_array(self.z, self.loss.m),
                                    to_array(self.sqrt_curvature, self.loss.m))
            z, sqrt_curvature = self.sketched
        return self.gram(block, normal, &z[0], &sqrt_curvature[0])

    cdef int gram(self, Minor block, const double* normal, const double* z,
                  const double* sqrt_curvature) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* shift = NULL
        if normal and not self.offset:
            # Columns that all resemble z, as price ratios do, keep their digits once centred.
            self.need_lifted()
            for j in range(block.count):
                self.lifted[j] = normal[block.chosen[j]]
            shift = self.lifted
        return self.matrix.gram(block, sqrt_curvature, z, shift)

    cdef double product_cost(self, Py_ssize_t count) noexcept nogil:
        return 2 * (self.matrix.selection_cost(count) + self.loss.m)

    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        if self.matrix.is_diagonal:
            return Model.sketch_cost(self, count, known)
        return self.matrix.gram_cost(count, known)

    cdef int diagonal(self, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef const double* sqrt_curvature = self.sqrt_curvature
        cdef double* curvature = self.dz
        self.sample_curvature()
        if self.matrix.squares is not None:
            for j in range(self.loss.m):
                curvature[j] = sqrt_curvature[j] * sqrt_curvature[j]
            self.matrix.squares.multiply_transposed(curvature, out)
            return 1
        if self.matrix.column_norms2(self.sqrt_curvature, out):
            return 1
        # For non-negative data the Hessian's row sums bound it from above.
        self.need_lifted()
        for j in range(self.n):
            self.lifted[j] = 1
        self.hessp(self.lifted, out)
        return out[simd.extreme(out, self.n, False)] >= 0

    cdef int brighten(self, double* rise, bint only_barrier) except -1 nogil:
        """Under a barrier each row rises by its own size, which scales all of Poisson's
        counts / z alike. Otherwise the rows rise as they would with all of x.
        """
        cdef Py_ssize_t i
        cdef double[::1] weighted
        cdef double* dual = self.dz
        cdef const double* move = self.z
        if not self.traits.has_barrier:
            if only_barrier:
                return 0
            with gil:
                weighted = reals(self.loss.m)
            for i in range(self.n):
                rise[i] = 1
            self.matrix.multiply(rise, self.dz)
            move, dual = self.dz, &weighted[0]
        self.sample_curvature()
        for i in range(self.loss.m):
            dual[i] = self.sqrt_curvature[i] * (self.sqrt_curvature[i] * move[i])
        self.matrix.multiply_transposed(dual, rise)
        return 1

    cdef double brightening_cost(self, double t) except? -1 nogil:
        if t == 0:
            return 0
        rescale(t, self.z if self.traits.has_barrier else self.dz, self.dz, self.loss.m)
        cdef LossSums sums = self.loss.run(
            LossCall(OP_FENCHEL, self.z, self.dz, self.u, NULL, 0, 0))
        if not self.traits.has_barrier:
            rescale(1 / t, self.dz, self.dz, self.loss.m)
        return sums.first if sums.first >= 0 >= sums.second and not sums.outside else INFINITY

    cdef Segment segment(self):
        return LinearSegment(self)

    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian):
        cdef Matrix block
        if self.matrix.is_diagonal:
            return Model.restrict(self, basis, weights, for_hessian)
        if basis.orthonormal:
            if for_hessian or basis.columns is not self.selected:
                self.selection = None  # freed before the next is made
                self.selection = self.matrix.select(basis, for_hessian)
            block, self.selected = self.selection, basis.columns
            if block is None:
                return Model.restrict(self, basis, weights, for_hessian)
            if basis.vectors:
                block = self.with_anchor(block, basis, weights)
        else:
            block = self.vertex_images(basis)
        cdef LinearRestriction result = restriction(
            LinearRestriction, self, LinearModel(block, self.loss, None, self), weights)
        if self.matrix.selection_cost(0) == 0:  # an operator's columns are products
            result.exact_columns = basis.index.shape[0]
        result.relative_cost = block.pass_cost / self.matrix.pass_cost if basis.orthonormal else 0
        return result

    cdef Matrix vertex_images(self, Basis basis):
        known = self.images
        self.images = {
            id(vertex): known.get(id(vertex)) or (vertex, self.matrix.matvec(vertex))
            for vertex in basis.vectors
        }
        return from_columns([pair[1] for pair in self.images.values()], self.loss.m,
                            self.matrix.threads)

    cdef Matrix with_anchor(self, Matrix block, Basis basis, const double* weights):
        """The anchor's image is what the other columns leave of z, which saves a pass."""
        cdef Py_ssize_t m = self.loss.m
        cdef double[::1] image = np.empty(m)
        cdef double weight = weights[block.n]
        with nogil:
            block.multiply(weights, &image[0])
            simd.axpby(1 / weight, self.z, -1 / weight, &image[0], &image[0], m)
            if self.offset:
                axpy(-1 / weight, self.offset, &image[0], m)
        if not (weight * sqrt(simd.dot(&image[0], &image[0], m))
                > LEAST_ANCHOR * sqrt(simd.dot(self.z, self.z, m))):
            image = self.matrix.matvec(basis.vectors[0])
        return block.append(image)

    def split_rows(self):
        return self, None

    def py_move_to(self, x, image=None):
        if image is None:
            return Model.py_move_to(self, x)
        from_array(x, self.x, self.n)
        from_array(image, self.z, self.loss.m)
        inside, self.fresh = bool(self.add_offset()), False
        return inside

    def py_rows(self):
        """z and u."""
        return to_array(self.z, self.loss.m), to_array(self.u, self.loss.m)


cdef class LinearRestriction(Restriction):
    cdef Py_ssize_t exact_columns  # the first ones: the data's own, and not products

    cdef int commit(self, bint keep_drift) except -1 nogil:
        cdef Py_ssize_t j
        if keep_drift:
            (<LinearModel>self.whole).has_curvature = (<LinearModel>self.part).has_curvature
            (<LinearModel>self.whole).keeps_curvature = True
            (<LinearModel>self.whole).fresh = False
            return 1
        for j in range(self.exact_columns, self.part.n):
            if self.part.x[j] != 0:
                return self.whole.evaluate()
        (<LinearModel>self.whole).keeps_curvature = True
        (<LinearModel>self.part).matrix.multiply(self.part.x, (<LinearModel>self.whole).z)
        if not (<LinearModel>self.whole).add_offset():
            return 0
        return self.whole.evaluate() if is_at_edge(<LinearModel>self.whole) else 1


cdef bint is_at_edge(LinearModel rows) noexcept nogil:
    """Whether the most curved row may be in the domain only by the order of its sum."""
    cdef Py_ssize_t m = rows.loss.m
    return rows.traits.has_barrier and (rows.z[simd.extreme(rows.sqrt_curvature, m, True)]
                                        < EDGE * fabs(rows.z[simd.extreme(rows.z, m, True)]))


cdef class LinearSegment(Segment):
    cdef LinearModel rows
    cdef Matrix matrix
    cdef Py_ssize_t m
    cdef double* image  # where z would be at the target; only for a contraction

    def __init__(self, LinearModel model):
        Segment.__init__(self, model)
        self.rows, self.matrix, self.m = model, model.matrix, model.loss.m

    cdef int prepare(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double cost = 0
        if self.contraction and not self.image:
            with gil:
                self.image = self.arena.empty(self.m)
        cdef double* image = self.image if self.contraction else self.rows.dz
        for k in range(self.target.count):
            cost += self.matrix.column_cost(self.target.index[k])
        if cost < self.matrix.pass_cost / 3 or (self.target.count == 1 and cost < INFINITY):
            clear(image, self.m)
            for k in range(self.target.count):
                self.matrix.add_column(self.target.index[k], self.target.value[k], image)
        else:
            self.target.write(self.scratch)
            self.matrix.multiply(self.scratch, image)
        if self.contraction:
            if self.rows.offset:
                axpy(self.contraction, self.rows.offset, image, self.m)
            simd.axpby(1.0, image, -self.contraction, self.rows.z, self.rows.dz, self.m)
        return 0

    cdef int follow(self, double t) except -1 nogil:
        simd.axpby(1 - t * self.contraction, self.rows.z, t,
                   self.image if self.contraction else self.rows.dz, self.rows.z, self.m)
        self.rows.fresh = False
        return self.rows.derive()

    cdef LossSums sweep(self, LossOp op, double t, double floor) noexcept nogil:
        cdef LossSums sums = self.rows.loss.run(
            LossCall(op, self.rows.z, self.rows.dz, self.rows.u, NULL, t, floor))
        if sums.outside or sums.first != sums.first:
            sums.first = INFINITY
        return sums

    cdef double change(self, double t, double floor) except? -1 nogil:
        return self.sweep(OP_CHANGE, t, floor).first

    cdef double slope(self, double t, double* curvature) except? -1 nogil:
        cdef LossSums sums = self.sweep(OP_SLOPE, t, 0)
        curvature[0] = sums.second
        return sums.first

    cdef double fenchel_gap(self) except? -1 nogil:
        cdef LossSums sums = self.sweep(OP_FENCHEL, 0, 0)
        return sums.first if sums.second <= 0 else INFINITY

    cdef double curvature(self) except? -1 nogil:
        self.rows.need_curvature()
        return simd.product_norm2(self.rows.sqrt_curvature, self.rows.dz, self.m)

    cdef double growth(self, double curvature) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double fastest = 0
        cdef const double* dz = self.rows.dz
        if self.model.M == self.model.M:
            return Segment.growth(self, curvature)
        # An entropy's rows have constants that give none for their sum, so ask the rows themselves.
        for i in range(self.m):
            if self.rows.loss.terms.w[i] and fabs(dz[i]) > fastest * self.rows.z[i]:
                fastest = fabs(dz[i]) / self.rows.z[i]
        return fastest
