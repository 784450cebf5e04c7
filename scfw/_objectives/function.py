"""An objective of the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.objectives import BlackBox, Model
from .._sets.tolerances import ROUNDING
from .._validation import arrays, scalars
from .._validation.layout import Complex, Layout
from .._validation.types import Array, ArrayLike, Floats, Real, Shape
from .base import Needs, NoDimension, Objective


class Function(Objective):
    """A convex function of your own, given by Python callables.

        f(x) = fun(x),  ∇f(x) = jac(x)

    They receive x in the shape of x0, which is needed unless the set, the penalty or another term
    has a size. x is complex if x0 is, and the slope along v is then ``vdot(jac(x), v).real``. The
    gap is a true bound only if fun is convex and jac is its gradient.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` is the value, and may be inf outside the domain.
    jac : callable
        ``jac(x)`` is the gradient, in the shape of x.
    hessp : callable, optional
        ``hessp(x, v)`` is the Hessian applied to v. Without it, Newton methods difference jac.
    M : float, optional
        The constant of generalised self-concordance. Step "v1", method "lloo" and unbounded sets
        need both M and hessp.
    nu : float, default 3
        Its order, from 2 to 4.
    domain : callable, optional
        ``domain(x)`` says whether x is in the domain; fun is not called where it is not.

    See Also
    --------
    Oracle : A set of your own.
    scipy_method : Needs no gradient.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> w = np.array([1, 3])
    >>> barrier = scfw.Function(lambda x: -w @ np.log(x), lambda x: -w / x)
    >>> scfw.minimize(barrier, scfw.Simplex(), x0=[0.5, 0.5]).x.round(3)
    array([0.25, 0.75])
    """

    def __init__(
        self,
        fun: Callable[[Array], ArrayLike],
        jac: Callable[[Array], ArrayLike],
        hessp: Callable[[Array, Array], ArrayLike] | None = None,
        M: Real | None = None,
        nu: Real = 3,
        domain: Callable[[Array], ArrayLike] | None = None,
    ) -> None:
        self._fun, self._jac = scalars.function("fun", fun), scalars.function("jac", jac)
        self._hessp = scalars.function("hessp", hessp, optional=True)
        self._domain = scalars.function("domain", domain, optional=True)
        self._M = None if M is None else scalars.nonnegative("M", M)
        self.nu = scalars.real("nu", nu)
        if not 2 <= self.nu <= 4:
            raise ValueError(f"nu must be between 2 and 4, not {nu}")

    def __repr__(self) -> str:
        return f"Function({getattr(self._fun, '__name__', '...')})"

    @property
    def M(self) -> float | None:
        """The constant of self-concordance that was given, or None."""
        return self._M

    def _arguments(self) -> dict[str, Any]:
        names = ("fun", "jac", "hessp", "M", "domain")
        return {"nu": self.nu, **{name: getattr(self, "_" + name) for name in names}}

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        if shape is None:
            raise NoDimension(self)
        return (Complex if is_complex else Layout)(shape or (1,))

    def _model(self, layout: Layout, needs: Needs) -> Model:
        model = BlackBox(layout.size, _Calls(self, layout))
        if user := needs.constants or "without a bounded set, the gap" * needs.dual_bound:
            given = {"M": self.M, "hessp": self._hessp}
            missing = " and ".join(name for name, value in given.items() if value is None)
            if missing:
                raise ValueError(f"{user} needs the Function's {missing}")
        if user or self.M == 0:  # a quadratic needs only one Hessian
            model.M, model.nu = self.M or 0.0, self.nu
        return model

    def _why_outside(self, x: Floats) -> str:
        return "fun returned inf or NaN there" + (", or domain said no" if self._domain else "")


def _real_if_close(value: Array) -> Array:
    """A trace of Hermitian products, for one, is real only to rounding."""
    is_complex = np.abs(value.imag) > ROUNDING * np.maximum(np.abs(value.real), 1)
    return value if is_complex.any() else value.real


class _Calls:
    """The user's functions on flat vectors, with their answers checked."""

    def __init__(self, function: Function, layout: Layout) -> None:
        self.function, self.layout = function, layout
        self.hessp = None if function._hessp is None else self._hessp
        self.saw_nan = False

    def value(self, flat: Floats) -> float:
        x, domain = self.layout.unpack(flat), self.function._domain
        if domain is not None and not np.all(domain(x)):
            return math.inf
        # Trial points may lie on or past the domain's edge, and that is no cause for a warning.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            answer = self.function._fun(x)
        if not isinstance(answer, float):
            if np.ma.is_masked(answer):
                raise ValueError("fun returned a masked value; return inf outside the domain")
            try:
                array = np.asarray(answer)
            except ValueError as error:
                raise ValueError("fun returned ragged rows, not one real number") from error
            if self.layout.is_complex and array.dtype.kind == "c":
                array = _real_if_close(array)
            if array.size != 1 or array.dtype.kind not in "fiub":
                found = f"shape {array.shape}" if array.size != 1 else repr(answer)
                raise ValueError(f"fun returned {found}, where one real number was expected")
            answer = array.item()
        if answer == -math.inf:
            raise ValueError("fun returned -inf, so there is no minimum")
        if math.isnan(answer):
            self.saw_nan = True
            if domain is not None:
                raise ValueError("fun returned NaN at a point that domain accepts")
            return math.inf
        return float(answer)

    def gradient(self, flat: Floats) -> Floats:
        return self._pack("jac", self.function._jac(self.layout.unpack(flat)))

    def _hessp(self, flat: Floats, v: Floats) -> Floats:
        unpack = self.layout.unpack
        return self._pack("hessp", self.function._hessp(unpack(flat), unpack(v)))

    def _pack(self, name: str, answer: Any) -> Floats:
        array = arrays.returned(name, answer, self.layout.shape, complex_ok=True)
        if array.dtype.kind == "c" and not self.layout.is_complex:
            raise ValueError(
                f"{name} returned an array of {array.dtype}, where real numbers were expected; "
                "return its .real, or pass a complex x0 if the variable is complex"
            )
        return self.layout.pack(array)

    def explain_stall(self) -> None:
        if self.saw_nan:
            raise ValueError(
                "fun returned NaN, and the solve could not get past it; return inf outside the "
                "domain, or pass domain="
            )
