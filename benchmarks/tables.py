"""Markdown tables, and their places in docs/, shared by the benchmark scripts."""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"

Table = Iterable[Sequence[str]]  # the headings, and then the rows


def lines(table: Table) -> Iterator[str]:
    """Each line as soon as its row is ready. A short row is padded."""
    rows = iter(table)
    headings = next(rows)

    def line(cells: Sequence[str]) -> str:
        padded = [*cells, *[""] * (len(headings) - len(cells))]
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in padded) + " |"

    yield line(headings)
    yield line(["---"] * len(headings))
    yield from map(line, rows)


def show(table: Table) -> str:
    """Print a table row by row, and return its text."""
    shown = []
    for line in lines(table):
        print(line, flush=True)
        shown.append(line)
    print(flush=True)
    return "\n".join(shown)


def publish(name: str, text: str) -> None:
    """Replace what stands between <!-- measured: name --> and <!-- end --> in docs/."""
    marker = f"<!-- measured: {name} -->"
    for page in DOCS.glob("*.md"):
        found = re.search(f"{re.escape(marker)}(.*?)<!-- end -->", page.read_text("utf-8"), re.S)
        if found:
            before, after = found.string[: found.start(1)], found.string[found.end(1) :]
            page.write_text(f"{before}\n\n{text}\n\n{after}", "utf-8")
            return
    raise LookupError(f"no page in {DOCS} has {marker} followed by <!-- end -->")


def main(description: str | None, *makers: Callable[[], Table]) -> None:
    """The command line of a script whose functions each make the table of the same name."""
    by_name = {make.__name__: make for make in makers}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(by_name)}; by default all")
    parser.add_argument("--publish", action="store_true", help="also write them into docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(by_name):
        parser.error(f"no table {', '.join(unknown)}; the tables are {', '.join(by_name)}")
    for name in arguments.tables or by_name:
        text = show(by_name[name]())
        if arguments.publish:
            publish(name, text)
