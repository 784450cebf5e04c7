"""Gaussian graphical models, against R's glasso, QUIC and scikit-learn's graphical lasso."""

import os
import subprocess
import sys
import tempfile
from functools import cache, partial
from importlib import import_module
from pathlib import Path

import numpy as np

import audit
import problems
from case import Baseline, Case, Peer, SelfTimed, Stop, Target, decades

HERE = Path(__file__).parent
COMMANDS = {
    "glasso": ("Rscript", HERE / "glasso.R"),
    "QUIC": (os.environ.get("SCFW_PEER_PYTHON", sys.executable), HERE / "quic.py"),
}
# The norm of the solution on stocks500 at each alpha, without the diagonal and with it.
RADII = {
    0.7: (7.868768, 297.12384),
    0.5: (179.19483, 440.89105),
    0.3: (487.71594, 785.03287),
    0.1: (874.82784, 1425.0634),
}


def stocks_case(alpha: float, diagonal: bool, by_radius: bool) -> Case:
    """`diagonal` says whether the diagonal is penalised."""
    correlations = problems.load_correlations("stocks500")
    weights = None if diagonal else 1 - np.eye(len(correlations))
    radius, fees = RADII[alpha][diagonal], alpha if weights is None else alpha * weights

    def priced(x: np.ndarray) -> tuple[float, float]:
        """The distance to the ball's surface is priced at alpha, as the peers solve by it."""
        value, gap = audit.graphical_lasso(correlations, fees, x)
        return value - by_radius * alpha * radius, gap

    def peer(name: str) -> Peer:
        def solve(stop: Stop) -> SelfTimed:
            return _run_script(name, alpha, diagonal, stop.tolerance)

        ladder = decades(2 if alpha > 0.4 else 3, 7)
        return Peer(name, solve, ladder, cap_seconds=30, thread_limits=[None])

    return Case(
        build=lambda scfw: (
            scfw.LogDet(correlations),
            scfw.L1Ball(radius, weights) if by_radius else None,
        ),
        penalty=lambda scfw: None if by_radius else scfw.L1(alpha, weights),
        audit=priced,
        targets=[Target("speedup", 5)],
        peers=[peer(name) for name in COMMANDS],
        note=f"alpha = {alpha:g}, radius {radius:g}",
    )


@cache  # a script takes its own median, and serves the rows by alpha and by radius
def _run_script(name: str, alpha: float, diagonal: bool, tolerance: float) -> SelfTimed:
    correlations = problems.load_correlations("stocks500")
    with tempfile.TemporaryDirectory() as folder:
        problem, answer = Path(folder, "problem"), Path(folder, "answer")
        correlations.tofile(problem)
        arguments = [problem, answer, len(correlations), alpha, int(diagonal), tolerance]
        finished = subprocess.run(
            list(map(str, [*COMMANDS[name], *arguments])),
            capture_output=True,
            text=True,
            check=False,
        )
        if finished.returncode:
            raise RuntimeError(finished.stderr.strip().splitlines()[-1])
        numbers = np.fromfile(answer)
    return SelfTimed(numbers[0], numbers[1:].reshape(correlations.shape))


def case(name: str, penalty: float, radius: float, speedup: float) -> Case:
    """`radius` is the ℓ1 norm of the solution at this penalty."""
    correlations = problems.load_correlations(name)
    peer = Peer(
        "graphical_lasso",
        partial(_graphical_lasso, correlations, penalty),
        decades(1, 8),
        warm_up=lambda: import_module("sklearn.covariance"),
        cap_seconds=20,
    )
    return Case(
        build=lambda scfw: (scfw.LogDet(correlations), scfw.L1Ball(radius)),
        audit=partial(audit.graphical, correlations, radius, penalty),
        targets=[Target("speedup", speedup)],
        peers=[peer],
        note=f"alpha = {penalty:g}, radius {radius:g}",
    )


def alpha_case(name: str, alpha: float, radius: float) -> Case:
    correlations = problems.load_correlations(name)
    return Case(
        build=lambda scfw: (scfw.LogDet(correlations), None),
        penalty=lambda scfw: scfw.L1(alpha),
        audit=partial(audit.graphical_lasso, correlations, alpha),
        targets=[Target("slowdown", 1)],
        baseline=Baseline(
            "by radius", lambda scfw: (scfw.LogDet(correlations), scfw.L1Ball(radius))
        ),
        note=f"alpha = {alpha:g}, radius {radius:g}",
    )


def _graphical_lasso(correlations: np.ndarray, penalty: float, stop: Stop) -> np.ndarray:
    from sklearn.covariance import graphical_lasso

    # The peer leaves the diagonal unpenalised; shifting it has the effect of the penalty.
    shifted = correlations + penalty * np.eye(len(correlations))
    # At the default inner tolerance its gap stalls, and it runs to the iteration limit.
    inner_tolerance = 1e-4 * stop.tolerance
    return graphical_lasso(shifted, penalty, tol=stop.tolerance, enet_tol=inner_tolerance)[1]
