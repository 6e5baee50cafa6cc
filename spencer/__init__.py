"""Discrepancy minimization: balanced colorings, roundings and data splits."""

from spencer import jss, plot
from spencer._embedding import get_include, get_library_dir
from spencer._files import read
from spencer._matrix import incidence
from spencer._measure import discrepancy, row_sums
from spencer._round import round
from spencer._sample import sample
from spencer._solve import METHODS, Result, color, solve
from spencer._splitting import Balance, balance, split
from spencer._walk import Walk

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
