"""Balanced splits of a table's rows.

X becomes columns (_table, _columns), features (_features) and weighted sums to even out
(_problem). Colorings halve the rows (_halving), sizes are made exact (_sizes), and swaps
finish (_repair, _swaps). _balance and _report describe any split.
"""

from spencer._splitting._balance import Balance, balance
from spencer._splitting._split import split

__all__ = ["Balance", "balance", "split"]
