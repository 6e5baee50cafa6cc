"""The first pass of a split: a census of the whole frame, and a sample of bounded size."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spencer._tables import Census, Column, Numbers, read_column
from spencer.dask._tree import generator

MOST_LEVELS = 10_000
# Twice the limit, so that a column with that many classes still repeats in the sample, and is not
# taken for identifiers.
_SAMPLE = 2 * MOST_LEVELS


@dataclasses.dataclass(frozen=True)
class Survey:
    census: Census  # of the columns as they are stored
    lots: NDArray[np.float64]  # each row draws a random number, and the lowest make the sample
    sample: Any


def survey_partition(part: Any, seed: int, partition_info: Any = None) -> Survey:
    lots = generator(seed, partition_info["number"], 0).random(len(part))
    chosen = np.flatnonzero(lots <= _highest_lot(lots))
    columns = [_exactly(read_column(cells, f"column {key!r}")) for key, cells in part.items()]
    census = Census.merged([Census.of(columns, len(part), threads=1)], MOST_LEVELS)
    return Survey(census, lots[chosen], part.iloc[chosen].reset_index(drop=True))


def merge_surveys(surveys: list[Survey]) -> Survey:
    surveys = [survey for survey in surveys if survey.census.rows] or surveys[:1]
    lots = np.concatenate([survey.lots for survey in surveys])
    highest = _highest_lot(lots)
    sample = pd.concat([s.sample[s.lots <= highest] for s in surveys], ignore_index=True)
    # Partitions whose categories differ have been joined as text.
    kinds = dict(surveys[0].sample.dtypes)
    sample = sample.astype({key: "category" for key in kinds if kinds[key] == "category"})
    census = Census.merged([survey.census for survey in surveys], MOST_LEVELS)
    return Survey(census, lots[lots <= highest], sample)


def _highest_lot(lots: NDArray[np.float64]) -> float:
    return float(np.partition(lots, _SAMPLE)[:_SAMPLE].max()) if len(lots) > _SAMPLE else 1.0


def _exactly(column: Column) -> Column:
    """Integers that are too long for a float are counted as codes."""
    if isinstance(column, Numbers) and column.codes and (abs(column.values) > 2**53).any():
        return column.codes()
    return column
