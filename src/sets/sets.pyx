"""The sets as the solvers see them: oracles, projections, faces and quadratic programs."""
cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, sqrt
from libc.stdint cimport uint64_t
from scipy.linalg.cython_blas cimport zherk
from scipy.linalg.cython_lapack cimport zheevd
from libc.string cimport memcmp

from .data cimport Atom, Basis
from .kernels cimport (Arena, Entries, GrowingCholesky, Lines, Shrink, Timer, axpy, check_signals,
                       clear, copy, from_array, is_past, random_below, reals, rescale, simd,
                       take_lowest, to_array)
from .objectives cimport Model

import numpy as np

include "region.pxi"
include "face.pxi"
include "pieces.pxi"
include "budget/axes.pxi"
include "budget/entries.pxi"
include "budget/knapsack.pxi"
include "budget/budget.pxi"
include "budget/face.pxi"
include "budget/active_set.pxi"
include "polyhedron/rows.pxi"
include "polyhedron/kinks.pxi"
include "polyhedron/system.pxi"
include "polyhedron/schur.pxi"
include "polyhedron/projection.pxi"
include "polyhedron/polyhedron.pxi"
include "polyhedron/face.pxi"
include "polyhedron/conjugate_basis.pxi"
include "polyhedron/active_set.pxi"
include "local_oracle.pxi"
include "curved.pxi"
include "spectraplex.pxi"
include "edges.pxi"
