"""The gap and the verdict; beside them the other reasons to stop, and the trace."""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt
from libc.string cimport memset

from .data cimport Atom, Basis, Minor
from .kernels cimport (Arena, GrowingCholesky, Timer, axpy, clear, clock, copy, is_past, reals,
                       rescale, simd, to_array)
from .objectives cimport Model, scramble
from .sets cimport FREE, HELD, LOOSE, Freedom, Polyhedron, Region

import numpy as np

include "certificate.pxi"
include "gradient_correction.pxi"
include "dual_bound.pxi"
include "curved_bound.pxi"
include "runaway.pxi"
include "progress.pxi"
include "recorder.pxi"
include "trail.pxi"
