"""Certified minimisation of self-concordant functions over convex sets."""

try:
    from ._core import kernels as _kernels
except ImportError as _error:
    if "SCFW_KERNELS" in str(_error):
        raise
    raise ImportError(
        f"scfw's compiled core is missing from {__path__[0]}. If that is the source checkout, it "
        "hides the installed package: run Python from another directory, or run `pytest` and not "
        "`python -m pytest`."
    ) from _error

from . import reference
from ._adapters.scipy_method.method import scipy_method
from ._objectives.d_optimal import DOptimal
from ._objectives.function import Function
from ._objectives.log_det import LogDet
from ._objectives.log_utility import LogUtility
from ._objectives.logistic import Logistic
from ._objectives.poisson import Poisson
from ._objectives.quadratic import Quadratic
from ._objectives.regression import KL, InversePower, LeastSquares
from ._objectives.separable import LogBarrier, RelativeEntropy
from ._objectives.tomography import Tomography
from ._objectives.total_variation import TotalVariation
from ._pickles.public import publish as _publish
from ._sets.boxes import Box, CappedSimplex, KSparse, Nonnegative
from ._sets.matrices import Birkhoff, NuclearBall, Spectraplex
from ._sets.norm_balls import LpBall, OrderedL1Ball
from ._sets.oracle import Oracle
from ._sets.penalty import L1
from ._sets.polytope import Polytope
from ._sets.product import Product
from ._sets.simplices import L1Ball, NonnegativeL1Ball, Simplex
from ._solve.minimize import minimize
from ._solve.path import PathResult, l1_path
from ._solve.result import ConvergenceWarning, Result, Status
from ._storage.convolution import Convolution

__version__ = "0.2.0"

__all__ = [
    "KL",
    "L1",
    "Birkhoff",
    "Box",
    "CappedSimplex",
    "ConvergenceWarning",
    "Convolution",
    "DOptimal",
    "Function",
    "InversePower",
    "KSparse",
    "L1Ball",
    "LeastSquares",
    "LogBarrier",
    "LogDet",
    "LogUtility",
    "Logistic",
    "LpBall",
    "Nonnegative",
    "NonnegativeL1Ball",
    "NuclearBall",
    "Oracle",
    "OrderedL1Ball",
    "PathResult",
    "Poisson",
    "Polytope",
    "Product",
    "Quadratic",
    "RelativeEntropy",
    "Result",
    "Simplex",
    "Spectraplex",
    "Status",
    "Tomography",
    "TotalVariation",
    "l1_path",
    "minimize",
    "reference",
    "scipy_method",
]

_publish(__name__)
del _kernels, _publish
