"""Judges a split's gaps against those of random splits."""

from typing import Any, Literal, NamedTuple

import numpy as np
import scipy  # which loads scipy.special when it is first used
from numpy.typing import NDArray

Grade = Literal["better", "best", "chance", "doubtful", "worse"]
_Floats = NDArray[np.float64]
# A split gets a grade if its p-value is below that grade's level in any of several tests. So a
# random split gets it two or three times as often as the level says.
_WORSE, _DOUBTFUL, _BETTER = 0.003, 0.02, 0.02
_TIE, _MANY_DRAWS = 1e-9, 100


class Verdict(NamedTuple):
    grade: Grade | None = None  # None if nothing was compared with chance
    least_alike: int | None = None  # a feature
    is_shape: bool = False  # that feature differs in its distribution, but not in its mean
    # A feature of missing values that is more uneven than chance explains.
    most_missing: int | None = None


def judge(
    gaps: _Floats,
    places: NDArray[np.intp],
    rows: _Floats,
    is_number: NDArray[np.bool_],
    is_odd: NDArray[np.bool_],
    groups: int,
) -> Verdict:
    """Grades a split by where its gaps fall among those of random splits.

    gaps[s, k, f] is split s's gap in feature f. Split 0 is the one to judge, and the rest are
    random. k is 0 for the difference of means and, if present, 1 for the distance of distributions.
    For each feature, `places` has its column, and `rows` how many rows have its class or a number.
    Both the average gap and the largest are tested: many small gaps show in one, a single bad
    column in the other.
    """
    varies = gaps.max(axis=(0, 1), initial=0) > _TIE
    odd, usable = np.flatnonzero(varies & is_odd), np.flatnonzero(varies & ~is_odd)
    most_missing = None
    if len(odd) and _tails(gaps[:, 0, odd].max(axis=1) ** 2)[1] < _WORSE:
        most_missing = int(odd[np.argmax(gaps[0, 0, odd])])
    if not len(usable):
        return Verdict(most_missing=most_missing)
    # A class with fewer rows than groups is uneven in any split, and would drown the others.
    is_shared = is_number[usable] | (rows[usable] >= groups)
    judged = usable[is_shared] if is_shared.any() else usable
    # Means of fewer rows vary more, so columns with missing values are brought to one scale.
    scales = np.where(is_number, rows / rows[is_number].max(initial=1), 1)
    averages, peaks, culprits = [], [], []
    for measure, among in enumerate([judged, judged[is_number[judged]]][: gaps.shape[1]]):
        if len(among):
            squares = gaps[:, measure].take(among, axis=1) ** 2 * scales[among]
            averages.append(squares @ (1 / np.bincount(places[among])[places[among]]))
            peaks.append(squares.max(axis=1))
            culprits.append(int(among[np.argmax(squares[0])]))
    highs = [min(_tails(a)[1], _tails(p)[1]) for a, p in zip(averages, peaks, strict=True)]
    if min(highs) < _DOUBTFUL:
        is_worse = min(highs) < _WORSE
        is_shape = bool(highs[0] >= (_WORSE if is_worse else _DOUBTFUL))
        grade: Grade = "worse" if is_worse else "doubtful"
        return Verdict(grade, culprits[is_shape], is_shape, most_missing)
    least_alike = int(usable[np.argmax(gaps[0, 0, usable].round(9))])
    return Verdict(_praise(averages, peaks), least_alike, False, most_missing)


def _praise(averages: list[_Floats], peaks: list[_Floats]) -> Grade:
    """The grade of a split that is no worse than chance. For a better grade than "chance", it must
    do well by one measure and poorly by none.
    """
    if any(_share_below(values) > 0.75 for values in averages + peaks):
        return "chance"
    if any(_tails(values)[0] < _BETTER for values in averages):
        return "better"
    # With few rows, chance often hits the best split there is.
    is_unbeaten = not any(map(_share_below, averages))
    is_ahead = any(_share_below(-values) > 0.25 for values in averages)
    return "best" if is_unbeaten and is_ahead and len(averages[0]) > _MANY_DRAWS else "chance"


def _share_below(values: _Floats) -> Any:
    """Of the random splits, those whose value is below that of the first split."""
    return np.mean(values[1:] < values[0] - _TIE * abs(values).max())


def _tails(squares: _Floats) -> tuple[float, float]:
    """The chances that a random split's value is as low as the first, and that it is as high.

    Where the random splits are too few to tell, as a large table's are, a gamma distribution that
    is fitted to them must agree. It is made wider, the fewer they are.
    """
    found, others = squares[0], squares[1:]
    low, high = 1 - _share_below(-squares), 1 - _share_below(squares)
    count, mean, variance = len(others), others.mean(), others.var(ddof=1)
    if variance <= (_TIE * mean) ** 2:
        return low, high
    # The upper tail is widened more, since it is longer, and is tested at a stricter level.
    widths = np.array([1 + 4 / count, 1 + (12 / count) ** 2])
    # The gamma shapes; a single squared normal has 0.5, and sums of them more.
    lower, upper = np.maximum(mean**2 / variance / widths, 0.5)
    below = scipy.special.gammainc(lower, lower * found / mean)
    above = scipy.special.gammaincc(upper, upper * found / mean)
    if count >= _MANY_DRAWS:
        return low, high or min(above, 1 / count)
    return max(low, below), max(high, above)
