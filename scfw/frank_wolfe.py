"""The interface of the code that accompanies the paper, for scripts written against it.

``POLICY_DICT`` holds the policies that `run_frank_wolfe` can use, by name.

Examples
--------
>>> from scfw.frank_wolfe import POLICY_DICT
>>> list(POLICY_DICT)[:5]  # your own come after these
['standard', 'sc', 'line_search', 'backtracking', 'lloo']
"""

from __future__ import annotations

import sys as _sys
import warnings as _warnings
from typing import Any
from typing import cast as _cast

import numpy as _np

from ._adapters.authors import engine as _engine
from ._adapters.authors import history as _history
from ._adapters.authors import scripted as _scripted
from ._adapters.authors import stock as _stock
from ._host import blas as _blas
from ._solve import result as _result
from ._validation import arrays as _arrays
from ._validation import scalars as _scalars
from ._validation.types import ArrayLike, AuthorsProblem, Floats, Real, Whole
from .policies import (
    BacktrackingPolicy,
    LineSearchPolicy,
    LLOOPolicy,
    SelfConcordantPolicy,
    StandardPolicy,
    _compiled_rule,
)

__all__ = ["POLICY_DICT", "run_frank_wolfe"]

POLICY_DICT: dict[str, Any] = {
    "standard": StandardPolicy(),
    "sc": SelfConcordantPolicy(),
    "line_search": LineSearchPolicy(),
    "backtracking": BacktrackingPolicy(),
    "lloo": LLOOPolicy(),
}
"""The policies by name. An entry may be any object with `get_alpha(fw_state, problem)`."""


def run_frank_wolfe(
    problem: AuthorsProblem,
    x_0: ArrayLike | None = None,
    alpha_policy: str = "standard",
    max_iter: Whole = 1000,
    eps: Real = 1e-10,
    print_every: Real = 10,
) -> tuple[Floats, list[float], list[float], list[float], list[float]]:
    """Run Frank-Wolfe on a problem object of the paper's authors.

        x ← x + α (s − x),  s = linear_oracle(grad(x))

    Parameters
    ----------
    problem : object
        Has ``val(x)``, ``grad(x)`` and ``linear_oracle(grad)``. "sc" also needs ``hess_mult(s)``,
        ``Mf`` and ``nu``; "lloo" needs ``hess_mult(s)``, ``Mf``, ``sigma_f`` and
        ``llo_oracle(state, problem)``. The stock portfolio and Poisson problems run in compiled
        code.
    x_0 : array, optional
        A vector or a matrix. By default it is the problem's ``generate_start_point()``.
    alpha_policy : {"standard", "sc", "line_search", "lloo", "backtracking"}, default "standard"
        The policy that gives α. Or any other key that has been added to `POLICY_DICT`.
    max_iter : int, default 1000
        The most iterations.
    eps : float, default 1e-10
        The run ends once the shortest relative move so far, and the relative distance between
        the best value and the best lower bound, are both at most this.
    print_every : int, default 10
        Progress is printed at iteration 1 and at each multiple of this.

    Returns
    -------
    x : ndarray
        The iterate with the lowest value.
    steps : list of float
        The α of each iteration.
    gaps : list of float
        The gap of each iteration.
    values : list of float
        The value at each iteration, with the last repeated.
    seconds : list of float
        0, and then the time of each iteration.

    See Also
    --------
    scfw.minimize : Has faster methods, and certifies its answer.

    Examples
    --------
    The shortest vector of the simplex, with the progress lines kept out of sight:

    >>> import contextlib, io
    >>> import numpy as np
    >>> from scfw.frank_wolfe import run_frank_wolfe
    >>> class Shortest:
    ...     def val(self, x):
    ...         return x @ x
    ...     def grad(self, x):
    ...         return 2 * x
    ...     def linear_oracle(self, grad):
    ...         return np.eye(2)[grad.argmin()]
    >>> with contextlib.redirect_stdout(io.StringIO()):
    ...     x, steps, gaps, values, seconds = run_frank_wolfe(Shortest(), [1, 0], "line_search")
    >>> x.round(6), gaps[0]
    (array([0.5, 0.5]), 2.0)
    """
    policy = POLICY_DICT[_scalars.choice("alpha_policy", alpha_policy, tuple(POLICY_DICT))]
    if isinstance(policy, type) or not callable(getattr(policy, "get_alpha", None)):
        raise TypeError(
            f"POLICY_DICT[{alpha_policy!r}] must be an instance with a method "
            f"get_alpha(fw_state, problem), not {policy!r}"
        )
    limits = (
        min(_scalars.integer("max_iter", max_iter, 1), _sys.maxsize),
        _scalars.nonnegative("eps", eps),
        _scalars.positive("print_every", print_every),
    )
    given = _cast(Any, problem).generate_start_point() if x_0 is None else x_0
    start = _np.array(_arrays.numeric("x_0", given), dtype=_np.float64, order="C")
    history = _run(problem, start, policy, limits)
    _announce(history)
    x = history.best_x.reshape(start.shape)
    problem.val(x.copy())  # so that the problem's cached param belongs to the answer
    return x, history.steps, history.gaps, history.values + history.values[-1:], history.seconds


def _run(
    problem: Any, start: Floats, policy: Any, limits: tuple[int, float, float]
) -> _history.History:
    rule, history = _compiled_rule(policy), _history.History(*limits)
    if rule is None:
        _scripted.ScriptedRun(problem, start, policy, history).run()
    elif compiled := _run_compiled(problem, start, rule, _history.History(*limits)):
        return compiled
    else:
        _engine.own_engine(rule.calls(problem, start.shape), start).run(problem, rule, history)
    return history


def _run_compiled(
    problem: Any, start: Floats, rule: _engine.Rule, history: _history.History
) -> _history.History | None:
    threads = _scalars.thread_count()
    with _blas.blas_threads(1):  # or the probes leave BLAS's threads spinning during the run
        stand_in = _stock.find_stand_in(problem, start, rule, threads)
        if stand_in is None:
            return None
        stand_in.engine.run(problem, rule, history)
        if stand_in.agrees_afterwards(history):
            return history
    print("The problem differs from the stock one after all: starting again with its own methods.")
    return None


def _announce(history: _history.History) -> None:
    trouble = None
    if history.left_domain:
        trouble = "the step left the problem's domain; 'sc' and 'backtracking' stay inside it"
    elif history.bounds_cross():
        trouble = "the lower bound exceeds the best value; check the start, gradient and oracle"
    if trouble is not None:
        _warnings.warn(trouble, _result.ConvergenceWarning, stacklevel=3)
    outcome = "Converged" if history.converged and trouble is None else "Stopped"
    print(
        f"{outcome} after {len(history.steps)} iterations and {sum(history.seconds):.3g} s, "
        f"with best value {history.best_value:.12g}."
    )
