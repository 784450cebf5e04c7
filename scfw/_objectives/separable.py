"""Objectives that are a sum over the entries of x, so that their Hessian is a diagonal."""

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
from .._validation.types import Floats, Shape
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
    """``-sum(weights * log(x))``. Weights are not negative; one of 0 leaves its entry free."""

    def __init__(self, weights: Any) -> None:
        super().__init__("weights", weights)
        arrays.check_nonnegative("weights", self._entries)

    @property
    def M(self) -> float:
        return barrier_constant(self._entries.reshape(-1))

    def _loss_of(self, entries: Floats) -> Loss:
        return LogLoss(entries, np.sqrt(entries))


class RelativeEntropy(SeparableObjective):
    """``sum(x * log(x / p))``, for a positive p. M and nu are those of each entry's term."""

    nu = 4.0

    def __init__(self, p: Any) -> None:
        super().__init__("p", p)
        arrays.check_nonnegative("p", self._entries, strict=True)
        self._traits = self._traits._replace(needs_orthant=True)

    @property
    def M(self) -> float:
        return 1.0

    def _loss_of(self, entries: Floats) -> Loss:
        return EntropyLoss(np.ones(len(entries)), np.log(entries) - 1)

    def value(self, x: Any) -> float:
        """f(x), or inf outside the domain. An entry of 0 adds 0, though no solve goes there."""
        point = layout_at(self, "x", x).read("x", x)
        return float(rel_entr(point.reshape(-1), self._entries.reshape(-1)).sum())
