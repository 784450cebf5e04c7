"""Type aliases, and what public arguments accept.

Modules with public names postpone their annotations, so that `help` shows these short names.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy import typing as npt
from scipy.optimize import OptimizeResult

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
    from pandas import Series as Series
else:  # pandas is optional, and slow to import
    DataFrame = Annotated[object, "pandas.DataFrame"]
    Series = Annotated[object, "pandas.Series"]

Floats: TypeAlias = npt.NDArray[np.float64]
Array: TypeAlias = npt.NDArray[Any]  # real or complex
Shape: TypeAlias = tuple[int, ...]


class Sparse(Protocol):
    """A SciPy sparse matrix or array."""

    @property
    def nnz(self) -> int: ...


class Operator(Protocol):
    """Such as a LinearOperator. As an objective's data it needs `rmatvec` too."""

    @property
    def shape(self) -> Sequence[int]: ...

    def matvec(self, x: Any, /) -> object: ...


class AuthorsProblem(Protocol):
    """What every policy needs of a problem that was written for the paper's code."""

    def val(self, x: Any, /) -> object: ...

    def grad(self, x: Any, /) -> object: ...

    def linear_oracle(self, grad: Any, /) -> object: ...


Real: TypeAlias = SupportsFloat
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]  # a Real that is kept as given
Whole: TypeAlias = Number  # 1e5 counts
Flag: TypeAlias = bool | int | np.bool_ | np.integer[Any]

# Type checkers take a list whose rows mix ints and floats for a list of objects.
ArrayLike: TypeAlias = npt.ArrayLike | Sequence[object] | Sparse | Real
MatrixLike: TypeAlias = ArrayLike | Operator
ShapeLike: TypeAlias = Sequence[Whole] | Array

Method: TypeAlias = Literal["auto", "fw", "lloo", "away", "pairwise", "newton", "prox_newton"]
Step: TypeAlias = Literal["v1", "v2", "line_search", "standard", "monotone"]
Options: TypeAlias = Mapping[str, Real | None]
Callback: TypeAlias = Callable[[OptimizeResult], object]
