"""Gaussian graphical models, against R's glasso, QUIC and scikit-learn's graphical lasso."""

from dataclasses import replace
from functools import cache, partial
from importlib import import_module

import numpy as np

import audit
import problems
import scripts
from case import Baseline, Case, Peer, SelfTimed, Stop, Target, decades

SCRIPTS = {"glasso": "glasso.R", "QUIC": "quic.py"}
# The norm of the solution on stocks500 at each alpha, without the diagonal and with it.
RADII = {
    0.7: (7.868768, 297.12384),
    0.5: (179.19483, 440.89105),
    0.3: (487.71594, 785.03287),
    0.1: (874.82784, 1425.0634),
}


def case(stocks: str, alpha: float, diagonal: bool = True, radius: float | None = None) -> Case:
    """`diagonal` says whether the diagonal is penalised. scfw solves by the radius, if given."""
    correlations = problems.load_correlations(stocks)
    weights = None if diagonal else 1 - np.eye(len(correlations))
    fees = alpha if weights is None else alpha * weights

    def priced(x: np.ndarray) -> tuple[float, float]:
        """The distance to the ball's surface is priced at alpha, as the peers solve by it."""
        value, gap = audit.graphical_lasso(correlations, fees, x.reshape(correlations.shape))
        return value - alpha * (radius or 0), gap

    def peer(name: str) -> Peer:
        def solve(stop: Stop) -> SelfTimed:
            return _by_script(name, stocks, alpha, diagonal, stop.tolerance)

        loosest = 1 if alpha > 0.4 else 2 if name == "QUIC" else 3  # looser ones waste time
        return scripts.peer(name, solve, decades(loosest, 7), cap_seconds=30)

    return Case(
        build=lambda scfw: (
            scfw.LogDet(correlations),
            scfw.L1Ball(radius, weights) if radius else None,
        ),
        penalty=lambda scfw: None if radius else scfw.L1(alpha, weights),
        audit=priced,
        targets=[Target("speedup", 5)],
        peers=[peer(name) for name in SCRIPTS],
    )


def small_case(stocks: str, alpha: float, radius: float) -> Case:
    """Few enough stocks for scikit-learn. `radius` is the ℓ1 norm of the solution."""
    correlations, by_alpha = problems.load_correlations(stocks), case(stocks, alpha)
    scikit_learn = Peer(
        "scikit-learn",
        partial(_graphical_lasso, correlations, alpha),
        decades(1, 8),
        warm_up=lambda: import_module("sklearn.covariance"),
    )
    return replace(
        by_alpha,
        targets=[Target("speedup", 3, "scikit-learn"), Target("slowdown", 1)],
        peers=[*by_alpha.peers, scikit_learn],
        baseline=Baseline(
            "by radius", lambda scfw: (scfw.LogDet(correlations), scfw.L1Ball(radius))
        ),
    )


@cache  # one measurement serves the rows by alpha and by radius
def _by_script(name: str, stocks: str, alpha: float, diagonal: bool, tolerance: float) -> SelfTimed:
    correlations = problems.load_correlations(stocks)
    arguments = len(correlations), alpha, int(diagonal), tolerance
    return scripts.run(SCRIPTS[name], correlations, *arguments)


def _graphical_lasso(correlations: np.ndarray, penalty: float, stop: Stop) -> np.ndarray:
    from sklearn.covariance import graphical_lasso

    # The peer leaves the diagonal unpenalised; shifting it has the effect of the penalty.
    shifted = correlations + penalty * np.eye(len(correlations))
    # At the default inner tolerance its gap stalls, and it runs to the iteration limit.
    inner_tolerance = 1e-4 * stop.tolerance
    return graphical_lasso(shifted, penalty, tol=stop.tolerance, enet_tol=inner_tolerance)[1]
