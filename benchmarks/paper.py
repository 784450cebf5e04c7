"""Repeat the experiments of the paper's section 5, and draw the three rows of its figure.

python benchmarks/paper.py [--quick] [--output docs/paper.png]

The Poisson column uses those of the LIBSVM files a1a to a9a that are in SCFW_DATA.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot

import problems
import scfw
import scfw.plot
from timing import format_seconds

FIGURE = Path(__file__).resolve().parent.parent / "docs" / "paper.png"
PERIODS, ASSETS, SAMPLES = 1000, (800, 1200, 1500), 4
ITERATIONS, QUICK_ITERATIONS, NEWTON_ITERATIONS = 50_000, 2000, 1000
GAP = 1e-10
TABLE_ERRORS = (1e-2, 1e-4, 1e-6, 1e-9)

# LLOO is last because only the portfolios run it: the others keep their colours in both columns.
METHODS: dict[str, dict[str, str]] = {
    "standard": {"step": "standard"},
    "line search": {"step": "line_search"},
    "V1": {"step": "v1"},
    "V2": {"step": "v2"},
    "proximal Newton": {"method": "prox_newton"},
    "auto": {"method": "auto"},
    "LLOO": {"method": "lloo"},
}

Runs = list[dict[str, scfw.Result]]


class Instance(NamedTuple):
    name: str
    objective: scfw.LogUtility | scfw.Poisson
    constraint: scfw.Simplex | scfw.NonnegativeL1Ball
    size: int


def portfolios(samples: int) -> Iterator[Instance]:
    for row, assets in enumerate(ASSETS):
        for seed in range(row * SAMPLES, row * SAMPLES + samples):
            objective = scfw.LogUtility(problems.portfolio(PERIODS, assets, seed))
            yield Instance(f"{PERIODS} x {assets}, seed {seed}", objective, scfw.Simplex(), assets)


def poisson_problems() -> Iterator[Instance]:
    for name in (f"a{digit}a" for digit in range(1, 10)):
        try:
            data = problems.load_poisson(name)
        except problems.MissingData as reason:
            print(f"{name} is left out: {reason}")
            continue
        objective = scfw.Poisson(data.matrix, data.counts, linear=data.linear)
        yield Instance(name, objective, scfw.NonnegativeL1Ball(data.radius), data.matrix.shape[1])


def solve(instance: Instance, label: str, iterations: int) -> scfw.Result:
    keywords: dict[str, Any] = dict(METHODS[label])
    if label == "standard" and isinstance(instance.objective, scfw.Poisson):
        keywords["options"] = {"offset": 3}  # a first step of 1 leaves the domain
    if label in ("proximal Newton", "auto"):
        iterations = min(iterations, NEWTON_ITERATIONS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scfw.ConvergenceWarning)
        return scfw.minimize(
            instance.objective,
            instance.constraint,
            np.full(instance.size, 1 / instance.size),
            rtol=0,
            atol=GAP,
            max_iter=iterations,
            trace=True,
            **keywords,
        )


def solve_by_all(instance: Instance, iterations: int) -> dict[str, scfw.Result]:
    print(instance.name)
    results = {}
    for label in METHODS:
        if label == "LLOO" and not isinstance(instance.constraint, scfw.Simplex):
            continue
        solve(instance, label, 2)  # so that no method is charged for work that all of them share
        results[label] = result = solve(instance, label, iterations)
        print(
            f"  {label:16} {result.status.name:11} {result.nit:6} iterations "
            f"{format_seconds(result.time):>8}  gap {result.gap:.1e}",
            flush=True,
        )
    return results


def print_table(title: str, axes: Any) -> None:
    """Reads the curves, so that the table and the figure cannot disagree."""
    print(f"\n{title}: share solved, iteration ratio and time ratio at each relative error")
    print(" " * 16 + "".join(f"{error:24.0e}" for error in TABLE_ERRORS))
    for lines in zip(*(ax.lines for ax in axes), strict=True):
        cells = []
        for error in TABLE_ERRORS:
            at = np.abs(np.log(lines[0].get_xdata() / error)).argmin()
            share, iterations, seconds = (line.get_ydata()[at] for line in lines)
            cells.append(f"{share:9.0%} {iterations:7.1f} {seconds:6.1f}" if share else "-")
        print(f"{lines[0].get_label():16}" + "".join(f"{cell:>24}" for cell in cells))


def draw(columns: dict[str, Runs], iterations: int, path: Path) -> None:
    size = (max(5.2 * len(columns), 7.5), 9)
    figure, grid = pyplot.subplots(
        3, len(columns), sharex=True, figsize=size, layout="constrained", squeeze=False
    )
    for axes, (title, runs) in zip(grid.T, columns.items(), strict=True):
        scfw.plot.performance_profiles(runs, axes=axes)
        print_table(title, axes)
        axes[0].set_title(f"{title}: {len(runs)} data sets, up to {iterations:,} iterations")
        axes[0].get_legend().remove()
        for ax in axes:
            ax.grid(alpha=0.25)
    figure.legend(handles=grid[0, -1].lines, loc="outside lower center", ncols=4 * len(columns))
    figure.align_ylabels()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"\nWrote {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--quick", action="store_true", help=f"3 portfolios and {QUICK_ITERATIONS} iterations"
    )
    parser.add_argument(
        "--output", type=Path, help="by default docs/paper.png, or paper-quick.png with --quick"
    )
    arguments = parser.parse_args()
    iterations = QUICK_ITERATIONS if arguments.quick else ITERATIONS
    families = {
        "Poisson": poisson_problems(),
        "Portfolio": portfolios(1 if arguments.quick else SAMPLES),
    }
    columns = {}
    for title, instances in families.items():
        if runs := [solve_by_all(instance, iterations) for instance in instances]:
            columns[title] = runs
    default = Path("paper-quick.png") if arguments.quick else FIGURE
    draw(columns, iterations, arguments.output or default)


if __name__ == "__main__":
    main()
