"""Spectral sets with a solution of low rank."""

from functools import partial

import numpy as np
from scipy import sparse

import problems
from case import Case, Target


def nearest_case(order: int) -> Case:
    target = problems.noisy_state(order)
    identity = sparse.eye_array(target.size, format="csr")

    def check(x: np.ndarray) -> tuple[float, float]:
        gradient = x.reshape(target.shape) - target
        return np.sum(gradient**2) / 2, np.vdot(gradient, x) - np.linalg.eigvalsh(gradient)[0]

    return Case(
        build=lambda scfw: (scfw.LeastSquares(identity, target.ravel()), scfw.Spectraplex()),
        audit=check,
        targets=[Target("passes", 2)],
        yardstick=partial(np.linalg.eigh, target),
        note="a pass is here a full eigendecomposition",
    )


def completion_case(shape: tuple[int, int], radius: float) -> Case:
    picks, ratings = problems.ratings(*shape)

    def check(x: np.ndarray) -> tuple[float, float]:
        residual = picks @ x.ravel() - ratings
        gradient = (picks.T @ residual).reshape(shape)
        steepest = np.sqrt(np.linalg.eigvalsh(gradient @ gradient.T)[-1])
        return residual @ residual / 2, np.vdot(gradient, x) + radius * steepest

    return Case(
        build=lambda scfw: (scfw.LeastSquares(picks, ratings), scfw.NuclearBall(radius, shape)),
        audit=check,
        targets=[Target("certified")],
        note=f"{len(ratings):,} entries of {shape[0]} × {shape[1]:,}",
    )
