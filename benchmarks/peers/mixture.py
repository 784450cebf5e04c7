"""Mixture proportions, against R's mixsqp and EM."""

import time
from functools import partial

import numpy as np
from scipy import sparse

import audit
import scripts
from case import Case, Peer, SelfTimed, Stop, Target, decades


def case(likelihood: np.ndarray, weights: np.ndarray | None, speedup: float) -> Case:
    row_weights = np.ones(len(likelihood)) if weights is None else weights
    mixsqp = partial(_mixsqp, likelihood, row_weights)
    return Case(
        build=lambda scfw: (scfw.LogUtility(likelihood, weights), scfw.Simplex()),
        audit=partial(audit.log_utility, likelihood, row_weights),
        targets=[Target("speedup", speedup)],
        peers=[scripts.peer("mixsqp", mixsqp, decades(2, 10, 2), cap_seconds=16)],
        matrix=likelihood,
    )


def transcript_case(likelihood: sparse.csr_array, reads: np.ndarray) -> Case:
    return Case(
        build=lambda scfw: (scfw.LogUtility(likelihood, reads), scfw.Simplex()),
        audit=partial(audit.log_utility, likelihood, reads),
        targets=[Target("passes", 400)],
        peers=[Peer("EM", partial(_em, likelihood, reads), cap_seconds=6)],
        matrix=likelihood,
        note="an EM step is two passes",
    )


def _em(likelihood: sparse.csr_array, weights: np.ndarray, stop: Stop) -> np.ndarray:
    deadline, adjoint = time.perf_counter() + stop.seconds, likelihood.T
    shares, x = weights / weights.sum(), np.full(likelihood.shape[1], 1 / likelihood.shape[1])
    while time.perf_counter() < deadline and -weights @ np.log(likelihood @ x) > stop.value:
        for _ in range(20):  # so that watching the value costs the peer little
            x *= adjoint @ (shares / (likelihood @ x))
            np.maximum(x, 1e-100, out=x)  # subnormal numbers are slow
    return x


def _mixsqp(likelihood: np.ndarray, weights: np.ndarray, stop: Stop) -> SelfTimed:
    problem = np.concatenate([weights, likelihood.ravel(order="F")])
    return scripts.run("mixsqp.R", problem, *likelihood.shape, stop.tolerance)
