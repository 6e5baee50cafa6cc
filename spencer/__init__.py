"""Discrepancy minimization: balanced colorings, roundings and data splits."""

from spencer import jss, plot
from spencer._coloring import METHODS, Result, Walk, color, discrepancy, round, row_sums, solve
from spencer._embedding import get_include, get_library_dir
from spencer._files import read
from spencer._inputs import incidence
from spencer._sample import sample
from spencer._splitting import Balance, balance, split

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "Balance",
    "Result",
    "Walk",
    "balance",
    "color",
    "discrepancy",
    "get_include",
    "get_library_dir",
    "incidence",
    "jss",
    "plot",
    "read",
    "round",
    "row_sums",
    "sample",
    "solve",
    "split",
]
