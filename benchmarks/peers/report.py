"""Comparisons as rows of the terminal's table, with a verdict on each target."""

import math
from collections.abc import Iterator, Sequence

from case import Case, Target
from measure import Comparison, Outcome, fastest, scale
from timing import format_seconds

FIGURES = ("Solver", "Time", "Passes", "Ratio", "Error", "Gap")
COLUMNS = ("Work", *FIGURES, "Target", "Notes")
LEGEND = """\
Time runs from the user's arrays to the answer. Ratio is the peer's time over scfw's; ">" marks a
solver that stopped short of the required error. Error is the distance to the best value found, and
Gap a duality gap; both are recomputed without scfw and divided by max(1, |f|). A peer runs at the
loosest of its tolerances that reaches the error at a point feasible to 1e-8, or stops at its first
iterate that does. A second line for scfw is the call that a "≤ n× baseline" target refers to."""


def rows(name: str, targets: Sequence[Target], comparison: Comparison) -> Iterator[list[str]]:
    ours = comparison.ours
    verdicts = "; ".join(_verdict(target, comparison) for target in targets)
    remarks = "; ".join(filter(None, [ours.detail, *notes(comparison)]))
    yield [name, *figures(ours, comparison), verdicts, remarks]
    for other in comparison.others:
        yield ["", *figures(other, comparison), "", other.detail]


def notes(comparison: Comparison) -> Iterator[str]:
    error, early_seconds = comparison.error, comparison.ours.early_seconds
    if comparison.note:
        yield comparison.note
    if comparison.peers and error != Case.error:
        yield f"peers to {error:.0e}"
    if math.isfinite(early_seconds):
        yield f"scfw reaches {error:.0e} in {format_seconds(early_seconds)}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def figures(outcome: Outcome, comparison: Comparison) -> list[str]:
    if outcome.failure:
        return [outcome.solver, outcome.failure, "", "", "", ""]
    passes = outcome.seconds / comparison.pass_seconds
    ratio = outcome.seconds / comparison.ours.seconds
    has_ratio = outcome is not comparison.ours and comparison.ours.accurate
    at_least = "" if outcome.accurate else "> "
    errors = (outcome.value - comparison.best_value, outcome.gap)
    errors = [error / scale(comparison.best_value) for error in errors]
    return [
        outcome.solver,
        at_least + format_seconds(outcome.seconds),
        _number(passes) if math.isfinite(passes) else "",
        f"{at_least}{_number(ratio)}×" if has_ratio else "",
        *("" if math.isnan(error) else f"{error:.1e}" if error else "0" for error in errors),
    ]


def _verdict(target: Target, comparison: Comparison) -> str:
    ours = comparison.ours
    wanted = {
        "certified": "certified",
        "passes": f"≤ {_number(target.amount)} passes",
        "speedup": f"certified ≥ {target.amount:g}× {target.against}".strip(),
        "slowdown": f"≤ {target.amount:g}× baseline",
        "early_speedup": f"≥ {target.amount:g}× to {comparison.error:.0e}",
    }[target.kind]
    if not ours.accurate:
        return f"{wanted}: **missed**, no certificate"
    if target.kind == "certified":
        return f"{wanted}: met"
    if target.kind == "passes":
        met = ours.seconds <= target.amount * comparison.pass_seconds
        return f"{wanted}: {'met' if met else '**missed**'}"
    if target.kind == "slowdown":
        if not (comparison.baseline and comparison.baseline.accurate):
            return f"{wanted}: no baseline"
        ratio = ours.seconds / comparison.baseline.seconds
        return f"{wanted}: {'met' if ratio <= target.amount else '**missed**'} ({_number(ratio)}×)"

    rivals = [peer for peer in comparison.peers if target.against in peer.solver]
    rival = fastest(rivals)
    if rival is None:
        return f"{wanted}: no peer"
    our_seconds = ours.early_seconds if target.kind == "early_speedup" else ours.seconds
    ratio = rival.seconds / our_seconds
    # A lower bound can show that the target is met, but only an accurate peer can show a miss.
    missed = any(peer.accurate and peer.seconds < target.amount * our_seconds for peer in rivals)
    verdict = "met" if ratio >= target.amount else "**missed**" if missed else "undecided"
    return f"{wanted}: {verdict} ({'' if rival.accurate else '> '}{_number(ratio)}×)"
