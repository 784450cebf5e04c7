"""The ways to compute a convolution, and the choice among them by cost."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import fft

from .._core.data import Implicit, Matrix, Passes
from .._validation.types import Array, Floats, Shape

# Costs in dense multiply-adds, fitted to timings.
TAP_COST = 0.3  # for each pixel; the lines that it sums are in cache
PASS_COST = 0.7  # for each pixel
LINE_COST = 6.0  # for each tap and row
FFT_COST = 6.0  # for each padded pixel, times the binary logarithm of their number
FFT_CALL_COST = 2e5

ROUNDINGS = 4  # of the kernel's total magnitude: what its factors may leave out


class Blur(ABC):
    cost: float

    @abstractmethod
    def core(self, threads: int) -> Matrix: ...


def cheapest_blur(psf: Floats, shape: Shape, mode: str) -> Blur:
    return min(
        ByPasses(psf, shape, mode), ByTransform(psf, shape, mode), key=lambda blur: blur.cost
    )


def squared_blur(psf: Floats, shape: Shape, mode: str) -> Blur:
    """By the separable kernel that has the sums of psf ** 2 along each axis."""
    size = np.abs(psf).max() or 1.0
    squares, kernel = np.square(psf / size), np.ones(psf.shape)
    for axis in range(psf.ndim):
        others = tuple(other for other in range(psf.ndim) if other != axis)
        kernel *= squares.sum(others, keepdims=True) / (squares.sum() or 1.0)
    with np.errstate(over="ignore"):
        total = min(squares.sum() * size * size, np.finfo(float).max / 2)
    return cheapest_blur(total * kernel, shape, mode)


class ByPasses(Blur):
    """The kernel is split into planes, and each plane into rows: into few if its rank is low."""

    def __init__(self, psf: Floats, shape: Shape, mode: str) -> None:
        kept = [axis for axis, n in enumerate(shape) if n > 1 or psf.shape[axis] > 1]
        ones = (1,) * (3 - len(kept))
        self.shape, self.mode = (*ones, *(shape[axis] for axis in kept)), mode
        kernel = np.flip(psf).reshape(*ones, *(psf.shape[axis] for axis in kept))
        self.symmetric = all(
            size % 2 and np.array_equal(psf, np.flip(psf, axis))
            for axis, size in enumerate(psf.shape)
        )
        allowance = ROUNDINGS * np.finfo(float).eps * np.abs(kernel).sum()
        plans = []
        for planes, images in _splits(kernel.reshape(len(kernel), -1), allowance):
            portion = allowance / np.abs(planes).sum()
            terms = [
                min(_splits(image.reshape(kernel.shape[1:]), portion), key=self._cost_of_rows)
                for image in images
            ]
            cost = sum(map(self._cost_of_rows, terms)) + (len(kernel) > 1) * self._cost(planes)
            plans.append((cost, planes, terms))
        self.cost, self.planes, terms = min(plans, key=lambda plan: plan[0])
        self.starts = np.cumsum([0, *(len(rows) for rows, _ in terms)], dtype=np.intp)
        self.rows, self.columns = (np.concatenate(side) for side in zip(*terms, strict=True))

    def _cost(self, taps: Floats) -> float:
        per_pixel = TAP_COST * np.count_nonzero(taps) + PASS_COST * len(taps)
        return float(math.prod(self.shape) * (per_pixel + LINE_COST * taps.size / self.shape[2]))

    def _cost_of_rows(self, terms: tuple[Floats, Floats]) -> float:
        return self._cost(terms[0]) + self._cost(terms[1])

    def core(self, threads: int) -> Matrix:
        terms = self.planes, self.starts, self.rows, self.columns
        return Passes(self.shape, self.mode, *terms, self.symmetric, self.cost, threads)


def _splits(matrix: Floats, allowance: float) -> list[tuple[Floats, Floats]]:
    """Pairs whose left.T @ right is the matrix: its own rows, and fewer if its rank allows.

    Those come from elimination with complete pivoting. Unlike singular vectors, they keep a
    separable kernel's zeros, and the digits of its faint tails.
    """
    used = np.flatnonzero(matrix.any(axis=1)) if matrix.any() else np.zeros(1, np.intp)
    splits = [(1.0 * (used[:, None] == np.arange(len(matrix))), matrix[used])]
    left: list[Floats] = []
    rest, right = matrix.copy(), []
    while len(left) < len(used) - 1:
        i, j = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        left.append(rest[:, j] / rest[i, j])
        right.append(rest[i].copy())
        rest -= left[-1][:, None] * right[-1]
        if np.abs(rest).sum() <= allowance:
            return [*splits, (np.array(left), np.array(right))]
    return splits


class ByTransform(Blur):
    """A periodic convolution, of the image with margins wide enough to keep its ends apart."""

    def __init__(self, psf: Floats, shape: Shape, mode: str) -> None:
        self.psf, self.shape, self.mode = psf, shape, mode
        self.margins = [
            ((size - 1) // 2, size // 2) if mode == "reflect" else (0, 0) for size in psf.shape
        ]
        self.periods = [
            n
            if mode == "wrap" or size == 1
            else fft.next_fast_len(n + (size - 1 if mode == "reflect" else size // 2), real=True)
            for n, size in zip(shape, psf.shape, strict=True)
        ]
        self.image = tuple(
            slice(before, before + n) for (before, _), n in zip(self.margins, shape, strict=True)
        )
        pixels = math.prod(self.periods)
        self.cost = FFT_CALL_COST + FFT_COST * pixels * math.log2(pixels)

    @cached_property
    def transfer(self) -> Array:
        kernel = np.zeros(self.periods)
        places = (
            (np.arange(size) - size // 2) % period
            for size, period in zip(self.psf.shape, self.periods, strict=True)
        )
        np.add.at(kernel, np.ix_(*places), self.psf)
        return np.asarray(fft.rfftn(kernel))

    def _forward(self, x: Floats, threads: int) -> Floats:
        image = x.reshape(self.shape)
        if self.mode == "reflect":
            image = np.pad(image, self.margins, "symmetric")
        spectrum = fft.rfftn(image, self.periods, workers=threads)
        spectrum *= self.transfer
        return np.ravel(self._invert(spectrum, threads)[self.image])

    def _adjoint(self, u: Floats, threads: int) -> Floats:
        image = np.zeros(self.periods)
        image[self.image] = u.reshape(self.shape)
        spectrum = fft.rfftn(image, workers=threads)
        spectrum *= self.transfer.conj()
        image = self._invert(spectrum, threads)
        for axis, (n, (before, after)) in enumerate(zip(self.shape, self.margins, strict=True)):
            _fold(np.moveaxis(image, axis, 0), before, n, after)
        return np.ravel(image[self.image])

    def _invert(self, spectrum: Array, threads: int) -> Floats:
        return np.asarray(fft.irfftn(spectrum, self.periods, overwrite_x=True, workers=threads))

    def core(self, threads: int) -> Matrix:
        workers = threads if self.cost > 100 * FFT_CALL_COST else 1  # SciPy's are slow to wake
        return Implicit(
            lambda x: self._forward(x, workers),
            lambda u: self._adjoint(u, workers),
            (math.prod(self.shape),) * 2,
            threads,
            self.cost,
        )


def _fold(lines: Floats, before: int, n: int, after: int) -> None:
    """Add the margins to the lines that they mirror, from the outermost mirror image inward."""
    for outward, width in ((lines[: before + n][::-1], before), (lines[before:], after)):
        for edge in range(-(-width // n) * n, 0, -n):
            mirror = outward[edge : min(edge + n, n + width)]
            outward[edge - len(mirror) : edge] += mirror[::-1]
