"""Each objective's value, gradient and Hessian, straight from its formula."""

import math
from collections.abc import Callable

import numpy as np

from .._objectives.base import Combination, Objective
from .._objectives.d_optimal import DOptimal
from .._objectives.linear import LinearObjective
from .._objectives.log_det import LogDet
from .._objectives.poisson import Poisson
from .._objectives.quadratic import Quadratic
from .._objectives.separable import SeparableObjective
from .._objectives.total_variation import TotalVariation
from .._validation.types import Array, Floats


class _Twin:
    def __init__(self, source: Objective) -> None:
        self.source, self.nu = source, source.nu

    @property
    def M(self) -> float | None:
        return self.source.M

    def value(self, x: Array) -> float:
        return self.source.value(x)

    def gradient(self, x: Array) -> Array:
        return self.source.gradient(x)

    def hessp(self, x: Array, v: Array) -> Array:
        return self.source.hessp(x, v)

    def local_norm(self, x: Array, v: Array) -> float:
        return math.sqrt(max(float(np.vdot(v, self.hessp(x, v)).real), 0))

    def growth(self, x: Array, v: Array) -> float:
        """The rate in the bound on the curvature along v. For nu = 3 it is the paper's e."""
        M, length = self.M or 0.0, float(np.linalg.norm(v))
        if self.nu == 2:
            return M * length
        local_length = self.local_norm(x, v)
        return float(
            (self.nu - 2) / 2 * M * length ** (3 - self.nu) * local_length ** (self.nu - 2)
        )

    def standard_growth(self, x: Array, v: Array) -> float:
        """A rate for which the bound holds in the form that it has for nu = 3."""
        return self.growth(x, v) * (0.5 if self.nu == 2 else max(1.0, 1 / (self.nu - 2)))


class _Linear(_Twin):
    def __init__(self, source: LinearObjective) -> None:
        super().__init__(source)
        self.A, self.loss, self.l2 = source._data.raw(), source._loss, source._l2
        self.linear = np.zeros(self.A.shape[1]) if source._linear is None else source._linear
        self.offset = 0.0 if self.loss.offset is None else self.loss.offset

    def _flat(self, x: Array) -> Floats:
        return self.source._layout(np.shape(x)).pack(np.asarray(x))

    def _like(self, x: Array, flat: Floats) -> Array:
        return self.source._layout(np.shape(x)).unpack(flat)

    def _loss(self, z: Floats, order: int) -> Floats:
        """Each row's loss, or its first or second derivative."""
        return self.loss.formulas(z)[order]()

    def value(self, x: Array) -> float:
        flat = self._flat(x)
        z = self.A @ flat + self.offset
        if self.loss.has_barrier and ((z <= 0) & (self.loss.w > 0)).any():
            return math.inf
        penalty = self.linear @ flat + (self.l2 * flat) @ flat / 2
        return float(self._loss(z, 0).sum() + penalty + self.source._constant)

    def gradient(self, x: Array) -> Array:
        flat = self._flat(x)
        slopes = self._loss(self.A @ flat + self.offset, 1)
        return self._like(x, self.A.T @ slopes + self.linear + self.l2 * flat)

    def hessp(self, x: Array, v: Array) -> Array:
        curvatures = self._loss(self.A @ self._flat(x) + self.offset, 2)
        flat = self._flat(v)
        return self._like(x, self.A.T @ (curvatures * (self.A @ flat)) + self.l2 * flat)

    def local_norm(self, x: Array, v: Array) -> float:
        curvatures = self._loss(self.A @ self._flat(x) + self.offset, 2)
        flat = self._flat(v)
        return math.sqrt(curvatures @ (self.A @ flat) ** 2 + (self.l2 * flat) @ flat)

    def growth(self, x: Array, v: Array) -> float:
        if self.nu < 4:
            return super().growth(x, v)
        counted = self.loss.w > 0
        moves, z = (self.A @ self._flat(v))[counted], (self.A @ self._flat(x))[counted]
        return float(np.max(np.abs(moves) / z, initial=0))


class _Poisson(_Linear):
    source: Poisson

    def value(self, x: Array) -> float:
        faults = (rows.violation(self._flat(x)) for rows in self.source._nonnegative_rows)
        return math.inf if any(faults) else super().value(x)


class _Separable(_Twin):
    source: SeparableObjective

    def _loss(self, x: Array, order: int) -> Array:
        return self.source._rows(x.size)[1].formulas(x.reshape(-1))[order]().reshape(x.shape)

    def value(self, x: Array) -> float:
        outside = (np.ravel(x) <= 0) & (self.source._rows(np.size(x))[1].w > 0)
        return math.inf if outside.any() else float(self._loss(np.asarray(x), 0).sum())

    def gradient(self, x: Array) -> Array:
        return self._loss(np.asarray(x), 1)

    def hessp(self, x: Array, v: Array) -> Array:
        return np.asarray(self._loss(np.asarray(x), 2) * v)

    def growth(self, x: Array, v: Array) -> float:
        return super().growth(x, v) if self.nu < 4 else float(np.max(np.abs(v) / x))


class _Quadratic(_Twin):
    def __init__(self, source: Quadratic) -> None:
        super().__init__(source)
        self.Q = source._Q
        self.linear = np.zeros(self.Q.shape[0]) if source._linear is None else source._linear

    def value(self, x: Array) -> float:
        return float(np.vdot(x, self.hessp(x, x)) / 2 + np.vdot(self.linear, x))

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.hessp(x, x) + self.linear.reshape(np.shape(x)))

    def hessp(self, x: Array, v: Array) -> Array:
        return np.asarray(self.Q @ np.ravel(v)).reshape(np.shape(x))


class _TotalVariation(_Twin):
    source: TotalVariation

    def _differences(self, x: Array) -> Floats:
        image = np.reshape(x, self.source.shape)
        return np.array(
            [np.diff(image, axis=a, append=image.take([-1], a)) for a in range(image.ndim)]
        )

    def _gather(self, flows: Floats, x: Array) -> Array:
        """The transpose of _differences, in the shape of x."""
        parts = (np.diff(flow, axis=a, prepend=0) for a, flow in enumerate(flows))
        return np.reshape(-sum(parts), np.shape(x))

    def _lengths(self, d: Floats) -> Floats:
        return np.asarray(np.sqrt(np.square(d).sum(axis=0) + self.source.smoothing**2))

    def value(self, x: Array) -> float:
        return float((self._lengths(self._differences(x)) - self.source.smoothing).sum())

    def gradient(self, x: Array) -> Array:
        d = self._differences(x)
        return self._gather(d / self._lengths(d), x)

    def hessp(self, x: Array, v: Array) -> Array:
        d, e = self._differences(x), self._differences(v)
        r = self._lengths(d)
        return self._gather((e - d * (d * e).sum(axis=0) / r**2) / r, x)


class _Sum(_Twin):
    def __init__(self, source: Combination, twin_of: Callable[[Objective], _Twin]) -> None:
        super().__init__(source)
        self.terms = [(c, twin_of(term)) for c, term in source._terms]

    def value(self, x: Array) -> float:
        return sum(c * term.value(x) for c, term in self.terms)

    def gradient(self, x: Array) -> Array:
        return np.asarray(sum(c * term.gradient(x) for c, term in self.terms))

    def hessp(self, x: Array, v: Array) -> Array:
        return np.asarray(sum(c * term.hessp(x, v) for c, term in self.terms))

    def growth(self, x: Array, v: Array) -> float:
        """Without a constant for the whole, the term whose curvature grows fastest decides."""
        if self.M is not None and self.nu < 4:
            return super().growth(x, v)
        return max(
            term.growth(x, v) if term.nu == self.nu else term.standard_growth(x, v)
            for _, term in self.terms
        )


def _negative_log_det(matrix: Array) -> float:
    values = np.linalg.eigvalsh(matrix)
    return -float(np.log(values).sum()) if values[0] > 1e-15 * values[-1] else math.inf


class _LogDet(_Twin):
    source: LogDet

    def value(self, x: Array) -> float:
        return _negative_log_det(x) + float(np.vdot(self.source._S, x))

    def gradient(self, x: Array) -> Array:
        return self.source._S - np.linalg.inv(x)

    def hessp(self, x: Array, v: Array) -> Array:
        inverse = np.linalg.inv(x)
        return np.asarray(inverse @ v @ inverse)


class _DOptimal(_Twin):
    source: DOptimal

    def _information(self, x: Array) -> Array:
        V, prior = self.source._V, self.source._prior
        return np.asarray((V.T * x) @ V + (0 if prior is None else prior))

    def value(self, x: Array) -> float:
        return _negative_log_det(self._information(x)) + self.source._constant

    def gradient(self, x: Array) -> Array:
        V = self.source._V
        return np.asarray(-np.sum(V @ np.linalg.inv(self._information(x)) * V, axis=1))

    def hessp(self, x: Array, v: Array) -> Array:
        V = self.source._V
        solved = V @ np.linalg.inv(self._information(x))
        return np.asarray(np.sum(solved @ ((V.T * v) @ V) * solved, axis=1))


def objective(source: Objective) -> _Twin:
    """Make an objective's twin in plain NumPy, straight from its formula.

    Parameters
    ----------
    source : objective
        One of scfw's, or a sum of them.

    Returns
    -------
    object
        With the source's ``value``, ``gradient``, ``hessp``, ``local_norm``, ``M`` and ``nu``. Its
        methods take NumPy arrays, and do not check them.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> twin = scfw.reference.objective(scfw.LogBarrier([1, 3]))
    >>> twin.gradient(np.array([0.5, 0.5]))
    array([-2., -6.])
    """
    if isinstance(source, Combination):
        return _Sum(source, objective)
    return _Poisson(source) if isinstance(source, Poisson) else relaxed(source)


def relaxed(source: Objective) -> _Twin:
    """The twin that the methods see, in which only barriers limit the domain."""
    if isinstance(source, Combination):
        return _Sum(source, relaxed)
    if isinstance(source, SeparableObjective):
        return _Separable(source)
    if isinstance(source, Quadratic):
        return _Quadratic(source)
    if isinstance(source, LinearObjective):
        return _Linear(source)
    if isinstance(source, TotalVariation):
        return _TotalVariation(source)
    if isinstance(source, LogDet):
        return _LogDet(source)
    return _DOptimal(source) if isinstance(source, DOptimal) else _Twin(source)
