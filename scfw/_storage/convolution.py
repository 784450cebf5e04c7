"""The blur of an image by a point spread function."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args, overload

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._core.data import Matrix
from .._host.threads import default_threads
from .._validation import arrays, scalars
from .._validation.types import Array, ArrayLike, Floats, MatrixLike, Operator, ShapeLike, Whole
from .blurs import Blur, cheapest_blur, squared_blur
from .operators import OperatorData

Mode: TypeAlias = Literal["reflect", "constant", "wrap"]
MODES = get_args(Mode)


class _OnImages(LinearOperator):  # type: ignore[misc]
    """Its products take an image in its own shape too, and then give one."""

    image_shape: tuple[int, ...]

    @overload
    def dot(self, x: Operator | float) -> LinearOperator: ...
    @overload
    def dot(self, x: ArrayLike) -> Array: ...
    def dot(self, x: MatrixLike) -> Array | LinearOperator:
        """Multiply as a ``LinearOperator`` does, or blur an image in its own shape.

        Parameters
        ----------
        x : array, LinearOperator or float
            An image, flat or in its shape, or a matrix whose columns are flat images.

        Returns
        -------
        ndarray or LinearOperator
            The product. It is an operator if x is an operator or a number.

        Examples
        --------
        >>> import scfw
        >>> scfw.Convolution([[1, 2]], (1, 3), "constant").dot([[0, 1, 0]])
        array([[1., 2., 0.]])
        """
        return self.matvec(np.asarray(x)) if self._is_image(x) else super().dot(x)

    def matvec(self, x: ArrayLike) -> Array:
        """Blur an image.

        Parameters
        ----------
        x : array
            The image, flat or in its shape.

        Returns
        -------
        ndarray
            The blurred image, in the shape of x.

        Examples
        --------
        >>> import scfw
        >>> scfw.Convolution([1, 2, 3], 3, "constant").matvec([0, 1, 0])
        array([1., 2., 3.])
        """
        return self._matvec(np.asarray(x)) if self._is_image(x) else super().matvec(x)

    def rmatvec(self, x: ArrayLike) -> Array:
        """Apply the blur's transpose.

        Parameters
        ----------
        x : array
            An image, flat or in its shape.

        Returns
        -------
        ndarray
            The product, in the shape of x.

        Examples
        --------
        >>> import scfw
        >>> scfw.Convolution([1, 2, 3], 3, "constant").rmatvec([0, 1, 0])
        array([3., 2., 1.])
        """
        return self._rmatvec(np.asarray(x)) if self._is_image(x) else super().rmatvec(x)

    def _is_image(self, x: Any) -> bool:
        return not isinstance(x, LinearOperator) and np.shape(x) == self.image_shape


class Convolution(_OnImages):
    """The ``LinearOperator`` that blurs an image as ``scipy.ndimage.convolve`` does.

        blurred[i] = Σₖ psf[k] x[i + len(psf) // 2 − k],  along each axis

    Its transpose is exact in every mode. It is computed by one-dimensional passes if the kernel is
    separable or of low rank, by a direct sum, or by FFT, whichever is the cheapest.

    As an objective's data, it gives the counts, the background and x the image's shape.

    Parameters
    ----------
    psf : array
        The point spread function, with as many axes as the image. It may have any size and any
        signs, and is not normalised.
    shape : int or tuple of 1 to 3 ints
        The image's. The operator's own ``shape`` is (n, n), for an image of n pixels.
    mode : {"reflect", "constant", "wrap"}, default "reflect"
        How the image goes on past its edges: mirrored, as 0, or periodically.

    See Also
    --------
    Poisson : The likelihood of photon counts.
    TotalVariation : The term that keeps noise out of a photograph.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> blur = scfw.Convolution([[0.25, 0.5, 0.25]], (2, 5))
    >>> stars = np.array([[0, 0, 8, 0, 0], [4, 0, 0, 0, 0]])
    >>> blur @ stars
    array([[0., 2., 4., 2., 0.],
           [3., 1., 0., 0., 0.]])
    >>> scfw.minimize(scfw.Poisson(blur, blur @ stars), scfw.Nonnegative()).x.round(2)
    array([[0., 0., 8., 0., 0.],
           [4., 0., 0., 0., 0.]])
    """

    def __init__(self, psf: ArrayLike, shape: Whole | ShapeLike, mode: Mode = "reflect") -> None:
        self._shape = arrays.image_shape("shape", shape)
        self._mode = scalars.choice("mode", mode, MODES)
        self._psf = arrays.finite("psf", psf)
        if self._psf.ndim != len(self._shape):
            raise ValueError(
                f"psf must have as many axes as the image, but its shape is {self._psf.shape} and "
                f"the image's is {self._shape}; give it a length of 1 along an axis without blur"
            )
        self._psf.flags.writeable = False
        super().__init__(np.dtype(float), (math.prod(self._shape),) * 2)

    @property
    def psf(self) -> Floats:
        """The point spread function, which cannot be changed."""
        return self._psf

    @property
    def image_shape(self) -> tuple[int, ...]:  # type: ignore[override]
        """The shape of the image."""
        return self._shape

    @property
    def mode(self) -> str:
        """How the image goes on past its edges."""
        return self._mode

    def __repr__(self) -> str:
        return f"Convolution(psf of shape {self._psf.shape}, {self._shape}, {self._mode!r})"

    def __reduce__(self) -> Any:
        if type(self) is not Convolution:
            return super().__reduce__()
        return Convolution, (self._psf, self._shape, self._mode)

    @cached_property
    def _blur(self) -> Blur:
        return cheapest_blur(self._psf, self._shape, self._mode)

    @cached_property
    def _squares(self) -> Blur:
        return squared_blur(self._psf, self._shape, self._mode)

    def _matvec(self, x: Array) -> Array:
        return _product(self._blur.core(default_threads()).matvec, x)

    def _rmatvec(self, x: Array) -> Array:
        return _product(self._blur.core(default_threads()).rmatvec, x)

    def _adjoint(self) -> LinearOperator:
        return _Transposed(self)

    _transpose = _adjoint


class _Transposed(_OnImages):
    def __init__(self, blur: Convolution) -> None:
        self._original, self.image_shape = blur, blur.image_shape
        super().__init__(blur.dtype, blur.shape)

    def _matvec(self, x: Array) -> Array:
        return self._original._rmatvec(x)

    def _rmatvec(self, x: Array) -> Array:
        return self._original._matvec(x)

    def _adjoint(self) -> LinearOperator:
        return self._original

    _transpose = _adjoint


def _product(multiply: Any, x: Array) -> Array:
    if x.dtype.kind == "c":
        return _product(multiply, x.real) + 1j * _product(multiply, x.imag)
    return np.reshape(multiply(np.ascontiguousarray(x, dtype=float).reshape(-1)), x.shape)


class ConvolutionData(OperatorData):
    def __init__(self, name: str, operator: Convolution) -> None:
        super().__init__(name, operator)
        self.row_shape = self.column_shape = operator.image_shape

    rounding = (0.0, 0.0)

    def check(self, first_row: int = 0) -> None:
        return None

    @property
    def row_means(self) -> Floats:
        """Not kept: an image's memory is dearer than a product."""
        return self._compute_row_means()

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        matrix = self.operator._blur.core(threads)
        matrix.squares = self.operator._squares.core(threads)
        return matrix

    def row_norms(self) -> Floats:
        """Upper bounds: the exact ones would take a product for each pixel."""
        psf, shape, mode = self.operator.psf, self.operator.image_shape, self.operator.mode
        repeats = 1  # the most taps that can fall on one pixel
        for size, n in zip(psf.shape, shape, strict=True):
            if mode != "constant":
                repeats *= -(-size // n) if mode == "wrap" else min(size, 2 * -(-size // (2 * n)))
        norm = min(math.sqrt(repeats * np.square(psf).sum()), np.abs(psf).sum())
        return np.full(self.shape[0], norm)
