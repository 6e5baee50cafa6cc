"""Draws one column by group, as inline SVG.

Lengths are percentages and all text is HTML, so a drawing fits any width at one size of letters.
"""

import html

import numpy as np
from numpy.typing import NDArray

from spencer._reports._cells import share
from spencer._reports._sheet import Block, Line
from spencer._reports._text import short

# Okabe and Ito's colors, which the color-blind can tell apart, and then four more.
COLORS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#7b5ea7", "#8c6d31", "#a6b727", "#777777"),
)
_LONGEST_NAME = 120


def named(name: str) -> str:
    """A user's text as HTML. Isolated, so that Arabic or Hebrew leaves its neighbors in place."""
    return f"<bdi>{html.escape(short(name, _LONGEST_NAME))}</bdi>"


def legend(groups: list[str]) -> str:
    keys = (
        f'<span><svg width="12" height="12"><rect width="12" height="12" fill="{color}"/></svg> '
        f"{named(group)}</span>"
        for group, color in zip(groups, COLORS, strict=False)
    )
    return f'<p class="legend">{" ".join(keys)}</p>'


def figure(block: Block, groups: list[str]) -> str:
    if block.lines[0].spell:
        rows, more = _numbers(block.lines[0], groups), ""
    else:
        rows = _shares(block.lines, groups)
        more = f"<small>and {block.hidden:,} more</small>" * bool(block.hidden)
    caption = f"<figcaption>{named(block.name)}</figcaption>"
    return f'<figure>{caption}<div class="drawing">{rows}</div>{more}</figure>'


def _shares(lines: list[Line], groups: list[str]) -> str:
    top = np.ceil(np.nan_to_num([line.means for line in lines]).max() * 10) / 10 or 1
    thickness = 9 if len(groups) <= 4 else 5
    rows = []
    for line in lines:
        bars = "".join(
            f'<rect y="{at * (thickness + 1)}" width="{100 * part / top:.2f}%" '
            f'height="{thickness}" fill="{COLORS[at]}"/>'
            for at, part in enumerate(np.nan_to_num(line.means))
        )
        said = ", ".join(map(share, line.means))
        rows.append(_row(line.level or "yes (1)", bars, len(groups) * (thickness + 1), said))
    return "".join(rows) + _axis("0%", f"{top:.0%}")


def _numbers(line: Line, groups: list[str]) -> str:
    assert line.spell is not None and line.deviations is not None
    marks = line.boxes
    with np.errstate(over="ignore"):
        if marks is None:  # without quantiles, draw mean ± SD as a line, and no box
            marks = line.means[:, None] + np.outer(np.nan_to_num(line.deviations), [-1, 0, 0, 0, 1])
    marks = np.column_stack([marks, line.means])
    finite = marks[np.isfinite(marks)]
    low, high = (finite.min(), finite.max()) if len(finite) else (np.nan, np.nan)
    # Halved, since the whole range might overflow.
    places = (marks / 2 - low / 2) / (high / 2 - low / 2) if high > low else marks * 0 + 0.5
    rows = [
        _row(group, _box(100 * own, color), 16, f"mean {line.spell(mean)}")
        for group, own, mean, color in zip(groups, places, line.means, COLORS, strict=False)
    ]
    what = "<span></span><small>mean ± SD</small>" * (line.boxes is None)
    return "".join(rows) + _axis(line.spell(low), line.spell(high)) + what


def _box(places: NDArray[np.float64], color: str) -> str:
    if not np.isfinite(places).all():
        return ""
    low, first, median, _, high, mean = (f"{place:.2f}%" for place in places)
    return (
        f'<g stroke="{color}" stroke-width="1.5"><line x1="{low}" x2="{high}" y1="8" y2="8"/>'
        f'<rect x="{first}" width="{places[3] - places[1]:.2f}%" y="2" height="12" '
        f'fill="{color}" fill-opacity=".35"/>'
        f'<line x1="{median}" x2="{median}" y1="1" y2="15" stroke-width="3"/></g>'
        f'<circle cx="{mean}" cy="8" r="2.5" fill="currentColor"/>'
    )


def _row(name: str, shapes: str, height: int, said: str) -> str:
    """One row of a drawing. `said` is its text for screen readers, and its tooltip."""
    return (
        f'<span>{named(name)}</span><svg width="100%" height="{height}" role="img">'
        f"<title>{said}</title>{shapes}</svg>"
    )


def _axis(low: str, high: str) -> str:
    return f'<span></span><div class="axis"><span>{low}</span><span>{high}</span></div>'
