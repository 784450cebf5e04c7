"""Mixture proportions, against R's mixsqp."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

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
