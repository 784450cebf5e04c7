"""Objectives that are a sum over the entries of x, so that their Hessian is a diagonal."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import rel_entr

from .._core.objectives import Model
from .._storage.loss import Loss
from .._storage.matrices import IdentityData
from .._validation import arrays, labels
from .._validation.layout import Layout
from .._validation.types import ArrayLike, Floats, Shape
from .base import Needs, NoDimension, Objective, Traits, layout_at
from .linear import barrier_constant
from .losses import EntropyLoss, LogLoss

MANY_ENTRIES = 64  # none of them may be 0, and beyond this many a Hessian matrix does not pay


class SeparableObjective(Objective):
    """Its one parameter is a number, or has an entry for each of x's."""

    def __init__(self, name: str, value: Any) -> None:
        self._name, self._entries = name, arrays.finite(name, value)
        self._axes = labels.read(name, value)
        self._traits = Traits(wide_support=int(np.count_nonzero(self._entries)) > MANY_ENTRIES)

    def __repr__(self) -> str:
        shown = f"{self._entries.size} entries" if self._entries.ndim else f"{self._entries:g}"
        return f"{type(self).__name__}({shown})"

    @abstractmethod
    def _loss_of(self, entries: Floats) -> Loss: ...

    def _rows(self, n: int) -> tuple[IdentityData, Loss]:
        return IdentityData(n), self._loss_of(np.full(n, self._entries.reshape(-1)))

    def _arguments(self) -> dict[str, Any]:
        return {self._name: self._entries}

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        own = self._entries.shape
        if not own and shape is None:
            raise NoDimension(self)
        if not own or (len(own) == 1 < len(shape or ()) and math.prod(shape or ()) == own[0]):
            return Layout(shape or (1,))
        return Layout(own, self._axes[0].labels if len(self._axes) == 1 else None).labelled(
            self._axes
        )

    def _model(self, layout: Layout, needs: Needs) -> Model:
        if type(layout) is not Layout:
            raise ValueError(
                f"{self!r} acts on free real entries, but the variable is {layout.describe()}"
            )
        data, loss = self._rows(layout.size)
        model = data.model(loss, needs.threads)
        model.M, model.nu = self.M if self.nu < 4 and self.M is not None else math.nan, self.nu
        return model

    def _why_outside(self, x: Floats) -> str:
        (j,) = arrays.first(~(x > 0) & (self._rows(len(x))[1].w > 0))
        return f"entry {j} is {x[j]:.6g}, and must be positive"


class LogBarrier(SeparableObjective):
    """A weighted logarithmic barrier, for risk parity or a prior on proportions.

        f(x) = −Σⱼ wⱼ ln xⱼ

    Parameters
    ----------
    weights : float or array
        The w, which are not negative. A weight of 0 leaves its entry free. A single number takes
        its dimension from the rest of the problem.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3.

    See Also
    --------
    LogUtility : A barrier on the rows of Ax.

    Examples
    --------
    Risk parity holds independent assets in inverse proportion to their volatilities.

    >>> import scfw
    >>> parity = scfw.Quadratic([[1, 0], [0, 16]]) + scfw.LogBarrier(1)
    >>> x = scfw.minimize(parity, scfw.Nonnegative()).x
    >>> (x / x.sum()).round(3)
    array([0.8, 0.2])
    """

    def __init__(self, weights: ArrayLike) -> None:
        super().__init__("weights", weights)
        arrays.check_nonnegative("weights", self._entries)

    @property
    def M(self) -> float:
        """The constant of self-concordance: 2 / √w, for the least positive weight w."""
        return barrier_constant(self._entries.reshape(-1))

    def _loss_of(self, entries: Floats) -> Loss:
        return LogLoss(entries, np.sqrt(entries))


class RelativeEntropy(SeparableObjective):
    """The entropy of x relative to p.

        f(x) = Σⱼ xⱼ ln(xⱼ / pⱼ)

    Parameters
    ----------
    p : float or array
        Positive, with any sum. A single number takes its dimension from the rest of the problem.

    Attributes
    ----------
    nu : float
        The order of self-concordance of each entry's term, 4.

    See Also
    --------
    KL : The divergence of Wx.

    Examples
    --------
    The most even distribution that gives the first outcome at least a half:

    >>> import scfw
    >>> limits = [scfw.Simplex(), scfw.Box([0.5, 0, 0], 1)]
    >>> scfw.minimize(scfw.RelativeEntropy(1), limits).x.round(3)
    array([0.5 , 0.25, 0.25])
    """

    nu = 4.0

    def __init__(self, p: ArrayLike) -> None:
        super().__init__("p", p)
        arrays.check_nonnegative("p", self._entries, strict=True)
        self._traits = self._traits._replace(needs_orthant=True)

    @property
    def M(self) -> float:
        """The constant of self-concordance of each entry's term, 1."""
        return 1.0

    def _loss_of(self, entries: Floats) -> Loss:
        return EntropyLoss(np.ones(len(entries)), np.log(entries) - 1)

    def value(self, x: ArrayLike) -> float:
        """Evaluate the objective.

        Parameters
        ----------
        x : array
            An entry of 0 adds 0, though no solve goes there.

        Returns
        -------
        float
            f(x), or inf if an entry is negative.

        Examples
        --------
        >>> import scfw
        >>> round(scfw.RelativeEntropy([0.5, 0.5]).value([1, 0]), 3)  # ln 2
        0.693
        """
        point = layout_at(self, "x", x).read("x", x)
        return float(rel_entr(point.reshape(-1), self._entries.reshape(-1)).sum())
