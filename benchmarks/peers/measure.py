"""Time scfw and its peers on one case, at equal accuracy."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from case import Baseline, Case, Peer, Stop
from timing import (
    SHORT_RUN_SECONDS,
    after_idleness,
    median_of_short_runs,
    median_run,
    pass_seconds,
    series_seconds,
    settle,
    timed,
)

TOLERANCE = 1e-8  # scfw's default rtol and atol
MAX_VIOLATION = 1e-8
OUR_CAP_SECONDS = 60.0


@dataclass
class Outcome:
    solver: str
    seconds: float = math.nan
    value: float = math.nan
    gap: float = math.nan
    accurate: bool = False  # certified, for scfw; within the case's error, for a peer
    failure: str = ""
    detail: str = ""
    early_seconds: float = math.nan  # scfw's time to the peers' error
    feasible: bool = True


@dataclass
class Comparison:
    ours: Outcome
    peers: list[Outcome]
    best_value: float
    pass_seconds: float
    baseline: Outcome | None
    error: float  # what the peers had to reach
    note: str

    @property
    def others(self) -> list[Outcome]:
        return [self.baseline, *self.peers] if self.baseline else self.peers


def fastest(peers: Iterable[Outcome]) -> Outcome | None:
    """The peer with the least time, whether or not it was accurate. None if none answered.

    A peer that stopped short might have won had it gone on, so it is not passed over for a slower
    one that finished. Its time is then only a lower bound on that of the fastest.
    """
    answered = [peer for peer in peers if not peer.failure]
    return min(answered, key=lambda peer: (peer.seconds, not peer.accurate), default=None)


def scale(value: float) -> float:
    """What errors and gaps are relative to, as in scfw's stopping rule."""
    return max(1.0, abs(value))


def compare(case: Case, with_peers: bool) -> Comparison:
    one_pass = _unit_seconds(case)
    try:
        ours = _measure_ours(case)
    except Exception as error:  # noqa: BLE001 - a failure is a result
        ours = _failed("scfw", error)
    baseline = _measure_baseline(case.baseline) if case.baseline else None
    one_pass = (one_pass + _unit_seconds(case)) / 2  # in case the machine's speed has drifted
    peers = case.peers if with_peers else ()
    optimum = ours.value if ours.accurate else _best_of_peers(case, peers)
    outcomes = [_measure_peer(case, peer, optimum + case.error * scale(optimum)) for peer in peers]
    values = [each.value for each in (ours, *outcomes) if each.feasible and not each.failure]
    best_value = min(values, default=math.nan)
    return Comparison(ours, outcomes, best_value, one_pass, baseline, case.error, case.note)


def _unit_seconds(case: Case) -> float:
    if case.yardstick:
        return series_seconds(case.yardstick)
    return math.nan if case.matrix is None else pass_seconds(case.matrix)


def _failed(solver: str, error: Exception) -> Outcome:
    kind = "missing" if isinstance(error, ImportError | FileNotFoundError) else "failed"
    reason = str(error).strip().split("\n")[0][:80] or type(error).__name__
    return Outcome(solver, failure=f"{kind}: {reason}")


def _measure_ours(case: Case) -> Outcome:
    import scfw

    def solve(trace: bool = False) -> Any:
        return (case.call or scfw.minimize)(
            *case.build(scfw), penalty=case.penalty(scfw), trace=trace, time_limit=OUR_CAP_SECONDS
        )

    def solve_to_peers_error() -> tuple[float, float]:
        seconds, traced = timed(partial(solve, trace=True))
        close = traced.trace.fun <= value + case.error * scale(value)
        reached_at = traced.trace.time[np.argmax(close)] if close.any() else traced.time
        # The trace's clock misses the construction.
        return seconds, seconds - traced.time + reached_at

    seconds, result = median_run(lambda: timed(solve))
    value, gap = case.audit(result.x)
    feasible = case.violation(result.x) <= MAX_VIOLATION
    # The 1% allows for the audit's own rounding.
    certified = bool(result.success) and feasible and gap <= 1.01 * TOLERANCE * scale(value)
    outcome = Outcome(
        "scfw", seconds, value, gap, certified, detail=_describe(result), feasible=feasible
    )
    if any(target.kind == "early_speedup" for target in case.targets):
        outcome.early_seconds = median_run(solve_to_peers_error)[1]
    return outcome


def _measure_baseline(baseline: Baseline) -> Outcome:
    import scfw

    def solve() -> Any:
        return scfw.minimize(*baseline.build(scfw), time_limit=OUR_CAP_SECONDS)

    name = f"scfw, {baseline.name}"
    try:
        seconds, result = median_run(partial(timed, solve))
    except Exception as error:  # noqa: BLE001 - a failure is a result
        return _failed(name, error)
    return Outcome(name, seconds, accurate=bool(result.success), detail=_describe(result))


def _describe(result: Any) -> str:
    detail = f"{result.method}, {result.nit} iterations, {np.count_nonzero(result.x):,} non-zeros"
    return detail if result.success else f"{detail}, {result.status.name}"


def _run(peer: Peer, stop: Stop, threads: int | None) -> tuple[float, np.ndarray]:
    from threadpoolctl import threadpool_limits

    # The audit judges the answer, so the peers' convergence warnings add nothing.
    with threadpool_limits(threads), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, answer = timed(partial(peer.solve, stop))
    return answer if peer.self_timed else (seconds, answer)


def _best_of_peers(case: Case, peers: Any) -> float:
    """Stands in for the optimum when scfw has not certified one."""
    outcomes = [_measure_peer(case, peer, -math.inf) for peer in peers]
    values = [outcome.value for outcome in outcomes if outcome.feasible]
    return min(filter(math.isfinite, values), default=math.nan)


def _measure_peer(case: Case, peer: Peer, good_value: float) -> Outcome:
    try:
        if peer.warm_up:
            peer.warm_up()
        outcome, stop = _climb_ladder(case, peer, good_value)
        if outcome.accurate and not peer.self_timed:
            outcome.seconds = _best_seconds(peer, stop, outcome.seconds)
    except Exception as error:  # noqa: BLE001 - a failure is a result
        return _failed(peer.name, error)
    return outcome


def _best_seconds(peer: Peer, stop: Stop, first_seconds: float) -> float:
    """Threads help some peers and hurt others: each gets the best of its limits."""
    runs = [partial(_run, peer, stop, limit) for limit in peer.thread_limits]
    if first_seconds < SHORT_RUN_SECONDS:
        return min(median_of_short_runs(run, first_seconds)[0] for run in runs)
    return min([first_seconds, *(after_idleness(run)[0] for run in runs[1:])])


def _climb_ladder(case: Case, peer: Peer, good_value: float) -> tuple[Outcome, Stop]:
    """The loosest run that is accurate enough, or else the most accurate one within the cap."""
    attempts = []
    spent = 0.0
    last_error: Exception = RuntimeError("no answer in the domain")
    settle()
    for tolerance in peer.ladder or [0.0]:
        stop = Stop(tolerance, good_value, peer.cap_seconds)
        try:
            seconds, x = _run(peer, stop, peer.thread_limits[0])
            spent += seconds
            with np.errstate(all="ignore"):
                value, gap = case.audit(x)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            last_error = error  # a tighter tolerance may cure a numerical breakdown
            continue
        except Exception as error:  # noqa: BLE001 - a failure is a result
            last_error = error
            break
        detail = f"tolerance {tolerance:.0e}" if peer.ladder else "stopped at the error"
        violation = case.violation(x)
        feasible = violation <= MAX_VIOLATION
        if not feasible:
            detail += f", infeasible by {violation:.0e}"
        accurate = feasible and value <= good_value
        outcome = Outcome(
            peer.name, seconds, value, gap, accurate, detail=detail, feasible=feasible
        )
        if outcome.accurate:
            return outcome, stop
        if not peer.ladder:
            outcome.detail = "time cap" if seconds >= peer.cap_seconds else "stalled"
        if math.isfinite(value):
            attempts.append((outcome, stop))
        if spent > peer.cap_seconds:
            break
    if not attempts:
        raise last_error
    return min(attempts, key=lambda attempt: (not attempt[0].feasible, attempt[0].value))
