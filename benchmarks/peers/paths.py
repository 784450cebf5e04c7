"""Logistic lasso paths of 100 alphas. A path's error and gap are those of its worst row."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, xlogy

import problems
import scripts
from case import Case, SelfTimed, Stop, Target, decades

SCRIPTS = {"glmnet": "glmnet.R", "adelie": "adelie_path.py"}


def case(shape: tuple[int, int], eps: float, error: float, targets: list[Target]) -> Case:
    import scfw

    features, labels = problems.correlated(*shape, seed=2)
    reference = scfw.l1_path(scfw.Logistic(features, labels), eps=eps)
    alphas = reference.alphas

    def solve(objective: Any, constraint: Any, penalty: None, **settings: Any) -> Any:
        path = scfw.l1_path(objective, constraint, eps=eps, **settings)
        return scfw.Result(
            x=path.x.ravel(),
            success=path.success.all(),
            status=scfw.Status(path.status.max()),
            nit=path.nit.sum(),
            method="l1_path",
        )

    def check(rows: np.ndarray) -> tuple[float, float]:
        x = rows.reshape(len(alphas), -1)
        margins = labels * (x @ features.T)
        values = np.logaddexp(0, -margins).mean(axis=1) + alphas * np.abs(x).sum(axis=1)
        misses = expit(-margins)
        steepest = np.abs((labels * misses) @ features).max(axis=1) / len(labels)
        misses *= np.minimum(1, alphas / steepest)[:, None]
        gaps = values + (xlogy(misses, misses) + xlogy(1 - misses, 1 - misses)).mean(axis=1)
        return np.max(values - reference.fun), gaps.max()

    def by_script(script: str, stop: Stop) -> SelfTimed:
        problem = np.concatenate([alphas, labels > 0, features.ravel(order="F")])
        return scripts.run(script, problem, *features.shape, len(alphas), stop.tolerance)

    loosest = round(-np.log10(error)) + 2
    peers = [
        scripts.peer(name, partial(by_script, script), decades(loosest, loosest + 3), 60)
        for name, script in SCRIPTS.items()
    ]
    return Case(
        build=lambda scfw: (scfw.Logistic(features, labels), None),
        call=solve,
        audit=check,
        targets=targets,
        peers=peers,
        matrix=features,
        error=error,
        note=f"eps = {eps:g}, up to {np.count_nonzero(reference.x, axis=1).max():,} non-zeros",
    )
