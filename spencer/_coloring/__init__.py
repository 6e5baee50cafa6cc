"""Colorings and roundings of a matrix, and the online walk."""

from spencer._coloring._chance import random_discrepancy, random_row_sums
from spencer._coloring._measure import discrepancy, row_sums
from spencer._coloring._round import check_chances, round
from spencer._coloring._solve import METHODS, Result, color, core_seed, core_threads, solve
from spencer._coloring._walk import Walk

__all__ = [
    "METHODS",
    "Result",
    "Walk",
    "check_chances",
    "color",
    "core_seed",
    "core_threads",
    "discrepancy",
    "random_discrepancy",
    "random_row_sums",
    "round",
    "row_sums",
    "solve",
]
