"""Tables in memory: whatever holds the rows (_table), the columns as they are stored (_columns),
the kind that each one is (_kinds), and the column model (_census, _levels, _model), whose encoder
prepares any rows for the search.

Words used throughout:
  place    a column's position, counted from 0
  level    one of a column's distinct values; a row's code is the position of its level
  class    a level whose rows are counted, and shared out among the groups
  label    a class that a row has or lacks, whatever others it has
  odd      missing or infinite
  feature  a sparse column that the search evens out, such as 1 for the rows of one class
  traits   flags for how strictly a feature is shared out; see csrc/split/table.h
  shape    how a column of numbers is scaled, capped and cut into bins; see csrc/split/shape.h
"""

from spencer._tables._cells import (
    are_missing,
    evident_decimal,
    is_missing,
    is_number,
    number,
    numbers,
    plain_number,
)
from spencer._tables._census import Census
from spencer._tables._columns import (
    Classes,
    Numbers,
    cells_of,
    identify,
    per_row,
    read_column,
    read_masses,
)
from spencer._tables._dates import ORDERS, is_date
from spencer._tables._encoded import Encoded
from spencer._tables._encoder import Aim, Encoder
from spencer._tables._identifiers import heads_names
from spencer._tables._kinds import Hints, Reading, common_levels, decide, without_missing
from spencer._tables._levels import FEW_CLASSES, Levels
from spencer._tables._model import Column, ColumnModel, read_table
from spencer._tables._scores import standardize
from spencer._tables._sparse_columns import SparseColumns, sparse_columns
from spencer._tables._table import Table, as_table, as_vector
from spencer._tables._targets import as_target, class_combinations
from spencer._tables._written import Question, is_value

__all__ = [
    "FEW_CLASSES",
    "ORDERS",
    "Aim",
    "Census",
    "Classes",
    "Column",
    "ColumnModel",
    "Encoded",
    "Encoder",
    "Hints",
    "Levels",
    "Numbers",
    "Question",
    "Reading",
    "SparseColumns",
    "Table",
    "are_missing",
    "as_table",
    "as_target",
    "as_vector",
    "cells_of",
    "class_combinations",
    "common_levels",
    "decide",
    "evident_decimal",
    "heads_names",
    "identify",
    "is_date",
    "is_missing",
    "is_number",
    "is_value",
    "number",
    "numbers",
    "per_row",
    "plain_number",
    "read_column",
    "read_masses",
    "read_table",
    "sparse_columns",
    "standardize",
    "without_missing",
]
