"""scikit-learn's logistic regression, under the names that the installed version has."""

import math

from sklearn.linear_model import LogisticRegression

PARAMETERS = LogisticRegression().get_params()
# Version 1.10 deprecates C and liblinear.
COORDINATE_DESCENT = "newton-cd" if "alpha" in PARAMETERS else "liblinear"


def _regression(strength, **settings):
    if "alpha" in PARAMETERS:
        return LogisticRegression(alpha=strength, **settings)
    return LogisticRegression(C=1 / strength if strength else math.inf, **settings)


def unpenalised():
    return _regression(0, solver="newton-cholesky", tol=1e-12)


def lasso(alpha, total, **settings):
    """Version 1.8 deprecates `penalty`, without which earlier ones ignore l1_ratio."""
    settings |= {"penalty": "l1"} if PARAMETERS.get("penalty") == "l2" else {"l1_ratio": 1}
    return _regression(alpha * total, tol=1e-10, max_iter=10_000, random_state=0, **settings)
