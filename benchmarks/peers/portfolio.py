"""Log-optimal portfolios and their peers."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

import audit
import conic
from case import Baseline, Case, Peer, Stop, Target, decades
from lbfgsb import minimize_nonnegative


def case(relatives: np.ndarray, target: Target, peer_names: Sequence[str]) -> Case:
    peers = {
        "L-BFGS-B": Peer("L-BFGS-B, lifted", partial(_lifted_lbfgsb, relatives)),
        "SLSQP": Peer("SLSQP", partial(_slsqp, relatives), decades(3, 14)),
        "Clarabel": conic.clarabel(partial(_conic_model, relatives)),
        "copt": Peer(
            "copt", partial(_copt, relatives), warm_up=lambda: import_module("copt"), cap_seconds=3
        ),
    }
    return Case(
        build=lambda scfw: (scfw.LogUtility(relatives), scfw.Simplex()),
        audit=partial(audit.log_utility, relatives, np.ones(len(relatives))),
        targets=[target],
        peers=[peers[name] for name in peer_names],
        matrix=relatives,
    )


def window_case(relatives: np.ndarray) -> Case:
    """One step of a rolling backtest: the last year of 30 assets, as a view and with no x0."""
    return case(relatives[-250:, :30], Target("speedup", 10, "SLSQP"), ["SLSQP", "L-BFGS-B"])


def polytope_case(relatives: np.ndarray) -> Case:
    """The simplex, written as one row."""
    on_simplex = case(relatives, Target("slowdown", 2), [])
    row = np.ones((1, relatives.shape[1]))
    return replace(
        on_simplex,
        build=lambda scfw: (scfw.LogUtility(relatives), scfw.Polytope(A_eq=row, b_eq=[1])),
        baseline=Baseline("Simplex", on_simplex.build),
        violation=lambda x: max(-x.min(), abs(x.sum() - 1)),
    )


def _value_and_gradient(relatives: np.ndarray, x: np.ndarray) -> tuple[float, np.ndarray]:
    growth = relatives @ x
    return -np.log(growth).sum(), relatives.T @ (-1 / growth)


def _uniform(relatives: np.ndarray) -> np.ndarray:
    return np.full(relatives.shape[1], 1 / relatives.shape[1])


def _lifted_lbfgsb(relatives: np.ndarray, stop: Stop) -> np.ndarray:
    """By homogeneity, the multiplier of sum(x) = 1 is the number of periods."""
    periods = len(relatives)

    def lifted(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = _value_and_gradient(relatives, x)
        return value + periods * (x.sum() - 1), gradient + periods

    def normalised_value(iterate: OptimizeResult) -> float:
        total = iterate.x.sum()
        return iterate.fun + periods * (np.log(total) - (total - 1))

    return minimize_nonnegative(lifted, _uniform(relatives), stop, normalised_value)


def _slsqp(relatives: np.ndarray, stop: Stop) -> np.ndarray:
    def centred(x: np.ndarray) -> tuple[float, np.ndarray]:
        # Constant on the simplex, this term removes the gradient's large normal component.
        value, gradient = _value_and_gradient(relatives, x)
        return value + len(relatives) * (x.sum() - 1), gradient + len(relatives)

    return minimize(
        centred,
        _uniform(relatives),
        jac=True,
        method="SLSQP",
        bounds=Bounds(0, np.inf),
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        options={"ftol": stop.tolerance, "maxiter": 1000},
    ).x


def _conic_model(relatives: np.ndarray, cp: Any) -> tuple[Any, Any]:
    x = cp.Variable(relatives.shape[1], nonneg=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(relatives @ x))), [cp.sum(x) == 1]), x


def _copt(relatives: np.ndarray, stop: Stop) -> np.ndarray:
    """Pairwise Frank-Wolfe with backtracking. copt's own simplex oracle has no pairwise form."""
    import copt

    deadline = time.perf_counter() + stop.seconds

    def oracle(descent: np.ndarray, x: np.ndarray, _active_set: Any) -> tuple[Any, ...]:
        toward, away = np.argmax(descent), np.argmin(np.where(x > 0, descent, np.inf))
        direction = np.zeros_like(x)
        direction[toward] += 1
        direction[away] -= 1
        return direction, toward, away, x[away]

    # A pairwise step drops at most one asset, so start from the best single one.
    start = np.zeros(relatives.shape[1])
    start[np.argmax(relatives.sum(axis=0))] = 1
    return copt.minimize_frank_wolfe(
        partial(_value_and_gradient, relatives),
        start,
        oracle,
        jac=True,
        lipschitz=1.0,
        tol=0,
        max_iter=10**7,
        callback=lambda state: bool(state["f_t"] > stop.value and time.perf_counter() < deadline),
    ).x
