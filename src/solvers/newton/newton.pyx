"""The default methods: a working set and a kind of Newton direction in one loop."""
cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, M_SQRT2, NAN, copysign, fabs, isfinite, log, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcmp, memmove
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dposv, dpotrf, dpotri

from .certificate cimport (EVERY_BOUND, FARTHEST, NO_PASS, RUNNING, STALLED, TIME_LIMIT, UNBOUNDED,
                           Certificate, Progress)
from .data cimport Atom, Basis, Minor
from .kernels cimport (MAX_TASKS, SECANT_PAIRS, Arena, GrowingCholesky, Lines, Secant, SecantSums,
                       Timer, aligned, axpy, check_signals, clear, clock, copy, from_array,
                       integers, is_past, parallel, random_below, reals, rescale, simd,
                       take_lowest, task_count, task_start, to_array)
from .objectives cimport LinearModel, Model, Restriction, Segment, shorter_step
from .sets cimport Box, Face, Hessian, Polyhedron, QuadraticProgram, Region, unit_simplex

import numpy as np

include "constants.pxi"
include "working_set.pxi"
include "kept_hessian.pxi"
include "corrector.pxi"
include "face_cg.pxi"
include "projected.pxi"
include "quasi_newton.pxi"
include "dual_newton.pxi"
include "own_newton.pxi"
include "strategy.pxi"
include "loop.pxi"
include "column_lasso.pxi"
include "graphical_lasso.pxi"
include "mixture_block.pxi"
include "mixture_groups.pxi"
