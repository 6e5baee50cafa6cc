"""Balanced splits of a table's rows.

X becomes features (spencer._tables). The sums, counts and ladders that
stand for them (_parts, _shapes, _joint) are put together as one problem (_posing, _problem). A
first split keeps to the constraints (_dealing, or _tied for rows that stay together) or evens out
sums by colorings (_halving), and swaps finish (_repair, _sums, _swaps). _balance describes any
split.
"""

from spencer._splitting._balance import Balance, balance
from spencer._splitting._split import split

__all__ = ["Balance", "balance", "split"]
