"""Data that is known only through its products with vectors."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._core.data import Implicit, Matrix
from .._validation import arrays
from .._validation.types import Floats
from .matrices import Data, check_shape

Product = Callable[[Floats], Floats]

MISMATCH = 1e-5  # of a product's size: more is not rounding, even in float32
DOUBLE = 1e-11  # a product with less error than this, relatively, is taken to be in float64
SINGLE = float(np.finfo(np.float32).eps)
MARGIN = 2  # times the error that probes have shown
PROBES = 6  # of each product, to say how far it is from the other's transpose


def is_operator(value: Any) -> bool:
    return callable(getattr(value, "matvec", None)) and hasattr(value, "shape")


def as_operator(name: str, value: Any) -> LinearOperator:
    """SciPy's kind, from anything with matvec, rmatvec and shape."""
    check_shape(name, tuple(value.shape))
    if isinstance(value, LinearOperator):
        return value
    dtype = getattr(value, "dtype", None) or float
    operator = LinearOperator(
        value.shape, value.matvec, getattr(value, "rmatvec", None), dtype=dtype
    )
    operator.dims, operator.dimsd = getattr(value, "dims", None), getattr(value, "dimsd", None)
    return operator


def measure_rounding(*products: tuple[Product, int]) -> tuple[float, float]:
    """Bounds on a product's error: one over the norm of its result, one over that of its input.

    Both are 0 in float64. A dtype would not tell: a float32 matrix times a float64 vector is exact
    enough, and a function may round inside. So each product is asked how far it is from linear.
    """
    random, relative, absolute = np.random.default_rng(0), 0.0, 0.0
    for product, size in products:
        for v in (random.random(size), random.standard_normal(size)):
            image = product(v.copy())
            error = _norm(product(v * math.pi) / math.pi - image)
            if error > DOUBLE * _norm(image) > 0:
                relative, absolute = SINGLE, max(absolute, MARGIN * error / _norm(v))
    return relative, absolute


def rounding_caveat(name: str, rounding: tuple[float, float]) -> str:
    return any(rounding) * (
        f" {name} rounds its products as float32 does, and fun and gap allow for that; have it "
        "compute in float64, or raise rtol."
    )


def _norm(v: Floats) -> float:
    """Not by BLAS, whose threads would be left spinning during the solve."""
    size = float(np.abs(v).max())
    return size and size * math.sqrt(np.square(v / size).sum())


def _own_shape(operator: Any, name: str, size: int) -> tuple[int, ...] | None:
    """PyLops's operators know the shapes of the arrays that they take and give."""
    shape = getattr(operator, name, None)
    fits = isinstance(shape, tuple) and len(shape) > 1 and math.prod(shape) == size
    return tuple(map(int, shape)) if shape and fits else None


class OperatorData(Data):
    has_columns = False

    def __init__(self, name: str, operator: Any) -> None:
        if operator.dtype is not None and operator.dtype.kind == "c":
            raise ValueError(f"{name} must be real, but the operator's dtype is complex")
        self.name, self.operator = name, operator
        self.shape = m, n = (int(operator.shape[0]), int(operator.shape[1]))
        self.row_shape = _own_shape(operator, "dimsd", m)
        self.column_shape = _own_shape(operator, "dims", n)

    def check(self, first_row: int = 0) -> None:
        """The gap rests on the gradient, so a wrong rmatvec would certify a wrong answer."""
        try:
            left, right, size = self._pairings(1)
        except NotImplementedError as error:
            raise ValueError(f"{self.name} needs an rmatvec, its product with A.T") from error
        mismatch = abs(left.item() - right.item())
        if mismatch > MISMATCH * size:
            raise ValueError(self._not_transposed())
        if mismatch <= DOUBLE / 100 * size:  # in float32, they agree so well once in a million
            self.rounding = (0.0, 0.0)

    def _pairings(self, count: int) -> tuple[Floats, Floats, float]:
        """u @ matvec(x) and x @ rmatvec(u) for all pairs of random u and x; their typical size."""
        random = np.random.default_rng(0)
        u, x = (random.standard_normal((count, size)) for size in self.shape)
        back = np.array([self._adjoint(row.copy()) for row in u])
        forth = np.array([self._forward(row.copy()) for row in x])
        size = math.hypot(_norm(forth), _norm(back))
        return np.einsum("im,jm->ij", u, forth), np.einsum("in,jn->ij", back, x), size

    def _not_transposed(self) -> str:
        left, right, _ = self._pairings(PROBES)
        size = max(_norm(left), _norm(right))
        left, right = left / size, right / size
        text = (
            f"{self.name}.rmatvec is not the transpose of its matvec: for random x and u, "
            f"u @ matvec(x) and x @ rmatvec(u) differ by {100 * _norm(left - right):.3g}%"
        )
        factor = np.sum(left * right) / (np.sum(right * right) or 1.0)
        rest = _norm(left - factor * right) / (_norm(left) or 1.0)
        if factor and rest <= 10 * MISMATCH:
            return f"{text}; only its scale is wrong, so multiply rmatvec by {factor:.8g}"
        return (
            f"{text}, and by {100 * rest:.3g}% at the best scale. The gap needs the exact "
            "transpose, which an inverse or a back-projection such as iradon is not. Check flips "
            "and edges, use scfw.Convolution for a blur, or pass a projector as a sparse matrix"
        )

    @cached_property
    def rounding(self) -> tuple[float, float]:
        return measure_rounding((self._forward, self.shape[1]), (self._adjoint, self.shape[0]))

    def _forward(self, x: Floats) -> Floats:
        return arrays.returned(f"{self.name}.matvec", self.operator.matvec(x), self.shape[:1])

    def _adjoint(self, u: Floats) -> Floats:
        return arrays.returned(f"{self.name}.rmatvec", self.operator.rmatvec(u), self.shape[1:])

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        return Implicit(self._forward, self._adjoint, self.shape, threads, rounding=self.rounding)

    def raw(self) -> Any:
        return self.operator

    def row_sizes(self) -> Floats:
        """Roughly: the entries are out of reach."""
        probe = np.random.default_rng(0).standard_normal(self.shape[1])
        return np.maximum(np.abs(self.row_means), np.abs(self._forward(probe)))

    def row_norms(self) -> Floats:
        m, n = self.shape
        if m <= n:
            return np.array([np.linalg.norm(self._adjoint(np.eye(1, m, i)[0])) for i in range(m)])
        return np.sqrt(sum((self._forward(np.eye(1, n, j)[0]) ** 2 for j in range(n)), np.zeros(m)))

    def unit_rows(self) -> Data:
        scaling = sparse.linalg.aslinearoperator(sparse.diags_array(1 / self.row_divisors()))
        return OperatorData(self.name, scaling @ self.operator)
