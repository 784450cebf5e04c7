"""The objectives as the solvers see them."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_SQRT2, NAN, fabs, isfinite, log, log1p, pow, sqrt
from libc.stddef cimport ptrdiff_t
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dsygst, dsygv

from .data cimport Atom, Basis, Minor, Matrix, from_columns
from .kernels cimport (MAX_TASKS, OP_CHANGE, OP_DERIVE, OP_FENCHEL, OP_INFIMUM, OP_SLOPE, OP_VALUE,
                       PANEL, Arena, Loss, LossCall, LossKernel, LossOp, LossSums, add_parts, axpy,
                       check_signals, clear, copy, from_array, gemm, integers, is_past, parallel,
                       reals, rescale, simd, task_count, task_start, to_array)
from .kernels cimport (TV_CHANGE, TV_DIAGONAL, TV_FENCHEL, TV_GRADIENT, TV_HESSP, TV_REROUTE,
                       TV_SLOPE, TV_VALUE, Variation, VariationOp)

import numpy as np
from .data import Dense

include "model.pxi"
include "segment.pxi"
include "span.pxi"
include "sum.pxi"
include "ridge.pxi"
include "quadratic.pxi"
include "row_loss.pxi"
include "linear_model.pxi"
include "sharded.pxi"
include "determinant.pxi"
include "sandwich.pxi"
include "log_det.pxi"
include "design.pxi"
include "total_variation.pxi"
include "black_box.pxi"
