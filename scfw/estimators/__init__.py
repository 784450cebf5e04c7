"""scikit-learn estimators whose fits carry a duality gap."""

try:
    from sklearn.utils.validation import validate_data as _validate_data  # new in 1.6
except ImportError as _error:
    raise ImportError(
        "scfw.estimators needs scikit-learn 1.6 or later: pip install 'scfw-solver[estimators]'"
    ) from _error

from ._logistic import L1BallLogisticRegression
from ._mixture import MixtureWeights
from ._poisson import NonnegativePoissonRegressor
from ._portfolio import LogOptimalPortfolio
from ._precision import SparsePrecision

__all__ = [
    "L1BallLogisticRegression",
    "LogOptimalPortfolio",
    "MixtureWeights",
    "NonnegativePoissonRegressor",
    "SparsePrecision",
]

# Pickles then name the public path, which stays put when private modules move.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name, _validate_data
