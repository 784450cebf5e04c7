"""The paper's methods in plain NumPy: slow, short, and a check on the compiled core.

Only the validation of arguments, the start, the estimates of constants and the handling of negative
Poisson rates are shared with it.
"""

from .._pickles.public import publish as _publish
from ._methods import minimize
from ._objectives import objective
from ._sets import constraint

__all__ = ["constraint", "minimize", "objective"]

_publish(__name__)
del _publish
