"""Mixture proportions, against R's mixsqp and EM."""

import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import audit
from case import Case, Peer, SelfTimed, Stop, Target, decades

SCRIPT = Path(__file__).with_name("mixsqp.R")


def case(likelihood: np.ndarray, weights: np.ndarray | None, speedup: float) -> Case:
    row_weights = np.ones(len(likelihood)) if weights is None else weights
    return Case(
        build=lambda scfw: (scfw.LogUtility(likelihood, weights), scfw.Simplex()),
        audit=partial(audit.log_utility, likelihood, row_weights),
        targets=[Target("speedup", speedup)],
        peers=[Peer("mixsqp", partial(_mixsqp, likelihood, row_weights), decades(4, 10, 2))],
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
    with tempfile.TemporaryDirectory() as folder:
        problem, answer = Path(folder, "problem"), Path(folder, "answer")
        np.concatenate([weights, likelihood.ravel(order="F")]).tofile(problem)
        arguments = [SCRIPT, problem, answer, *likelihood.shape, stop.tolerance]
        try:
            # mixsqp has no time limit, and a killed run leaves no answer, so allow it extra.
            finished = subprocess.run(
                ["Rscript", *map(str, arguments)],
                capture_output=True,
                text=True,
                timeout=2 * stop.seconds,
                check=False,
            )
        except subprocess.TimeoutExpired as error:
            raise RuntimeError(f"no answer in {error.timeout:.0f} s") from error
        if finished.returncode:
            raise RuntimeError(finished.stderr)
        numbers = np.fromfile(answer)
    return SelfTimed(numbers[0], numbers[1:])
