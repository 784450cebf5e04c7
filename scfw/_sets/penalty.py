"""The l1 penalty."""

from __future__ import annotations

import math

import numpy as np

from .._core.kernels import value_range
from .._pickles.arguments import StoredByArguments
from .._validation import arrays, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array, ArrayLike, Floats, Real


class L1(StoredByArguments):
    """The weighted ℓ1 penalty, which `minimize` takes as ``penalty``.

        p(x) = alpha · Σⱼ wⱼ |xⱼ − cⱼ|

    The sum is over all entries if x is a matrix. It goes with no constraint or with any
    polyhedron, and with every method but "lloo".

    Parameters
    ----------
    alpha : float
        Not negative.
    weights : float or array, optional
        The w: not negative, and 1 by default. A weight of 0 spares its entry, such as an intercept.
    center : float or array, optional
        The c, such as the portfolio that is held now; 0 by default. Entries that rest there equal
        it exactly.

    See Also
    --------
    l1_path : Solves for many alphas.
    L1Ball : The same norm as a constraint.

    Examples
    --------
    The lasso moves each entry toward 0 by up to alpha.

    >>> import numpy as np, scfw
    >>> fit = scfw.LeastSquares(np.eye(2), [3, 0.5])
    >>> scfw.minimize(fit, penalty=scfw.L1(1)).x.round(3)
    array([2., 0.])
    """

    def __init__(
        self, alpha: Real, weights: ArrayLike | None = None, center: ArrayLike | None = None
    ) -> None:
        self.alpha = scalars.nonnegative("alpha", alpha)
        self.weights = None if weights is None else arrays.finite("weights", weights)
        self.center = None if center is None else arrays.finite("center", center)
        if self.weights is not None:
            arrays.check_nonnegative("weights", self.weights)
        shapes = {a.shape for a in (self.weights, self.center) if a is not None and a.ndim}
        if len(shapes) > 1:
            raise ValueError(
                f"weights and center differ in shape: {' and '.join(map(str, shapes))}"
            )
        self._shape = shapes.pop() if shapes else None
        self._axes = labels.match_vectors(weights=weights, center=center)

    def __repr__(self) -> str:
        given = (name for name in ("weights", "center") if getattr(self, name) is not None)
        return f"L1({self.alpha:g}" + "".join(f", {name}=..." for name in given) + ")"

    def value(self, x: ArrayLike) -> float:
        """Evaluate the penalty.

        Parameters
        ----------
        x : array
            The point.

        Returns
        -------
        float
            p(x), which is the penalty's part of a result's ``fun``.

        Examples
        --------
        >>> import scfw
        >>> scfw.L1(0.5, center=1).value([2, -2])
        2.0
        """
        point = arrays.finite("x", x)
        labels.match(labels.read("x", x), self._axes)
        layout = Layout(point.shape)
        fee, centre = self._packed(layout)
        return float(fee @ np.abs(layout.pack(point) - centre))

    def _spread(self, name: str, default: float, layout: Layout) -> Array:
        value = getattr(self, name)
        if value is None or not np.ndim(value):
            return layout.full(default if value is None else float(value))
        if name == "center":
            return layout.read(name, value)
        # The weights of a symmetric matrix need not be symmetric.
        return value if value.shape == layout.shape else Layout(layout.shape).read(name, value)

    def _packed(self, layout: Layout) -> tuple[Floats, Floats]:
        """The fee and the centre of each entry of the flat variable."""
        if layout.is_complex:
            raise ValueError("penalty is for real variables, but this one is complex")
        weights = layout.pack(self._spread("weights", 1.0, layout))
        if not self.alpha * value_range(weights)[1] < math.inf:
            raise ValueError("alpha times weights is too large for float64; rescale them")
        return self.alpha * weights, layout.pack(self._spread("center", 0.0, layout))

    def _unpack(self, flat: Floats, layout: Layout) -> Array:
        """Packing a symmetric matrix rounds its entries, but those at the centre must be exact."""
        x = layout.unpack(flat)
        if layout.is_symmetric and self.center is not None:
            centre = self._spread("center", 0.0, layout)
            return np.where(layout.unpack(1.0 * (flat == layout.pack(centre))) > 0, centre, x)
        return x
