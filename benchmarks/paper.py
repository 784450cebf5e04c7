"""Repeat the experiments of the paper's section 5, and find what V2's rank depends on.

python benchmarks/paper.py [--quick | --publish] [--iterations 50000] [--output docs/paper.png]

Prints the tables of docs/paper.md and draws its figure. The Poisson problems are those of the
LIBSVM files a1a to a9a that are in SCFW_DATA.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

import problems
import scfw
import scfw.plot
import scfw.reference
import tables
from timing import format_seconds

FIGURE = tables.DOCS / "paper.png"
PERIODS, ASSETS, SAMPLES = 1000, (800, 1200, 1500), 4
PRINTED_NOISE, LOGGED_NOISE = 0.1, 0.05  # the paper's text, and what the authors' logs show
ITERATIONS, QUICK_ITERATIONS, NEWTON_ITERATIONS = 10_000, 500, 1000
GAP = 1e-10
LEAST_SIGMA = 1e-10  # what the authors give LLOO where the Hessian is singular
REFERENCE_PROBLEMS, REFERENCE_PASSES = 4, 1500  # or the reference alone would take many minutes

AUTHORS_CONSTANTS = {"lipschitz": 1, "gamma_down": 0.25, "guided": False}
RULES: dict[str, dict[str, Any]] = {
    "standard": {"step": "standard", "options": {"offset": 3}},  # the authors count k from 1
    "line search": {"step": "line_search"},
    "V1": {"step": "v1"},
    "V2": {"step": "v2"},
    "authors' V2": {"step": "v2", "options": AUTHORS_CONSTANTS},
    "LLOO": {"method": "lloo"},
}
NEWTON: dict[str, dict[str, Any]] = {
    "proximal Newton": {"method": "prox_newton"},
    "auto": {"method": "auto"},
}
# Products with the data in an iteration of the authors' code. Every rule makes Ax and a gradient,
# and all but the standard step one more along the segment. The line search adds a gradient at the
# segment's end, and one for each of the 34 bisections that reach 1e-10.
AUTHORS_PASSES = dict.fromkeys(RULES, 3) | {"standard": 2, "line search": 38}

Run = dict[str, scfw.Result]


@dataclass
class Instance:
    matrix: Any
    loss: Callable[[Any], Any]  # from the matrix to the objective
    constraint: scfw.Simplex | scfw.NonnegativeL1Ball
    sigma: float | None = None  # without it, LLOO is not run

    def __post_init__(self) -> None:
        self.objective = self.loss(self.matrix)
        self.start = np.full(self.matrix.shape[1], 1 / self.matrix.shape[1])
        self.minimum = self.solve(method="auto").fun

    def rules(self) -> dict[str, dict[str, Any]]:
        if self.sigma is None:
            return {label: rule for label, rule in RULES.items() if label != "LLOO"}
        return RULES | {"LLOO": RULES["LLOO"] | {"options": {"sigma": self.sigma}}}

    def error(self, fun: Any) -> Any:
        return (fun - self.minimum) / abs(self.minimum)

    def solve(self, minimize: Any = scfw.minimize, **keywords: Any) -> Any:
        given = {"objective": self.objective, "constraint": self.constraint, "x0": self.start}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scfw.ConvergenceWarning)
            return minimize(**given | keywords, rtol=0, atol=GAP, trace=True)

    def solve_to(self, error: float, **keywords: Any) -> Any:
        def stop(state: OptimizeResult) -> None:
            if self.error(state.fun) <= error:
                raise StopIteration

        return self.solve(callback=stop, **keywords)

    def count_passes(self, error: float, **keywords: Any) -> Any:
        """Solve through an operator, and add to the trace how many products have been made."""
        products, passes = 0, [0]

        def multiply(matrix: Any, vector: np.ndarray) -> np.ndarray:
            nonlocal products
            products += 1
            return np.asarray(matrix @ vector)

        def record(state: OptimizeResult) -> None:
            passes.append(products)
            if self.error(state.fun) <= error or products > REFERENCE_PASSES:
                raise StopIteration

        forth, back = partial(multiply, self.matrix), partial(multiply, self.matrix.T)
        objective = self.loss(LinearOperator(self.matrix.shape, forth, back, dtype=float))
        products = 0  # the checks of the operator are no part of a solve
        result = self.solve(objective=objective, callback=record, **keywords)
        result.trace.passes = np.array(passes)
        return result

    def cost(self, result: Any, measure: str, error: float) -> float:
        """That column of the trace, or the iteration, where the error is first reached."""
        reached = np.flatnonzero(self.error(result.trace.fun) <= error)
        if not reached.size:
            return np.inf
        return float(reached[0] if measure == "iteration" else result.trace[measure][reached[0]])


class Family(NamedTuple):
    title: str
    instances: list[Instance]
    errors: tuple[float, float, float]  # the reference runs to the second
    constants_error: float  # which every variant of V2 reaches soon


class Study(NamedTuple):
    family: Family
    core: list[Run]
    as_authors: list[Run]  # the same runs, with the authors' passes as their clock
    reference: list[Run]


def portfolios(noise: float, samples: int) -> Iterator[Instance]:
    for row, assets in enumerate(ASSETS):
        for seed in range(row * SAMPLES, row * SAMPLES + samples):
            ratios = 1 + (problems.portfolio(PERIODS, assets, seed) - 1) * noise / PRINTED_NOISE
            scaled = ratios / ratios.mean(axis=1, keepdims=True)
            sigma = LEAST_SIGMA if assets > PERIODS else np.linalg.eigvalsh(scaled.T @ scaled)[0]
            yield Instance(ratios, scfw.LogUtility, scfw.Simplex(), sigma)


def poisson_problems() -> Iterator[Instance]:
    for name in (f"a{digit}a" for digit in range(1, 10)):
        try:
            data = problems.load_poisson(name)
        except problems.MissingData as reason:
            print(f"{name} is left out: {reason}", file=sys.stderr)
            continue
        loss = partial(scfw.Poisson, counts=data.counts, linear=data.linear)
        yield Instance(data.matrix, loss, scfw.NonnegativeL1Ball(data.radius))


def load_families(samples: int) -> list[Family]:
    families = [
        Family(
            f"Portfolios, noise {noise}", list(portfolios(noise, samples)), (1e-2, 1e-4, 1e-6), 1e-3
        )
        for noise in (PRINTED_NOISE, LOGGED_NOISE)
    ]
    families.append(Family("Poisson", list(poisson_problems()), (1e-1, 1e-2, 1e-3), 1e-2))
    return [family for family in families if family.instances]


def run_core(instance: Instance, iterations: int) -> Run:
    run = {}
    for label, method in (instance.rules() | NEWTON).items():
        instance.solve(max_iter=2, **method)  # so that none is charged for work that all share
        limit = NEWTON_ITERATIONS if label in NEWTON else iterations
        run[label] = instance.solve(max_iter=limit, **method)
    return run


def run_reference(instance: Instance, error: float) -> Run:
    with threadpool_limits(1):  # on products this short, BLAS's threads make the times erratic
        return {
            label: instance.count_passes(error, minimize=scfw.reference.minimize, **rule)
            for label, rule in instance.rules().items()
        }


def with_authors_clock(label: str, result: scfw.Result) -> scfw.Result:
    """A Newton method's passes are unknown, but its bound on the minimum is still needed."""
    passes = AUTHORS_PASSES.get(label, np.inf) * np.maximum(np.arange(result.nit + 1), 1)
    return scfw.Result(result, trace=OptimizeResult(result.trace, time=passes))


def study(family: Family, iterations: int) -> Study:
    print(f"Solving: {family.title}", file=sys.stderr)
    core = [run_core(instance, iterations) for instance in family.instances]
    as_authors = [{label: with_authors_clock(label, run[label]) for label in run} for run in core]
    sample = family.instances[:REFERENCE_PROBLEMS]
    reference = [run_reference(instance, family.errors[1]) for instance in sample]
    return Study(family, core, as_authors, reference)


def format_error(error: float) -> str:
    return f"{error:.0e}".replace("e-0", "e-")


def format_count(count: float) -> str:
    return f"{count:,.0f}" if count < np.inf else "-"


def data_table(studies: list[Study]) -> tables.Table:
    def span(values: list[float]) -> str:
        return f"{min(values):.3g} to {max(values):.3g}"

    rows = [
        [
            family.title,
            span([run["LLOO"].trace.gap[0] for run in core]),
            span([instance.minimum for instance in family.instances]),
            span([run["LLOO"].trace.step[0] for run in core]),
        ]
        for family, core, *_ in studies
        if "LLOO" in core[0]
    ]
    return [["Data", "Gap at the start", "Minimum", "First step of LLOO"], *rows]


def variant_cell(family: Family, iterations: int, rule: dict[str, Any], from_vertex: bool) -> str:
    counts, full_steps = [], 0
    for instance in family.instances:
        start = instance.start
        if from_vertex:
            start = instance.constraint.lmo(instance.objective.gradient(start))
            if instance.objective.value(start) == np.inf:
                return ""
        result = instance.solve_to(family.constants_error, x0=start, max_iter=iterations, **rule)
        counts.append(instance.cost(result, "iteration", family.constants_error))
        full_steps += result.trace.step[0] == 1
    return format_count(np.median(counts)) + ("" if from_vertex else f" ({full_steps})")


def constants_table(families: list[Family], iterations: int) -> tables.Table:
    """Median iterations, and in brackets the problems on which the first step is 1."""
    variants = {"V2": (RULES["V2"], False)}
    for key, value in AUTHORS_CONSTANTS.items():
        variants[f"V2 with `{key}={value}`"] = (RULES["V2"] | {"options": {key: value}}, False)
    variants["authors' V2: all three"] = (RULES["authors' V2"], False)
    variants["line search"] = (RULES["line search"], False)
    variants["V2 from the first vertex"] = (RULES["V2"], True)
    yield ["Rule", *(f"{f.title}, to {format_error(f.constants_error)}" for f in families)]
    for name, variant in variants.items():
        yield [name, *(variant_cell(family, iterations, *variant) for family in families)]


def passes_table(instance: Instance) -> tables.Table:
    rows = [["authors' code", *map(str, AUTHORS_PASSES.values())]]
    solvers = {"reference": scfw.reference.minimize, "core, given an operator": scfw.minimize}
    for name, minimize in solvers.items():
        runs = (
            instance.count_passes(0, minimize=minimize, max_iter=20, **rule)
            for rule in instance.rules().values()
        )
        rows.append([name, *(f"{np.diff(run.trace.passes[1:]).mean():.0f}" for run in runs)])
    return [["Passes in an iteration", *RULES], *rows]


def costs_table(study: Study) -> tables.Table:
    family, labels = study.family, list(study.core[0])
    measures = [
        ("iterations", study.core, "iteration", family.errors, format_count),
        ("passes, authors' code", study.as_authors, "time", family.errors, format_count),
        ("passes, reference", study.reference, "passes", family.errors[:2], format_count),
        ("time, reference", study.reference, "time", family.errors[:2], format_seconds),
        ("time, core", study.core, "time", family.errors, format_seconds),
    ]
    rows = []
    for name, runs, measure, errors, write in measures:
        for error in errors:
            cells = dict.fromkeys(labels, "")
            pairs = list(zip(family.instances, runs, strict=False))
            medians = {
                label: np.median(
                    [instance.cost(run[label], measure, error) for instance, run in pairs]
                )
                for label in (labels if runs is study.core else family.instances[0].rules())
            }
            best = min(median for label, median in medians.items() if label in RULES)
            for label, median in medians.items():
                mark = "**" if median == best and label in RULES else ""
                cells[label] = f"{mark}{write(median)}{mark}" if median < np.inf else "-"
            rows.append([name if error == errors[0] else "", format_error(error), *cells.values()])
    certified = (str(sum(run[label].success for run in study.core)) for label in labels)
    rows.append([f"certified, of {len(study.core)}", "", *certified])
    return [["Median", "Error", *labels], *rows]


def draw(studies: list[Study], path: Path) -> None:
    figure = Figure(figsize=(4.2 * len(studies), 11), layout="constrained")
    grid = figure.subplots(4, len(studies), sharex=True, squeeze=False)
    for axes, (family, core, as_authors, _) in zip(grid.T, studies, strict=True):
        scfw.plot.performance_profiles(core, axes=axes[:3])
        scfw.plot.performance_profiles(as_authors, axes=[*Figure().subplots(2), axes[3]])
        axes[0].set_title(f"{family.title}: {len(core)} problems")
        axes[0].get_legend().remove()
        axes[2].set(xlabel="", ylabel="mean time ratio\nin the core")
        axes[3].set_ylabel("mean ratio of passes\nin the authors' code")
        for ax in axes:
            ax.grid(alpha=0.25)
            for line in ax.lines:  # a method looks the same in a column that lacks LLOO
                index = [*RULES, *NEWTON].index(line.get_label())
                line.set(color=f"C{index}", linestyle=("-", "--", "-.", ":")[index % 4])
    figure.legend(handles=grid[0, 0].lines, loc="outside lower center", ncols=4)
    figure.align_ylabels()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"Wrote {path}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--publish", action="store_true", help="also write the tables into docs/")
    mode.add_argument(
        "--quick",
        action="store_true",
        help=f"one portfolio of each size, and {QUICK_ITERATIONS} iterations",
    )
    parser.add_argument(
        "--iterations", type=int, help=f"by default {ITERATIONS}; the paper allows 50000"
    )
    parser.add_argument(
        "--output", type=Path, help="by default docs/paper.png, or paper-quick.png with --quick"
    )
    arguments = parser.parse_args()
    iterations = arguments.iterations or (QUICK_ITERATIONS if arguments.quick else ITERATIONS)
    families = load_families(1 if arguments.quick else SAMPLES)
    studies = [study(family, iterations) for family in families]
    named = {
        "data": data_table(studies),
        "constants": constants_table(families, iterations),
        "passes": passes_table(families[0].instances[0]),
    } | {each.family.title: costs_table(each) for each in studies}
    for name, table in named.items():
        print(f"{name}\n")
        text = tables.show(table)
        if arguments.publish:
            tables.publish(f"paper, {name}", text)
    draw(studies, arguments.output or (Path("paper-quick.png") if arguments.quick else FIGURE))


if __name__ == "__main__":
    main()
