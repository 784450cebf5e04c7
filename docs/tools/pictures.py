"""Draws docs/pictures/ from the variables that the recipes and the examples leave.

python docs/tools/pictures.py        # needs the extra "test"
"""

import runpy
import sys
from contextlib import chdir
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import scfw.plot

ROOT = Path(__file__).resolve().parents[2]
PICTURES = ROOT / "docs" / "pictures"
COLOURS = 64  # a palette makes a chart's file a third of the size
STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "legend.frameon": False,
}


def portfolios(page):
    results = {
        "best": page.best,
        "capped": page.capped,
        "traded": page.traded,
        "long_short": page.long_short,
    }
    panels = plt.subplots(2, 2, figsize=(7, 3.6), sharex=True, sharey="row")[1]
    for panel, (name, result) in zip(panels.flat, results.items(), strict=True):
        panel.bar(range(20), result.x)
        panel.set(title=name, xticks=range(0, 20, 5))
    for panel in panels[1]:
        panel.axhline(page.held[0], color="C1", linewidth=1)
        panel.text(19.8, page.held[0], " held", color="C1", va="center")
        panel.set(xlabel="asset", xlim=(-1, 19.8))
    for panel in panels[:, 0]:
        panel.set(ylabel="weight")


def risk_parity(page):
    left, right = plt.subplots(1, 2, figsize=(7, 2.5), sharey=True)[1]
    for shift, name, x in (-0.2, "equal weights", page.held), (0.2, "risk parity", page.parity):
        left.bar(np.arange(20) + shift, x, 0.4)
        right.bar(np.arange(20) + shift, x * (page.cov @ x) / (x @ page.cov @ x), 0.4, label=name)
    left.set(title="Weight", xlabel="asset", xticks=range(0, 20, 5))
    right.set(title="Share of the variance", xlabel="asset", xticks=range(0, 20, 5))
    right.legend(loc="upper left")


def mixtures(page):
    left, right = plt.subplots(1, 2, figsize=(7, 2.6), sharex=True)[1]
    left.hist(page.samples, 40, density=True, color="0.8")
    left.plot(page.grid, page.stats.norm.pdf(page.grid[:, None], page.grid) @ page.fit.x)
    left.set(title="Samples, and the fitted density", xlabel="measurement")
    right.bar(page.grid, page.fit.x, 0.16, label="fit")
    right.plot(page.grid, page.mode.x, ".-", color="C1", linewidth=1, markersize=3, label="mode")
    right.set(title="Weights", xlabel="mean")
    right.legend()


def regression(page):
    left, right = plt.subplots(1, 2, figsize=(7, 2.9), sharex=True, width_ratios=(3, 2))[1]
    scfw.plot.path(page.path, ax=left)
    left.legend(fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
    right.plot(page.path.alphas, page.losses, color="k")
    right.plot(page.path.alphas[np.argmin(page.losses)], min(page.losses), "ko")
    right.set(xlabel="alpha", ylabel="held-out loss")


def graphs(page):
    matrices = {"Truth": page.truth, "Inverse of S": np.linalg.inv(page.S), "scfw": page.precision}
    figure, panels = plt.subplots(1, 3, figsize=(7, 2.4))
    for panel, (title, matrix) in zip(panels, matrices.items(), strict=True):
        scale = np.sqrt(np.diag(matrix))
        partial = np.ma.masked_equal(-matrix / np.outer(scale, scale) * page.off_diagonal, 0)
        image = panel.imshow(partial, cmap="coolwarm", vmin=-0.4, vmax=0.4)
        panel.set(title=title, xticks=[], yticks=[])
        panel.spines[:].set_visible(True)
    figure.colorbar(image, label="white is exactly 0", shrink=0.85, ticks=[-0.4, 0, 0.4])


def design(page):
    left, right = plt.subplots(1, 2, figsize=(6.4, 3.2), sharey=True)[1]
    for panel, x in (left, page.design.x), (right, page.more.x / 12):
        panel.plot(page.a, page.b, ".", color="0.75", markersize=2)
        panel.scatter(page.a, page.b, 1200 * x, zorder=2)
        panel.set(aspect="equal", xlabel="a", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
        panel.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    right.plot(*page.U[:, 1:3].T, "x", color="C1", markersize=9, label="done")
    right.legend(loc="upper right")
    left.set(title="design: area is the share of the runs", ylabel="b")
    right.set(title="more")


def ellipsoid(page):
    panel, angles = plt.subplots(figsize=(5, 3))[1], np.linspace(0, 2 * np.pi, 200)
    outline = np.linalg.cholesky(page.shape) @ [np.cos(angles), np.sin(angles)]
    panel.plot(*page.points.T, ".", color="0.6", markersize=4)
    panel.plot(*(outline + page.centre[:, None]))
    panel.plot(*page.points[page.dual.x > 0].T, "o")
    panel.set(aspect="equal")


def tomography(page):
    labels = ["00", "01", "10", "11"]
    kets = np.concatenate([reduce(np.kron, map(page.BASES.get, name)) for name in page.counts])
    shares = [outcomes.get(bits, 0) / 100 for outcomes in page.counts.values() for bits in labels]
    readings = np.einsum("mi,mj->mij", kets.conj(), kets).reshape(len(kets), -1)
    inverted = np.linalg.lstsq(readings, shares, rcond=None)[0].reshape(4, 4)

    left, right = plt.subplots(1, 2, figsize=(6.4, 2.7))[1]
    left.imshow(np.abs(page.rho), cmap="Blues", vmin=0, vmax=1)
    for (row, column), size in np.ndenumerate(np.abs(page.rho)):
        colour = "w" if size > 0.5 else "k"
        left.text(column, row, f"{size:.2f}", ha="center", va="center", color=colour)
    left.set_xticks(range(4), labels)
    left.set_yticks(range(4), labels)
    left.set(title="abs(rho)")
    for shift, name, state in (-0.2, "scfw", page.rho), (0.2, "linear inversion", inverted):
        right.bar(np.arange(3) + shift, np.linalg.eigvalsh(state)[:3], 0.4, label=name)
    right.axhline(0, color="k", linewidth=0.8)
    right.set(title="The three least eigenvalues", xticks=[])
    right.legend()


CHARTS = {
    "portfolios": [portfolios, risk_parity],
    "mixtures": [mixtures],
    "regression": [regression],
    "graphs": [graphs],
    "design": [design, ellipsoid],
    "tomography": [tomography],
}
PHOTOGRAPHS = ["photograph", "emission_tomography"]


def main():
    sys.path.append(str(ROOT / "tests"))
    from support.manual import recipe

    with TemporaryDirectory() as scratch, chdir(scratch):
        for name, charts in CHARTS.items():
            for chart in charts:
                with plt.rc_context(STYLE):
                    chart(recipe(name))
                    plt.savefig("chart.png")
                picture = Image.open("chart.png").convert("RGB")
                picture = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
                picture.save(PICTURES / f"{chart.__name__}.png", optimize=True)
        for name in PHOTOGRAPHS:
            runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
            Image.open(f"{name}.png").convert("L").save(PICTURES / f"{name}.jpg", quality=75)


if __name__ == "__main__":
    main()
