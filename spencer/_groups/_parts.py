"""Splits of some rows of a larger table, whose sums can be added to those of the other rows."""

import numpy as np
from numpy.typing import NDArray

from spencer._groups._search import SETTLING, Request, Search
from spencer._inputs import Watch
from spencer._tables import Encoded


def group_sums(encoded: Encoded, groups: NDArray[np.int32], count: int) -> NDArray[np.float64]:
    """A row of sums for each group, laid out as csrc/split/table.h says: the first counts the
    group's rows, and the last ones are those of the features.
    """
    request = Request(
        np.bincount(groups, minlength=count),
        np.full(count, 1 / count),
        fixed=groups,
        with_sums=True,
    )
    search = Search(1, np.random.default_rng(0), 1, Watch(None, None))
    return np.asarray(search.run(encoded, request)[1])


def split_part(
    encoded: Encoded,
    sizes: NDArray[np.int64],
    search: Search,
    settles_means: bool,
    start: NDArray[np.int32] | None = None,
    others: NDArray[np.float64] | None = None,
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Splits some rows, and returns their groups and each group's sums. A size may be 0.

    If `start` is given, the search goes on from those groups. `others` has each group's sums of
    further rows, which count towards `sizes` but cannot move; the search makes up for their errors.
    """
    if not encoded.rows:
        return np.empty(0, np.int32), group_sums(encoded, np.empty(0, np.int32), len(sizes))
    used = np.flatnonzero(sizes).astype(np.int32)
    request = Request(
        sizes[used],
        sizes[used] / sizes.sum(),
        settling=SETTLING * settles_means,
        start=None if start is None else np.searchsorted(used, start),
        others=None if others is None else others[used],
        with_sums=True,
    )
    (groups,), own = search.run(encoded, request)
    sums = np.zeros((len(sizes), own.shape[1])) if others is None else others.copy()
    sums[used] += own
    return used[groups], sums
