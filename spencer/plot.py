"""Plots of colorings and splits. They need matplotlib: pip install 'spencer-discrepancy[plot]'."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._coloring import random_row_sums
from spencer._reports import worst_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["balance", "row_sums"]

_FOUND, _RANDOM = "#0b62a4", "#e08a2e"
_BINS = 80
_LONGEST_NAME = 32
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# These have other shapes in the letters' places.
_SYMBOL_FONTS = ("Last Resort", "cm", "STIXNonUnicode", "STIXSize")


def row_sums(
    A: Any, x: Any, *, target: Any = None, rng: Any = 0, ax: "Axes | None" = None
) -> "Axes":
    """Draws a histogram of A @ x − target over that of a typical random coloring.

    `rng` draws the random coloring. Without `ax`, the plot gets a new pyplot figure.
    """
    found = spencer.row_sums(A, x, target=target).astype(np.float64)
    chance = random_row_sums(A, len(x), rng, target).astype(np.float64)
    both = np.concatenate([found, chance])
    if not np.isfinite(both).all():
        raise ValueError("the row sums are too large for floats; rescale A to plot them")
    reach = float(np.abs(both).max(initial=0))
    # matplotlib cannot lay out an axis near the ends of the range of floats.
    unit = 10.0 ** np.floor(np.log10(reach)) if reach > 1e100 or 0 < reach < 1e-100 else 1.0
    edges = _edges(both / unit)
    ax = _axes(ax, height=3.7)
    for sums, name, color in ((chance, "random", _RANDOM), (found, "this coloring", _FOUND)):
        worst = np.abs(sums).max(initial=0)
        counts, _ = np.histogram(sums / unit, edges)
        label = f"{name}: {_readable(worst)}"
        ax.stairs(counts, edges, fill=True, color=color, alpha=0.75, label=label)
        for side in (-1, 1):
            ax.axvline(side * worst / unit, color=color, linestyle="--", linewidth=1)
    name = "row sum" if target is None else "row sum − target"
    ax.set(xlabel=name if unit == 1 else f"{name}, in units of {unit:g}", ylabel="rows")
    ax.set_title(
        f"Row sums of {len(found):,} row{'s' * (len(found) != 1)}, beside a random coloring's"
    )
    ax.locator_params(axis="y", integer=True)
    ax.locator_params(axis="x", nbins=8, integer=bool((both == both.round()).all()))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: _readable(value))
    ax.set_ylim(top=ax.get_ylim()[1] * 1.05)
    ax.legend(title="dashed: ± discrepancy", loc="upper right", framealpha=1)
    return ax


def balance(X: Any, folds: Any, *, max_features: int = 25, ax: "Axes | None" = None) -> "Axes":
    """Draws how far each feature differs between groups, beside how far it does in random splits.

    Each feature has two lines: its difference of means, and its distance of distributions. X and
    `folds` are as for `spencer.balance`. The least alike features come first, and at most
    `max_features` are shown. Without `ax`, the plot gets a new pyplot figure.
    """
    if max_features < 1:
        raise ValueError(f"max_features must be at least 1, not {max_features}")
    report = spencer.balance(X, folds)
    shown = worst_first(report)[:max_features]
    places = np.arange(len(shown))
    ax = _axes(ax, height=2.1 + 0.3 * max(len(shown), 4))
    for name, found, chance, marker, heights in (
        ("means", report.difference, report.random_difference, "o", places + 0.17),
        ("distributions", report.distance, report.random_distance, "D", places - 0.17),
    ):
        ax.hlines(heights, found[shown], chance[shown], color="0.85", zorder=1)
        for gaps, whose, color in (
            (chance, "random splits", _RANDOM),
            (found, "this split", _FOUND),
        ):
            style: dict[str, Any] = {
                "markersize": 5,
                "markerfacecolor": "white" if marker == "o" else color,
            }
            label = f"{name}, {whose}"
            ax.plot(gaps[shown], heights, marker, color=color, label=label, clip_on=False, **style)
    names, fonts = _drawable([_short(report.features[at]) for at in shown])
    ax.set_yticks(places, names, parse_math=False, fontfamily=fonts)
    ax.xaxis.set_major_formatter(lambda value, _: _readable(value))
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.set_xlim(left=0)
    ax.set_xlabel(
        "means: highest group less lowest, in standard deviations\n"
        "distributions: largest Kolmogorov–Smirnov distance"
    )
    if len(shown) < len(report.features):
        ax.set_ylabel(f"the {len(shown)} least balanced of {len(report.features)} features")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    groups = f"{len(report.groups):,} groups" if len(report.groups) > 1 else "1 group"
    ax.set_title(f"Balance of {report.sizes.sum():,} rows in {groups} (0 is best)", pad=46)
    return ax


def _axes(ax: "Axes | None", height: float) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib: pip install 'spencer-discrepancy[plot]'", name="matplotlib"
        ) from error
    _, ax = pyplot.subplots(figsize=(7, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _edges(sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """Bins around zero. For integers, each spans equally many of the values that can occur."""
    reach = float(np.abs(sums).max(initial=0))
    width, center = 2 * reach / _BINS, 0.0
    if (sums == np.round(sums)).all() and reach < 2.0**50:
        step = 2 if len(np.unique(sums % 2)) == 1 else 1
        center = float(sums[0] % 2) if step == 2 else 0.0
        width = step * (2 * (width / step // 2) + 1)
    count = int(reach / width) + 2
    return center + width * (np.arange(-count, count + 2, dtype=np.float64) - 0.5)


def _readable(value: float) -> str:
    """Such as 12,500, 0.0031 or 3.35×10¹¹."""
    if value == 0 or 1e-4 <= abs(value) < 1e9:
        text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    else:
        digits, power = f"{value:.2e}".split("e")
        text = f"{float(digits):g}×10{str(int(power)).translate(_RAISED)}"
    return text.replace("-", "−")


def _drawable(names: list[str]) -> tuple[list[str], list[str]]:
    """The names, and installed fonts that have their letters. Other letters are given by number."""
    from matplotlib import font_manager, rcParams

    fonts = list(rcParams["font.family"])
    lacking = {letter for name in names for letter in name if not letter.isascii()}
    installed = {
        font.name
        for font in font_manager.fontManager.ttflist
        if (font.weight, font.style, font.stretch) == (400, "normal", "normal")
    }
    for family in [*fonts, *sorted(installed)]:
        if not lacking:
            break
        if family.startswith(_SYMBOL_FONTS):
            continue
        font = font_manager.get_font(
            font_manager.findfont(font_manager.FontProperties(family=[family]))
        )
        if found := {letter for letter in lacking if font.get_char_index(ord(letter))}:
            lacking -= found
            fonts += [family] * (family not in fonts)
    if lacking:
        message = (
            f"no installed font has letters such as {min(lacking)!r}, so the plot numbers them"
        )
        warnings.warn(message, stacklevel=3)
    numbered = {ord(letter): f"<{ord(letter):X}>" for letter in lacking}
    return [name.translate(numbered) for name in names], fonts


def _short(name: str) -> str:
    name = " ".join(name.split())
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
