"""Vectors in compact form, and the Matrix interface over each kind of storage."""
from libc.math cimport INFINITY, M_SQRT2, fabs, isfinite
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcmp, memcpy
from scipy.linalg.cython_blas cimport dgemm, dsyrk, sgemm, ssyrk

from .kernels cimport (GRAM_TILE, SPARSE_PANEL, Arena, Lines, SparseColumn, Summands, add_parts,
                       aligned, axpy, check_signals, clear, copy, from_array, gemm, integers,
                       is_past, parallel, reals, simd, task_count, task_start, to_array)

import numpy as np

include "atom.pxi"
include "basis.pxi"
include "symmetric.pxi"
include "matrix.pxi"
include "dense_gram.pxi"
include "dense.pxi"
include "sparse_loops.pxi"
include "sparse_copies.pxi"
include "sparse_gram.pxi"
include "sparse.pxi"
include "selection.pxi"
include "identity.pxi"
include "implicit.pxi"
include "convolution.pxi"
include "kronecker.pxi"
