"""Smoothed total variation."""

from __future__ import annotations

import math

from .._core import objectives
from .._validation import arrays, scalars
from .._validation.layout import Layout
from .._validation.types import Floats, Real, Shape, ShapeLike, Whole
from .base import Needs, Objective, Traits

EXTREME = 1e150  # the square of a smoothing beyond this, or its inverse, is no longer a float


class TotalVariation(Objective):
    """The smoothed total variation of an image.

        f(x) = Σ (√(‖∇x‖² + smoothing²) − smoothing)

    The sum is over pixels. ∇ is the forward difference along each axis, and 0 at the far edge.
    Added to a data term, it flattens noise and keeps edges. x has the image's shape.

    Parameters
    ----------
    shape : int or tuple of 1 to 3 ints
        The image's.
    smoothing : float
        Positive, in the units of x. Differences well below it cost their square, and those above
        it their size. About 1% of the brightest pixel serves; a smaller one takes longer.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 2.

    See Also
    --------
    Convolution : A blur, as the data term's matrix.
    Poisson : The data term for photon counts.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> round(scfw.TotalVariation((2, 2), smoothing=3).value([[0, 4], [0, 4]]), 6)
    4.0
    >>> counts = scfw.Poisson(np.eye(6), [9, 12, 9, 42, 37, 41])
    >>> scfw.minimize(counts + 0.3 * scfw.TotalVariation(6, 0.01), scfw.Nonnegative()).x.round()
    array([11., 11., 11., 36., 36., 36.])
    """

    nu = 2.0
    _traits = Traits(has_barrier=False, wide_support=True)

    def __init__(self, shape: Whole | ShapeLike, smoothing: Real) -> None:
        self.shape = arrays.image_shape("shape", shape)
        self.smoothing = scalars.positive("smoothing", smoothing)
        if not 1 / EXTREME <= self.smoothing <= EXTREME:
            raise ValueError(
                f"smoothing must be between {1 / EXTREME:g} and {EXTREME:g}, not {smoothing}; "
                "rescale the image"
            )

    def __repr__(self) -> str:
        return f"TotalVariation({self.shape}, {self.smoothing:g})"

    @property
    def M(self) -> float:
        """The constant of self-concordance, 1.5 √(axes + 1) / smoothing.

        A pixel's term has 1.5 / smoothing, and its differences have norm √(axes + 1).
        """
        return 1.5 * math.sqrt(len(self.shape) + 1) / self.smoothing

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        return Layout.of_image(self.shape, shape)

    def _model(self, layout: Layout, needs: Needs) -> objectives.Model:
        axes = [n for n in self.shape if n > 1]
        model = objectives.TotalVariation((1, 1, 1, *axes)[-3:], self.smoothing, needs.threads)
        model.M, model.nu = self.M, self.nu
        return model

    def _why_outside(self, x: Floats) -> str:
        return "the objective is not finite there"
