"""Plots of results. They need matplotlib: pip install 'spencer-discrepancy[plot]'."""

import textwrap
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import spencer
from spencer._coloring import random_row_sums
from spencer._groups import as_points, running_gaps
from spencer._reports import COLORS, Content, short
from spencer._tables import Numbers, Table, as_table, read_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["balance", "order", "row_sums", "thin"]

_FOUND, _RANDOM = "#0b62a4", "#e08a2e"
_BINS = 80
_LONGEST_NAME, _WIDEST_LEGEND = 32, 72
_MARKERS = "osD^vP"
_MOST_FEATURES, _MOST_DOTS = 25, 200
_MOST_POINTS = 20_000
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Fonts that claim to have letters, but draw symbols or placeholders for them.
_SYMBOL_FONTS = ("Last Resort", "cm", "STIXNonUnicode", "STIXSize")


def row_sums(
    A: Any, x: Any, *, target: Any = None, rng: Any = 0, ax: "Axes | None" = None
) -> "Axes":
    """Draw a histogram of a coloring's row sums, over that of a typical random coloring.

    Parameters
    ----------
    A
        A matrix or set system, as for `spencer.solve`.
    x
        A sign for each column, as from `spencer.color`.
    target
        One number per row, which is taken off that row's sum. The default is zeros.
    rng
        A seed or a NumPy generator, for the random coloring.
    ax
        Where to draw. Without it, the plot gets a new pyplot figure.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> ax = spencer.plot.row_sums(A, spencer.color(A, rng=0))
    >>> ax.figure.savefig("sums.png")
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
    """Draw how far each group's means and shares are from those of all rows.

    A gray band shows how far chance would put them, which is two standard errors to each side. The
    title is the verdict of `spencer.balance`.

    Parameters
    ----------
    X
        Any table that `spencer.split` takes.
    folds
        The number or name of each row's group.
    max_features
        The most lines to draw. They are chosen as in `spencer.Balance.table`.
    ax
        Where to draw. Without it, the plot gets a new pyplot figure.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> ax = spencer.plot.balance(X, spencer.split(X, 2, rng=0))
    >>> ax.figure.savefig("balance.png")
    """
    if max_features < 1:
        raise ValueError(f"max_features must be at least 1, not {max_features}")
    return _draw_balance(Content(spencer.balance(X, folds)), max_features, ax)


def _draw_balance(
    content: Content, max_features: int = _MOST_FEATURES, ax: "Axes | None" = None
) -> "Axes":
    report, shown = content.report, content.chosen(max_features)
    # Missing values get a line only if the verdict names them: a few cannot be shared out evenly,
    # and would look like the largest gaps.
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
        # With thousands of groups, evenly spaced quantiles look the same as a dot for each.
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


def thin(X: Any, chosen: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the chosen rows among all rows, of which a long table shows a sample.

    Parameters
    ----------
    X
        Any table that `spencer.thin` takes. One or two columns of numbers are drawn as they are,
        and any other table along the two directions in which its standardized rows vary most.
    chosen
        Row numbers, as from `spencer.thin`.
    ax
        Where to draw. Without it, the plot gets a new pyplot figure.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(500, 2))
    >>> ax = spencer.plot.thin(X, spencer.thin(X, 20, rng=0))
    >>> ax.figure.savefig("chosen.png")
    """
    table = as_table(X)
    chosen = _row_numbers(chosen, "chosen", table.rows)
    shown = np.random.default_rng(0).permutation(table.rows)[:_MOST_POINTS]
    places, names = _plane(table, np.concatenate([shown, chosen]), len(chosen))
    names, fonts = _drawable([short(name, _WIDEST_LEGEND) for name in names])
    ax = _axes(ax, height=4.6)
    every = "all rows" if len(shown) == table.rows else f"{len(shown):,} random rows"
    ax.plot(*places[: len(shown)].T, ".", color="0.72", markersize=3, label=every, rasterized=True)
    size = 5 if len(chosen) <= _MOST_DOTS else 2.5
    ax.plot(*places[len(shown) :].T, "o", color=_FOUND, markersize=size, label="chosen")
    ax.set_xlabel(names[0], parse_math=False, fontfamily=fonts)
    ax.set_ylabel(names[1], parse_math=False, fontfamily=fonts)
    ax.set_title(f"{len(chosen):,} of {table.rows:,} row{'s' * (table.rows != 1)}")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handletextpad=0.2)
    return ax


def order(
    X: Any, order: Any, *, scale: str = "auto", rng: Any = 0, ax: "Axes | None" = None
) -> "Axes":
    """Draw how far each beginning of an order is from the whole table, beside a shuffle's.

    Parameters
    ----------
    X
        Any table that `spencer.order` takes.
    order
        Each row's number once, as from `spencer.order`.
    scale
        With "none", the gap is the largest running sum of a centered column. Otherwise it is the
        most rows by which a class, or the part of a column below a decile, is off its share.
    rng
        Draws the shuffle.
    ax
        Where to draw. Without it, the plot gets a new pyplot figure.

    Returns
    -------
    The matplotlib axes.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(500, 2))
    >>> ax = spencer.plot.order(X, spencer.order(X, rng=0))
    >>> ax.figure.savefig("order.png")
    """
    table = as_table(X)
    rows = _row_numbers(order, "order", table.rows)
    if len(rows) != table.rows or len(np.unique(rows)) != table.rows:
        raise ValueError(f"order must hold each of the {table.rows} rows of X once")
    shuffle = np.random.default_rng(rng).permutation(table.rows)
    lengths, gaps = running_gaps(table, [shuffle, rows], scale)
    ax = _axes(ax, height=3.7)
    for own, name, color in zip(gaps, ("a shuffle", "this order"), (_RANDOM, _FOUND), strict=True):
        label = f"{name}: at most {_readable(own.max())}"
        ax.plot(lengths, own, color=color, linewidth=1, label=label)
    what = "largest running sum" if scale == "none" else "rows too many or too few"
    ax.set(xlabel="rows so far", ylabel=what, title="How far each beginning is from the whole")
    ax.set(xlim=(0, max(table.rows, 1)), ylim=(0, 1.2 * gaps.max() or 1))
    ax.locator_params(axis="x", integer=True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: _readable(value))
    ax.legend(loc="upper center", ncols=2, frameon=False)
    return ax


def _row_numbers(given: Any, name: str, rows: int) -> NDArray[np.intp]:
    numbers = np.asarray(given)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be a list of row numbers")
    for wrong in numbers[(numbers < 0) | (numbers >= rows)][:1]:
        raise ValueError(f"{name} holds {wrong}, but X has {rows} rows")
    return numbers.astype(np.intp)


def _plane(table: Table, rows: NDArray[np.intp], count: int) -> tuple[NDArray[Any], list[str]]:
    """Two coordinates for each of some rows, and what they are called."""
    width = len(table.keys)
    if table.sparse is None and 0 < width <= 2:
        columns = read_table(table, range(width))
        values = [c.values[rows] for c in columns if isinstance(c, Numbers) and c.unit == "number"]
        if len(values) == width:
            names = [*map(table.name, range(width)), "row"]
            return np.column_stack([*values, rows][:2]), names[:2]
    places = np.zeros((len(rows), 2))
    if table.rows > 1:
        points = as_points(table, min(max(count, 1), table.rows - 1), "auto", None)[0][rows]
        points = points - points.mean(axis=0, dtype=np.float64)
        directions = np.linalg.eigh(points.T @ points)[1][:, :-3:-1]
        places[:, : directions.shape[1]] = points @ directions
    return places, ["first principal component", "second principal component"]


def _axes(ax: "Axes | None", height: float) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'plots need matplotlib: pip install "spencer-discrepancy[plot]"', name="matplotlib"
        ) from error
    _, ax = pyplot.subplots(figsize=(7, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _edges(sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """A histogram's bin edges, centered near zero. For whole numbers, each bin spans equally many
    of the values that can occur, or else some bars would be taller for no reason.
    """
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
    """The names as they can be drawn, and the fonts to draw them with. A letter that no installed
    font has is replaced by its code point.
    """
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
