"""Discrepancy minimization: balanced colorings, roundings and data splits."""

import importlib.util as _importing
import sys as _sys

if _importing.find_spec("spencer._core") is None:
    raise ImportError(
        f"{__path__[0]} is spencer's source, without its compiled core. Run `pip install .` in the "
        "folder above it, and then start Python in some other folder."
    )

from spencer import _core, _reports, jss, plot
from spencer._coloring import METHODS, Result, Walk, color, discrepancy, round, row_sums, solve
from spencer._embedding import get_include, get_library_dir
from spencer._files import read
from spencer._groups import chances_by_size, order, sample, split, thin
from spencer._inputs import incidence
from spencer._reports import Balance, Effect, balance, effect

# Pickles of a Balance may name this place, where its module used to be.
_sys.modules["spencer._splitting._balance"] = _sys.modules["spencer._splitting"] = _reports

__version__ = _core.VERSION

__all__ = [
    "METHODS",
    "Balance",
    "Effect",
    "Result",
    "Walk",
    "balance",
    "chances_by_size",
    "color",
    "discrepancy",
    "effect",
    "get_include",
    "get_library_dir",
    "incidence",
    "jss",
    "order",
    "plot",
    "read",
    "round",
    "row_sums",
    "sample",
    "solve",
    "split",
    "thin",
]
