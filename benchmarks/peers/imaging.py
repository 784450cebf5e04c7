"""Photon counts with total variation: a blurred image, and emission tomography."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator
from scipy.special import xlogy

import problems
from case import Case, Peer, Stop, Target
from lbfgsb import minimize_nonnegative
from problems import BACKGROUND


class Scene(NamedTuple):
    matrix: Any
    counts: np.ndarray
    shape: tuple[int, ...]
    weight: float
    smoothing: float


def blur_case(truth: np.ndarray, smoothing: float, speedup: float | None = None) -> Case:
    """The blur is periodic, which suits the peer's FFT best. Without a speedup there is no peer."""
    shape, psf = truth.shape, problems.blur_kernel(truth.ndim)
    padded = np.pad(psf, [(0, n - len(psf)) for n in shape])
    transfer = fft.rfftn(np.roll(padded, -(len(psf) // 2), range(truth.ndim))).real

    def blur(image: np.ndarray) -> np.ndarray:
        return fft.irfftn(transfer * fft.rfftn(image.reshape(shape)), shape).ravel()

    matrix = LinearOperator((truth.size,) * 2, blur, blur, dtype=float)
    scene = Scene(matrix, _observe(matrix, truth), shape, 0.03, smoothing)
    return _case(scene, lambda scfw: scfw.Convolution(psf, shape, "wrap"), speedup)


def emission_case(side: int, views: int, photons: float, speedup: float) -> Case:
    matrix, truth = problems.projector(side, views), problems.phantom(side, photons)
    scene = Scene(matrix, _observe(matrix, truth), truth.shape, 0.01, 1.0)
    return _case(scene, lambda scfw: matrix, speedup)


def _observe(matrix: Any, truth: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).poisson(matrix @ truth.ravel() + BACKGROUND).astype(float)


def _case(scene: Scene, data: Callable[[Any], Any], speedup: float | None) -> Case:
    def build(scfw: Any) -> tuple[Any, Any]:
        variation = scene.weight * scfw.TotalVariation(scene.shape, scene.smoothing)
        return scfw.Poisson(data(scfw), scene.counts, BACKGROUND) + variation, scfw.Nonnegative()

    peers = [Peer("L-BFGS-B", partial(_lbfgsb, scene), cap_seconds=40, thread_limits=(1,))]
    return Case(
        build=build,
        audit=partial(_audit, scene),
        targets=[Target("speedup", speedup) if speedup else Target("certified")],
        peers=peers if speedup else [],
        matrix=scene.matrix,
    )


def _evaluate(scene: Scene, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The value and the gradient; and the dual point: counts over rates, and unit flows."""
    image, rates = x.reshape(scene.shape), scene.matrix @ x + BACKGROUND
    flows = np.zeros((image.ndim, *image.shape))
    for axis, flow in enumerate(flows):
        along = image.swapaxes(0, axis)
        np.subtract(along[1:], along[:-1], out=flow.swapaxes(0, axis)[:-1])
    lengths = np.sqrt(np.einsum("a...,a...->...", flows, flows) + scene.smoothing**2)
    flows /= lengths
    ratios = scene.counts / rates
    variation = lengths.sum() - scene.smoothing * x.size
    value = rates.sum() - scene.counts @ np.log(rates) + scene.weight * variation
    return value, scene.matrix.T @ (1 - ratios) + scene.weight * _inflow(flows), ratios, flows


def _inflow(flows: np.ndarray) -> np.ndarray:
    total = -flows.sum(axis=0)
    for axis, flow in enumerate(flows):
        total.swapaxes(0, axis)[1:] += flow.swapaxes(0, axis)[:-1]
    return total.ravel()


def _audit(scene: Scene, x: np.ndarray) -> tuple[float, float]:
    """The gap to the dual objective, at a point made feasible by scaling and by added flows."""
    x = np.maximum(x, 0).ravel()
    value, gradient, ratios, flows = _evaluate(scene, x)
    miss = np.where(x > 0, gradient, np.minimum(gradient, 0))
    back = scene.matrix.T @ ratios
    ratios *= 1 + miss.sum() / back.sum()
    rest = (miss - back * (miss.sum() / back.sum())).reshape(scene.shape) / scene.weight
    for axis, flow in enumerate(flows):
        mean = rest.mean(axis, keepdims=True)
        flow += np.cumsum(rest - mean, axis)
        rest = mean
    room = 1 - np.square(flows).sum(axis=0)
    if room.min() < 0:
        return value, np.inf
    seen = scene.counts > 0
    dual = BACKGROUND * np.sum(1 - ratios) + scene.counts.sum()
    dual -= xlogy(scene.counts[seen], scene.counts[seen] / ratios[seen]).sum()
    return value, value - dual - scene.weight * scene.smoothing * np.sum(np.sqrt(room) - 1)


def _lbfgsb(scene: Scene, stop: Stop) -> np.ndarray:
    """From one step of Richardson-Lucy."""
    matrix, ones = scene.matrix, np.ones(len(scene.counts))
    start = matrix.T @ (scene.counts / (matrix @ np.ones(matrix.shape[1]) + 1e-9))
    return minimize_nonnegative(lambda x: _evaluate(scene, x)[:2], start / (matrix.T @ ones), stop)
