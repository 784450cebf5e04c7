"""Poisson regression and deblurring. The constraint is slack, so the peers need only x >= 0."""

import dataclasses
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

import audit
import conic
from case import Case, Peer, Stop, Target
from lbfgsb import minimize_nonnegative
from problems import IMAGE_SIDE, PoissonProblem, blur_kernel

IMAGE_ERROR = 1e-6  # the peers do not get much further on images within their cap


def regression_case(problem: PoissonProblem) -> Case:
    peers = [
        Peer("L-BFGS-B", partial(_lbfgsb, problem)),
        conic.clarabel(partial(_conic_model, problem)),
    ]
    return _case(problem, [Target("speedup", 5)], peers, error=1e-8)


def star_case(problem: PoissonProblem) -> Case:
    return _case(problem, [Target("passes", 1500)], _image_peers(problem), IMAGE_ERROR)


def photograph_case(problem: PoissonProblem) -> Case:
    targets = [Target("early_speedup", 15), Target("speedup", 1)]
    return _case(problem, targets, _image_peers(problem), IMAGE_ERROR)


def convolution_case(problem: PoissonProblem, speedup: float) -> Case:
    """scfw is given the kernel, and the peers the problem's own operator."""
    counts = problem.counts.reshape(IMAGE_SIDE, IMAGE_SIDE)

    def build(scfw: Any) -> tuple[Any, Any]:
        blur = scfw.Convolution(blur_kernel(), counts.shape, "wrap")
        objective = scfw.Poisson(blur, counts, problem.background)
        return objective, scfw.NonnegativeL1Ball(problem.radius)

    case = _case(problem, [Target("speedup", speedup)], _image_peers(problem), IMAGE_ERROR)
    return dataclasses.replace(case, build=build, audit=lambda x: case.audit(x.ravel()))


def _image_peers(problem: PoissonProblem) -> list[Peer]:
    return [
        Peer("L-BFGS-B", partial(_lbfgsb, problem), cap_seconds=10),
        Peer("Richardson-Lucy", partial(_richardson_lucy, problem), cap_seconds=6),
    ]


def _case(
    problem: PoissonProblem, targets: Sequence[Target], peers: Sequence[Peer], error: float
) -> Case:
    matrix, counts, background, linear, radius = problem
    extra = {"linear": linear} if linear else {}
    return Case(
        build=lambda scfw: (
            scfw.Poisson(matrix, counts, background=background, **extra),
            scfw.NonnegativeL1Ball(radius),
        ),
        audit=partial(audit.poisson, problem),
        targets=targets,
        peers=peers,
        matrix=matrix,
        error=error,
    )


def _flat_start(problem: PoissonProblem) -> tuple[np.ndarray, np.ndarray]:
    """The constant point that explains the total count, and the linear cost of each entry."""
    cost = problem.matrix.T @ np.ones(len(problem.counts)) + problem.linear
    return np.full(len(cost), problem.counts.sum() / cost.sum()), cost


def _lbfgsb(problem: PoissonProblem, stop: Stop) -> np.ndarray:
    matrix, counts, background, linear, _ = problem
    adjoint = matrix.T
    flat, cost = _flat_start(problem)
    # One multiplicative step gives a better start, and x / cost estimates the inverse curvature.
    start = flat * (adjoint @ (counts / (matrix @ flat + background))) / cost
    start = np.maximum(start, 1e-3 * flat)
    unit = np.sqrt(start / cost)

    def in_units(u: np.ndarray) -> tuple[float, np.ndarray]:
        x = unit * u
        z = matrix @ x + background
        value = z.sum() - counts @ np.log(z) + linear * x.sum()
        return value, unit * (cost - adjoint @ (counts / z))

    return unit * minimize_nonnegative(in_units, start / unit, stop)


def _richardson_lucy(problem: PoissonProblem, stop: Stop) -> np.ndarray:
    deadline = time.perf_counter() + stop.seconds
    matrix, counts, background, linear, _ = problem
    adjoint = matrix.T
    x, cost = _flat_start(problem)
    while time.perf_counter() < deadline:
        for _ in range(10):  # so that watching the value costs the peer little
            z = matrix @ x + background
            x *= adjoint @ (counts / z) / cost
        np.maximum(x, 1e-100, out=x)  # subnormal numbers are slow
        if z.sum() - counts @ np.log(z) + linear * x.sum() <= stop.value:
            break
    return x


def _conic_model(problem: PoissonProblem, cp: Any) -> tuple[Any, Any]:
    _, cost = _flat_start(problem)
    x = cp.Variable(len(cost), nonneg=True)
    loss = cost @ x - problem.counts @ cp.log(problem.matrix @ x + problem.background)
    return cp.Problem(cp.Minimize(loss / len(problem.counts))), x
