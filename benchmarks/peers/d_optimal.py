"""D-optimal experimental design, against a conic solver."""

from functools import partial
from typing import Any

import numpy as np

import audit
import conic
import problems
from case import Case, Target


def case(count: int, parameters: int, target: Target) -> Case:
    candidates = problems.design_candidates(count, parameters)
    needs_peer = target.kind == "speedup"
    return Case(
        build=lambda scfw: (scfw.DOptimal(candidates), scfw.Simplex()),
        audit=partial(audit.d_optimal, candidates),
        targets=[target],
        peers=[conic.clarabel(partial(_conic_model, candidates))] if needs_peer else [],
    )


def _conic_model(candidates: np.ndarray, cp: Any) -> tuple[Any, Any]:
    count, parameters = candidates.shape
    x = cp.Variable(count, nonneg=True)
    # One matrix of outer products compiles faster than V' diag(x) V.
    outer_products = np.einsum("ki,kj->ijk", candidates, candidates).reshape(-1, count)
    information = cp.reshape(outer_products @ x, (parameters, parameters), order="C")
    return cp.Problem(cp.Maximize(cp.log_det(information)), [cp.sum(x) == 1]), x
