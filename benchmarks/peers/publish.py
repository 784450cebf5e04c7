"""Write saved measurements into docs/: a table for each job, and two charts."""

import statistics
from collections.abc import Iterator, Sequence

import chart
import report
import tables
from catalogue import JOBS, ROWS
from measure import Comparison, fastest

# For the README: every job, small leads as well as large ones, and a loss. The worst row is added.
HEADLINES = (
    "portfolio/nyse_o",
    "linear/long-short",
    "mixture/mashr",
    "variation/camera-0.5",
    "variation/emission",
    "photograph/fft",
    "penalty/logit-w8a",
    "path/200x20000",
    "dense/nnls-planted",
    "glasso/0.3",
    "d-optimal/1000x20",
    "tomography/4-qubits",
)


def publish(measurements: dict[str, Comparison]) -> None:
    for job, names in JOBS.items():
        tables.publish(job.lower(), "\n".join(tables.lines(_table(list(names), measurements))))

    bars = {name: bar for name in ROWS if (bar := _bar(name, measurements[name]))}
    ratios = [bar.ratio for bar in bars.values()]
    summary = (
        f"Of {len(ratios)} problems with a peer, scfw is faster on {sum(r > 1 for r in ratios)}. "
        f"The median ratio is {chart.format_ratio(statistics.median(ratios))}."
    )
    tables.publish("summary", summary)
    groups = {job: [bars[name] for name in names if name in bars] for job, names in JOBS.items()}
    chart.draw(groups, summary, tables.DOCS / "speed.png")

    worst = min(bars, key=lambda name: bars[name].ratio)
    sample = [bar for name, bar in bars.items() if name in (*HEADLINES, worst)]
    sample.sort(key=lambda bar: -bar.ratio)
    caption = f"{summary} This sample includes the worst."
    chart.draw({"": sample}, caption, tables.DOCS / "speed_summary.png")

    print(summary)
    for name in ROWS:
        for outcome in (measurements[name].ours, *measurements[name].others):
            if outcome.failure or (outcome.solver == "scfw" and not outcome.accurate):
                print(f"{name}, {outcome.solver}: {outcome.failure or 'no certificate'}")


def _table(names: list[str], measurements: dict[str, Comparison]) -> Iterator[Sequence[str]]:
    yield "Problem", *report.FIGURES
    for name in names:
        comparison, label = measurements[name], ROWS[name].label
        notes = "; ".join(report.notes(comparison))
        yield f"{label} ({notes})" if notes else label, *report.figures(comparison.ours, comparison)
        for other in comparison.others:
            yield "", *report.figures(other, comparison)


def _bar(name: str, comparison: Comparison) -> chart.Bar | None:
    ours, peer = comparison.ours, fastest(comparison.peers)
    if peer is None:
        return None
    ratio = peer.seconds / ours.seconds if ours.accurate else 0.0
    return chart.Bar(ROWS[name].label, ours.seconds, ratio, not peer.accurate, peer.solver)
