"""How far the beginnings of an order are from the whole table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._groups._matching import match_table
from spencer._groups._selection import check_scale
from spencer._tables import Aim, Table

_MOST_LENGTHS = 2000
_FEATURES_AT_ONCE = 1024
_DECILES = np.arange(1, 10) / 10


def running_gaps(
    table: Table, orders: Sequence[NDArray[Any]], scale: str
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Evenly spaced lengths k, and for each order the largest gap of its first k rows.

    With scale "none", a gap is the sum of a centered column. Otherwise it is how many rows too many
    or too few they have of a class, or below one of a column's deciles.
    """
    check_scale(scale)
    rows, steps = table.rows, min(table.rows, _MOST_LENGTHS)
    lengths = np.arange(steps + 1, dtype=np.int64) * rows // max(steps, 1)
    gaps = np.zeros((len(orders), steps + 1))
    if rows < 2:
        return lengths, gaps
    adders = [sp.csr_array((np.ones(rows), order, lengths), (steps, rows)) for order in orders]
    for amounts in _amounts(table, scale):
        for adder, own in zip(adders, gaps, strict=True):
            sums = adder @ amounts
            sums = np.cumsum(sums.toarray() if sp.issparse(sums) else sums, axis=0)
            sums -= np.outer(lengths[1:] / rows, sums[-1])
            own[1:] = np.maximum(own[1:], abs(sums).max(axis=1))
    return lengths, gaps


def _amounts(table: Table, scale: str) -> Iterator[Any]:
    """What each row adds to each of the sums that are checked, a few columns at a time."""
    aim = Aim("means" if scale == "none" else "distribution", np.full(2, table.rows // 2), scale)
    matching = match_table(table, np.ones(len(table.keys)), aim, None)
    encoded = matching.encoded
    for values in encoded.numbers:
        is_finite = np.isfinite(values)
        if scale == "none":
            yield np.where(is_finite, values - values[is_finite].mean(), 0)[:, None]
        else:
            yield values[:, None] <= np.quantile(values[is_finite], _DECILES, method="lower")
    features = sp.csc_array(encoded.features())
    if scale == "none":
        features = sp.csc_array(features.multiply(encoded.feature_weights * matching.encoder.unit))
    else:
        features = features != 0
    for first in range(0, features.shape[1], _FEATURES_AT_ONCE):
        yield features[:, first : first + _FEATURES_AT_ONCE]
