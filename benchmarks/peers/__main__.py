"""Print a Markdown table of scfw against its peers: python benchmarks/peers [filter ...]"""

import argparse
import dataclasses
import sys
from pathlib import Path

# Add benchmarks/ and not the repository's root, where ./scfw would shadow the installed build.
sys.path.insert(1, str(Path(__file__).resolve().parent.parent))


def main() -> None:
    import report
    from catalogue import CASES
    from measure import compare
    from problems import MissingData

    parser = argparse.ArgumentParser(prog="python benchmarks/peers", description=__doc__)
    parser.add_argument("filters", nargs="*", help="run the rows whose name contains any of these")
    parser.add_argument("--ours-only", action="store_true", help="skip the peers")
    parser.add_argument("--error", type=float, help="the relative error that peers must reach")
    arguments = parser.parse_args()
    names = [name for name in CASES if any(part in name for part in arguments.filters or [""])]
    if not names:
        parser.error(f"no row matches; the rows are {', '.join(CASES)}")

    print(report.header(), flush=True)
    for name in names:
        try:
            case = CASES[name]()
        except (MissingData, ImportError) as reason:
            print(report.skipped(name, str(reason)), flush=True)
            continue
        if arguments.error is not None:
            case = dataclasses.replace(case, error=arguments.error)
        comparison = compare(case, with_peers=not arguments.ours_only)
        print(report.lines(name, case, comparison), flush=True)
    print(report.LEGEND)


if __name__ == "__main__":
    main()
