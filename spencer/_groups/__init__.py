"""Splits, samples, thinnings and orders of rows: options and rules, and then a call into C.

Words used throughout, beside those that `spencer._tables` explains:
  unit   a row, or rows that must stay together
  mass   a row's size, from `size_by`
  load   what a unit adds to its group's size: its rows, or their masses
  draw   one of several independent splits or samples
  deal   the random split that the search starts from, which shares out every stratum evenly
  coins  how many units keep their random place, and are not moved to make the groups alike
"""

from spencer._groups._chances import chances_by_size
from spencer._groups._matching import MATCHES, Match, read_weights
from spencer._groups._order import order
from spencer._groups._parts import group_sums, split_part
from spencer._groups._points import as_points
from spencer._groups._running import running_gaps
from spencer._groups._sample import sample
from spencer._groups._search import Search
from spencer._groups._shortfalls import lost_in_counts
from spencer._groups._sizes import apportion, group_shares, read_sizes
from spencer._groups._split import split
from spencer._groups._thin import thin

__all__ = [
    "MATCHES",
    "Match",
    "Search",
    "apportion",
    "as_points",
    "chances_by_size",
    "group_shares",
    "group_sums",
    "lost_in_counts",
    "order",
    "read_sizes",
    "read_weights",
    "running_gaps",
    "sample",
    "split",
    "split_part",
    "thin",
]
