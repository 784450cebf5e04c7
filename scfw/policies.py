"""The step-size policies of the code that accompanies the paper, for `scfw.frank_wolfe`."""

from __future__ import annotations

import math as _math
from typing import Any

import numpy as _np

from ._adapters.authors import engine as _engine
from ._adapters.authors import scripted as _scripted
from ._validation import scalars as _scalars
from ._validation.types import AuthorsProblem, Number, Real

__all__ = [
    "BacktrackingPolicy",
    "BasePolicy",
    "LLOOPolicy",
    "LineSearchPolicy",
    "SelfConcordantPolicy",
    "StandardPolicy",
]


class BasePolicy:
    """The base of the policies that choose each step of `run_frank_wolfe`.

        x ← x + α (s − x),  α = get_alpha(fw_state, problem)

    To use a policy of your own, add an instance to ``scfw.frank_wolfe.POLICY_DICT``.

    Examples
    --------
    >>> from scfw.policies import BasePolicy
    >>> class Harmonic(BasePolicy):
    ...     def get_alpha(self, fw_state, problem):
    ...         return 1 / (fw_state["k"] + 1)
    >>> Harmonic().get_alpha({"k": 3}, None)
    0.25
    """

    def get_alpha(self, fw_state: dict[str, Any], problem: AuthorsProblem) -> float:
        """Choose the step from x toward s.

        Parameters
        ----------
        fw_state : dict
            Holds "k" (from 1), "x", "f", "grad", "s", "delta_x" (x − s), "Gap" and "L". It lasts
            for one run. A policy may replace "s", "Gap" and "L", and add keys of its own.
        problem : object
            The problem of the run, whose ``val`` was last called at x.

        Returns
        -------
        float
            The step, between 0 and 1.
        """
        raise NotImplementedError(f"{type(self).__name__} must define get_alpha(fw_state, problem)")


class StandardPolicy(BasePolicy):
    """The step that depends only on the iteration k, which counts from 1.

        α = 2 / (k + 2)

    It is 2 / (k + 3) if the problem's ``name`` is "cov_estimation". It can leave the domain.

    Examples
    --------
    >>> from scfw.policies import StandardPolicy
    >>> StandardPolicy().get_alpha({"k": 2}, None)
    0.5
    """

    def get_alpha(self, fw_state: dict[str, Any], problem: object) -> float:
        return float(2 / (fw_state["k"] + _engine.standard_offset(problem)))

    def _rule(self) -> _engine.Rule:
        return _engine.Standard()


class SelfConcordantPolicy(BasePolicy):
    """The paper's Variant 1, which minimises the upper bound that self-concordance gives.

        α = min(1, Gap / (h + Gap · Mf √h / 2)),  h = hess_mult(x − s)

    That is for nu = 3. The problem needs ``hess_mult``, ``Mf``, and a ``nu`` from 2 to 4.

    Examples
    --------
    Here Gap is 2 and h is 4.

    >>> from types import SimpleNamespace
    >>> from scfw.policies import SelfConcordantPolicy
    >>> problem = SimpleNamespace(
    ...     val=lambda x: x @ x, grad=lambda x: 2 * x, hess_mult=lambda s: 2 * s @ s, Mf=2, nu=3
    ... )
    >>> round(SelfConcordantPolicy().get_alpha({"x": [1, 0], "s": [0, 1]}, problem), 6)
    0.25
    """

    def get_alpha(self, fw_state: dict[str, Any], problem: AuthorsProblem) -> float:
        return _step_of(self._rule(), fw_state, problem)

    def _rule(self) -> _engine.Rule:
        return _engine.SelfConcordant()


class LLOOPolicy(BasePolicy):
    """The paper's Algorithm 4, which steps toward the point of a local oracle.

        α = min(1, b / h) / (1 + Mf √h / 2),  h = hess_mult(x − s)

    s is the point of ``llo_oracle`` for the radius r = √(6b / sigma_f). The bound b on the error
    starts as the first gap, and each step multiplies it by exp(−α / 2). The policy replaces "s",
    "delta_x" and "Gap" by those of that point. The problem needs ``hess_mult``, ``Mf``,
    ``sigma_f`` and ``llo_oracle``.

    Examples
    --------
    For x·x on the simplex, b is 2 and h is 4, and the radius takes in the best vertex.

    >>> from types import SimpleNamespace
    >>> import numpy as np, scfw.policies
    >>> problem = SimpleNamespace(hess_mult=lambda s: 2 * s @ s, Mf=2, sigma_f=2)
    >>> problem.llo_oracle = lambda at, _: scfw.Simplex().lloo(at["x"], at["r"], at["grad"])
    >>> state = {"k": 1, "x": np.array([1, 0]), "grad": np.array([2, 0]), "Gap": 2}
    >>> round(scfw.policies.LLOOPolicy().get_alpha(state, problem), 3), state["s"]
    (0.167, array([0., 1.]))
    """

    def get_alpha(self, fw_state: dict[str, Any], problem: AuthorsProblem) -> float:
        if fw_state["k"] == 1 or "_error_bound" not in fw_state:
            fw_state["_error_bound"] = max(float(fw_state["Gap"]), 0.0)
        bound = fw_state["_error_bound"]
        fw_state["r"] = _math.sqrt(6 * bound / _engine.strong_convexity(problem))
        local: Any = problem  # this policy needs more of it than the others do
        target = local.llo_oracle(fw_state, problem)
        offset = fw_state["x"] - target
        fw_state.update(s=target, delta_x=offset, Gap=float(_np.vdot(fw_state["grad"], offset)))
        curvature = max(_np.asarray(local.hess_mult(offset)).item(), 0.0)
        damping = 1 + _engine.constant(problem, "Mf") / 2 * _math.sqrt(curvature)
        step = float(bound / curvature if bound < curvature else 1.0) / damping
        fw_state["_error_bound"] = bound * _math.exp(-step / 2)
        return step

    def _rule(self) -> _engine.Rule:
        return _engine.Lloo()


class LineSearchPolicy(BasePolicy):
    """The step to the minimum along the segment, short of any barrier.

        α = the minimiser of f(x + α (s − x)) from 0 to 1

    Parameters
    ----------
    accuracy : float, default 1e-10
        It changes nothing. The search converges superlinearly to about ten digits, so a coarser
        one would save next to nothing.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> from scfw.policies import LineSearchPolicy
    >>> problem = SimpleNamespace(val=lambda x: x @ x, grad=lambda x: 2 * x)
    >>> round(LineSearchPolicy().get_alpha({"x": [1, 0], "s": [0, 1]}, problem), 6)
    0.5
    """

    def __init__(self, accuracy: Real = 1e-10) -> None:
        self.accuracy = _scalars.nonnegative("accuracy", accuracy)

    def get_alpha(self, fw_state: dict[str, Any], problem: AuthorsProblem) -> float:
        return _step_of(self._rule(), fw_state, problem)

    def _rule(self) -> _engine.Rule:
        return _engine.LineSearch()


class BacktrackingPolicy(BasePolicy):
    """The paper's Variant 2, which backtracks on a guess L at the gradient's Lipschitz constant.

        α = min(1, Gap / (L ‖s − x‖²))

    L is first multiplied by nu, and then by tau until the step lowers f by at least
    α Gap − α² L ‖s − x‖² / 2.

    Parameters
    ----------
    tau : float, default 2
        Above 1.
    nu : float, default 0.25
        Positive.

    Examples
    --------
    The true constant is 2, so L goes from 5 to 1.25 and then to 2.5.

    >>> from types import SimpleNamespace
    >>> from scfw.policies import BacktrackingPolicy
    >>> problem = SimpleNamespace(val=lambda x: x @ x, grad=lambda x: 2 * x)
    >>> state = {"x": [1, 0], "s": [0, 1], "L": 5}
    >>> round(BacktrackingPolicy().get_alpha(state, problem), 6), state["L"]
    (0.4, 2.5)
    """

    def __init__(self, tau: Number = 2, nu: Number = 0.25) -> None:
        self.tau, self.nu = tau, nu
        self._rule()

    def get_alpha(self, fw_state: dict[str, Any], problem: AuthorsProblem) -> float:
        rule = self._rule(_scalars.positive('fw_state["L"]', fw_state["L"]))
        step = _step_of(rule, fw_state, problem)
        fw_state["L"] = rule.search.lipschitz
        return step

    def _rule(self, lipschitz: float = _scripted.FIRST_LIPSCHITZ) -> _engine.Backtracking:
        tau = _scalars.positive("tau", self.tau)
        if tau <= 1:
            raise ValueError(f"tau must be above 1, or the search never ends; it is {self.tau}")
        return _engine.Backtracking(lipschitz, tau, _scalars.positive("nu", self.nu))


# Functions and not classes, since a script can replace get_alpha on a class or an instance.
_BUILT_IN = (
    StandardPolicy.get_alpha,
    SelfConcordantPolicy.get_alpha,
    LLOOPolicy.get_alpha,
    LineSearchPolicy.get_alpha,
    BacktrackingPolicy.get_alpha,
)


def _compiled_rule(policy: Any) -> _engine.Rule | None:
    """The core's equivalent of the policy, unless a script has changed what it does."""
    method = policy.get_alpha
    return method.__self__._rule() if getattr(method, "__func__", None) in _BUILT_IN else None


def _step_of(rule: _engine.Rule, fw_state: dict[str, Any], problem: Any) -> float:
    """The step that the core takes from the state's x toward its s."""
    x = _np.array(fw_state["x"], dtype=_np.float64, order="C")
    calls = rule.calls(problem, x.shape)
    calls.given_vertex = calls.flat('fw_state["s"]', fw_state["s"])
    calls.false_alarms = fw_state.setdefault("_false_alarms", calls.false_alarms)
    step = _engine.own_engine(calls, x).first_step(problem, rule)
    problem.val(x)  # so that the problem's cached param belongs to x again
    return step
