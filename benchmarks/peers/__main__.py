"""Print a Markdown table of scfw against its peers: python benchmarks/peers [filter ...]"""

import argparse
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

# Add benchmarks/ and not the repository's root, where ./scfw would shadow the installed build.
sys.path.insert(1, str(Path(__file__).resolve().parent.parent))

import report
import saved
import tables
from catalogue import ROWS
from measure import compare
from problems import MissingData


def measured(names: list[str], arguments: argparse.Namespace) -> Iterator[Sequence[str]]:
    yield report.COLUMNS
    for name in names:
        try:
            case = ROWS[name].make()
        except (MissingData, ImportError) as reason:
            yield name, "", f"skipped: {reason}"
            continue
        if arguments.error is not None:
            case = dataclasses.replace(case, error=arguments.error)
        comparison = compare(case, with_peers=not arguments.ours_only)
        if arguments.save:
            saved.update(arguments.save, name, comparison)
        yield from report.rows(name, case.targets, comparison)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python benchmarks/peers", description=__doc__)
    add, add_mode = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("filters", nargs="*", help="run the rows whose name or label contains any of these")
    add("--error", type=float, help="the relative error that peers must reach")
    add_mode("--ours-only", action="store_true", help="skip the peers")
    add_mode("--save", type=Path, metavar="JSON", help="add each row to this file as it ends")
    add_mode("--publish", type=Path, metavar="JSON", help="run nothing; put this file in docs/")
    arguments = parser.parse_args()
    if arguments.publish:
        from publish import publish

        measurements = saved.load(arguments.publish)
        if missing := [name for name in ROWS if name not in measurements]:
            parser.error(f"{arguments.publish} lacks the rows {' '.join(missing)}")
        publish(measurements)
        return

    filters = arguments.filters or [""]
    names = [
        name for name in ROWS if any(part in f"{name}\n{ROWS[name].label}" for part in filters)
    ]
    if not names:
        parser.error(f"no row matches; the rows are {', '.join(ROWS)}")
    tables.show(measured(names, arguments))
    print(report.LEGEND)


if __name__ == "__main__":
    main()
