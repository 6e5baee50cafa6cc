"""Draws the two pictures of docs/discrepancy.md, beside this file."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import spencer

CLUBS = {
    "chess": "ABDEHK",
    "choir": "BCEFGIJL",
    "drama": "ACDG",
    "football": "ABFHIK",
    "robots": "DEGJKL",
    "swimming": "CFHJ",
}
RED, BLUE = "#CC2929", "#0072B2"
SIZES = [16, 32, 64, 128, 256, 512, 1024, 2048, 4096]


def draw_coloring(axes: Axes, title: str, x: NDArray[np.int64]) -> None:
    A, pupils = spencer.incidence([set(members) for members in CLUBS.values()])
    sums, worst = spencer.row_sums(A, x), spencer.discrepancy(A, x)
    for row, column in zip(*A.nonzero(), strict=True):
        color, sign = (RED, "+") if x[column] > 0 else (BLUE, "−")
        axes.scatter(column, row, s=270, color=color, zorder=2)
        axes.text(column, row, sign, color="white", weight="bold", ha="center", va="center")
    right = len(pupils) + 0.5
    for row, total in enumerate(sums):
        axes.hlines(row, -0.5, len(pupils) - 0.5, color="0.88", zorder=1)
        text = f"{total:+}".replace("-", "−") if total else "0"
        weight = "bold" if abs(total) == worst > 0 else "normal"
        axes.text(right, row, text, weight=weight, size=12, ha="center", va="center")
    axes.set_xticks([*range(len(pupils)), right], [*pupils, "sum"])
    axes.set_yticks(range(len(CLUBS)), list(CLUBS))
    axes.set(xlim=(-0.7, right + 0.7), ylim=(len(CLUBS) - 0.5, -0.6), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=11)
    for label, sign in zip(axes.get_xticklabels(), x, strict=False):
        label.set(color=RED if sign > 0 else BLUE, weight="bold")
    axes.set_title(f"{title}: discrepancy {worst}", pad=12)


def clubs() -> Figure:
    A, pupils = spencer.incidence([set(members) for members in CLUBS.values()])
    figure = Figure((10, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    tosses = np.random.default_rng(0).choice([-1, 1], (101, len(pupils)))
    median = sorted(tosses, key=lambda x: spencer.discrepancy(A, x))[50]
    draw_coloring(left, "Typical coin tosses", median)
    draw_coloring(right, "spencer.color", spencer.color(A, rng=0))
    return figure


def mean_discrepancy(n: int, method: str) -> float:
    seeds = range(50 if method == "random" else 5)  # coin tosses vary the most
    schools = (np.random.default_rng([n, seed]).random((n, n)) < 0.5 for seed in seeds)
    found = [spencer.solve(A, method=method, rng=seed) for seed, A in enumerate(schools)]
    return float(np.mean([result.discrepancy for result in found]))


def growth() -> Figure:
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    for method, name, color in [
        ("random", "coin tosses", "0.45"),
        ("jss", "the paper's algorithm", RED),
        ("auto", "the default method", BLUE),
    ]:
        ratios = [mean_discrepancy(n, method) / n**0.5 for n in SIZES]
        axes.plot(SIZES, ratios, "o-", color=color)
        beside = {"xytext": (8, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(name, (SIZES[-1], ratios[-1]), color=color, **beside)
    axes.set(xscale="log", xlabel="n, the number of pupils and of clubs")
    axes.set(ylabel="discrepancy / √n", ylim=(0, None))
    axes.set_xticks(SIZES, list(map(str, SIZES)))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    clubs().savefig(Path(__file__).with_name("discrepancy.png"), dpi=100)
    growth().savefig(Path(__file__).with_name("growth.png"), dpi=100)
