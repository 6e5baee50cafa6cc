"""The last pass of a split: a series that gives each of the frame's rows its answer."""

import zlib
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spencer.dask._tree import Answers, joined_places

UNSTEADY = (
    "the frame gave other rows, or another order, when it was computed again; "
    "after a shuffle, merge or random step, write it out or persist it before splitting it"
)
_MARKS = 16  # in each partition
_NAME = "group"


class Marks(NamedTuple):
    """Digests of a few cells of one column, by which a change in the rows' order shows."""

    places: NDArray[np.int64]
    digests: NDArray[np.uint32]

    @classmethod
    def of(cls, cells: Any) -> "Marks":
        places = np.linspace(0, len(cells) - 1, min(_MARKS, len(cells))).astype(np.int64)
        return cls(places, _digests(cells.iloc[places]))

    @classmethod
    def join(cls, answers: Sequence[Answers], parts: Sequence["Marks"]) -> "Marks":
        places = joined_places(answers, [part.places for part in parts])
        return cls(places, np.concatenate([part.digests for part in parts]))


class Outcome(NamedTuple):
    answers: Answers
    marks: Marks


def choose_witness(frame: Any, keys: list[Hashable]) -> Hashable:
    """Floats vary most from row to row."""
    return max(keys, key=lambda key: frame.dtypes[key].kind == "f")


def attach(frame: Any, witness: Hashable, outcome: Any) -> Any:
    """The series stems from the frame, or else Dask would shuffle the two to align them.

    Rows go by their place in the whole, since Dask renumbers partitions as it joins or picks them.
    It joins them according to the columns that are read, so every column is asked for by name.
    """
    others, meta = frame[[key for key in frame.columns if key != witness]], (_NAME, np.int64)
    counted = others.map_partitions(_ones, outcome, meta=meta).cumsum()
    return counted.map_partitions(_look_up, frame[[witness]], outcome, meta=meta)


def _ones(part: Any, outcome: Outcome) -> Any:
    """It takes the outcome so that it waits for it."""
    return pd.Series(1, part.index, np.int64, _NAME)


def _look_up(counted: Any, witness: Any, outcome: Outcome) -> Any:
    answers, marks = outcome
    stop = int(counted.iloc[-1]) if len(counted) else 0
    start = stop - len(counted)
    own = slice(*np.searchsorted(marks.places, [start, stop]))
    found = _digests(witness.iloc[marks.places[own] - start, 0])
    if stop > answers.length or (found != marks.digests[own]).any():
        raise ValueError(UNSTEADY)
    return pd.Series(answers.between(start, stop), counted.index, name=_NAME)


def _digests(cells: Any) -> NDArray[np.uint32]:
    """Of the letters in any order, since a set lists its members differently in each process."""
    texts = ("" if absent else str(cell) for cell, absent in zip(cells, cells.isna(), strict=True))
    return np.array([zlib.crc32(bytes(sorted(ascii(text).encode()))) for text in texts], np.uint32)
