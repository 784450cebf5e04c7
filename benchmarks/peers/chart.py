"""Bars of the fastest peer's time over scfw's, on a logarithmic axis."""

from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from PIL import Image

from timing import format_seconds

FASTER, SLOWER, GREY = "#0072b2", "#d55e00", "#555555"  # told apart by colour-blind readers too
# In inches: the figure's width, a line's height, and the room above and below the lines.
WIDTH, LINE, TOP, BOTTOM = 10.4, 0.21, 1.05, 0.6
# In shares of the width: where each column starts, but where the times end.
LABELS, TIMES, BARS, PEERS = 0.012, 0.465, 0.47, 0.84
MARGIN = 0.24  # of the bars' span, added at each end to hold their numbers


class Bar(NamedTuple):
    label: str
    seconds: float  # scfw's
    ratio: float  # 0 if scfw has no certificate
    is_lower_bound: bool
    peer: str


def format_ratio(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


def draw(groups: dict[str, list[Bar]], caption: str, path: Path) -> None:
    """A group with an empty name has no heading."""
    lines = [line for name, bars in groups.items() if bars for line in (name, *bars) if line]
    height = TOP + LINE * len(lines) + BOTTOM
    figure = Figure(figsize=(WIDTH, height))
    axes = figure.add_axes((BARS, BOTTOM / height, PEERS - BARS - 0.01, LINE * len(lines) / height))
    ratios = [1, *(line.ratio for line in lines if isinstance(line, Bar) and line.ratio)]
    margin = (max(ratios) / min(ratios)) ** MARGIN
    axes.set(xscale="log", xlim=(min(ratios) / margin, max(ratios) * margin))
    axes.set(ylim=(len(lines) - 0.5, -0.5), yticks=[])
    decades = [10.0**power for power in range(-4, 7)]
    axes.set_xticks([tick for tick in decades if min(ratios) / 2 <= tick <= max(ratios) * 2])
    axes.xaxis.set_major_formatter(lambda ratio, _: format_ratio(ratio))
    axes.tick_params(which="both", length=0, labelbottom=False, labelsize=9, labelcolor=GREY)
    axes.tick_params(which="major", labeltop=True, labelbottom=True)
    axes.spines[:].set_visible(False)
    axes.patch.set_visible(False)
    axes.grid(axis="x", color="#dddddd", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.axvline(1, color="black", linewidth=1)

    def write(x: float, line: float, text: str, **style: Any) -> None:
        y = 1 - (TOP + LINE * (line + 0.5)) / height
        figure.text(x, y, text, **{"va": "center", "size": 9, **style})

    title = "How many times faster scfw is than the fastest peer"
    write(LABELS, -4.3, title, size=13, weight="bold")
    write(LABELS, -3.0, caption, color=GREY)
    write(TIMES, -1, "scfw's time", ha="right", color=GREY)
    write(PEERS, -1, "fastest peer", color=GREY)
    for y, line in enumerate(lines):
        if isinstance(line, str):
            write(LABELS, y + 0.05, line, weight="bold")
            continue
        if y % 2:
            across = axes.transAxes.inverted().transform(figure.bbox.corners()[[0, 2]])[:, 0]
            axes.axhspan(y - 0.5, y + 0.5, *across, color="#f3f3f3", lw=0, zorder=0, clip_on=False)
        write(LABELS, y, line.label)
        write(PEERS, y, line.peer)
        if line.ratio:
            write(TIMES, y, format_seconds(float(f"{line.seconds:.2g}")), ha="right")
            _draw_bar(axes, y, line)
        else:
            axes.text(1, y, " no certificate", va="center", size=9, color=SLOWER, weight="bold")
    legend = "Blue: scfw is faster. Orange: it is slower."
    if any(isinstance(line, Bar) and line.is_lower_bound for line in lines):
        legend += " Hollow: a lower bound, as the peer stopped short of the accuracy."
    write(LABELS, len(lines) + 1.4, legend, color=GREY)
    figure.savefig(path, dpi=120)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)  # a quarter of the size


def _draw_bar(axes: Any, y: int, bar: Bar) -> None:
    colour, side = (FASTER, 1) if bar.ratio > 1 else (SLOWER, -1)
    face = "white" if bar.is_lower_bound else colour
    axes.barh(y, bar.ratio - 1, 0.62, left=1, facecolor=face, edgecolor=colour)
    axes.annotate(
        "> " * bar.is_lower_bound + format_ratio(bar.ratio),
        (bar.ratio, y),
        (3 * side, 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center_baseline",
        size=9,
        color=colour,
    )
