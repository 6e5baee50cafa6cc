"""Plots of colorings and splits. They need matplotlib: pip install 'spencer-discrepancy[plot]'."""

import textwrap
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._coloring import random_row_sums
from spencer._reports import COLORS, Content, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["balance", "row_sums"]

_FOUND, _RANDOM = "#0b62a4", "#e08a2e"
_BINS = 80
_LONGEST_NAME, _WIDEST_LEGEND = 32, 72
_MARKERS = "osD^vP"
_MOST_FEATURES, _MOST_DOTS = 25, 200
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


def balance(
    X: Any, folds: Any, *, max_features: int = _MOST_FEATURES, ax: "Axes | None" = None
) -> "Axes":
    """Draws how far each group's mean or share is from that of all rows, and where chance ends.

    The title is the report's verdict. X and `folds` are as for `spencer.balance`. At most
    `max_features` are shown, chosen as in its table. Without `ax`, it gets a new pyplot figure.
    """
    if max_features < 1:
        raise ValueError(f"max_features must be at least 1, not {max_features}")
    return _draw_balance(Content(spencer.balance(X, folds)), max_features, ax)


def _draw_balance(
    content: Content, max_features: int = _MOST_FEATURES, ax: "Axes | None" = None
) -> "Axes":
    report, shown = content.report, content.chosen(max_features)
    # A few missing values cannot be shared out, and would look like the largest gaps.
    shown = shown[~content.details.is_odd[shown] | (shown == content.verdict.most_missing)]
    offsets, errors = content.offsets(shown)
    is_few = len(offsets) <= len(_MARKERS)
    groups = [short(name, 20) for name in content.group_names()] if is_few else []
    features = [short(report.features[at], _LONGEST_NAME) for at in shown]
    (title, *names), fonts = _drawable([content.sentence(), *groups, *features])
    places, step = np.arange(len(shown)), 0.3 + 0.03 * max(len(groups) - 3, 0)
    ax = _axes(ax, height=2.3 + step * max(len(shown), 4))
    band = ax.barh(places, 4 * errors, 0.86, -2 * errors, color="0.89", zorder=0)
    ax.axvline(0, color="0.55", linewidth=0.8, zorder=1)
    if is_few:
        shifts = (np.arange(len(groups)) - (len(groups) - 1) / 2) * min(0.22, 0.7 / len(groups))
        dots = [
            ax.plot(own, places + shift, marker, color=color, markersize=4.5)[0]
            for own, shift, marker, color in zip(offsets, shifts, _MARKERS, COLORS, strict=False)
        ]
        labels = names[: len(groups)]
    else:
        # Evenly spaced ranks, with both ends, look the same as thousands of dots.
        ranks = np.linspace(0, 1, min(len(offsets), _MOST_DOTS))
        rising = [np.nanquantile(own, ranks, method="nearest") for own in offsets.T]
        heights = np.repeat(places, len(ranks))
        dots = ax.plot(np.ravel(rising), heights, "o", color=COLORS[0], markersize=4, alpha=0.5)
        labels = [f"each of {len(offsets):,} groups"]
    ax.set_yticks(places, names[len(groups) :], parse_math=False, fontfamily=fonts)
    reach = 1.06 * (np.fmax.reduce(np.append(abs(offsets), 2 * errors), initial=0) or 1)
    ax.set(xlim=(-reach, reach), ylim=(max(len(shown), 1) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(lambda value, _: _readable(round(value, 12)))
    ax.set_xlabel("difference from all rows, in standard deviations")
    if len(shown) < np.count_nonzero(~content.details.is_odd):
        ax.set_ylabel(f"{len(shown)} of {len(report.features):,} features")
    chance = " range of chance" + " (smallest group)" * bool(np.ptp(report.sizes) > 1)
    fits = sum(len(label) + 5 for label in (*labels, chance)) <= _WIDEST_LEGEND
    columns = len(dots) + 1 if fits else 2
    legend = ax.legend(
        [*dots, band],
        [*(f" {label}" for label in labels), chance],  # a label that starts with _ would be hidden
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        handletextpad=0.2,
        columnspacing=1,
        prop={"family": fonts, "size": 9},
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    style: dict[str, Any] = {"parse_math": False, "fontfamily": fonts, "fontsize": 10.5}
    ax.set_title(textwrap.fill(title, 56), pad=28 + 14 * (len(dots) // columns), **style)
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
        warnings.warn(message, stacklevel=4)
    numbered = {ord(letter): f"<{ord(letter):X}>" for letter in lacking}
    return [name.translate(numbered) for name in names], fonts
