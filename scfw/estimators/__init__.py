"""scikit-learn estimators whose fits carry a duality gap."""

try:
    from sklearn.utils.validation import validate_data as _validate_data  # new in 1.6
except ImportError as _error:
    raise ImportError(
        "scfw.estimators needs scikit-learn 1.6 or later: pip install 'scfw-solver[estimators]'"
    ) from _error

from .._pickles.public import publish as _publish
from ._logistic import L1BallLogisticRegression, L1LogisticRegression
from ._mixture import MixtureWeights
from ._poisson import L1PoissonRegressor, NonnegativePoissonRegressor
from ._portfolio import LogOptimalPortfolio
from ._precision import GraphicalLasso, SparsePrecision

__all__ = [
    "GraphicalLasso",
    "L1BallLogisticRegression",
    "L1LogisticRegression",
    "L1PoissonRegressor",
    "LogOptimalPortfolio",
    "MixtureWeights",
    "NonnegativePoissonRegressor",
    "SparsePrecision",
]

_publish(__name__)
del _publish, _validate_data
