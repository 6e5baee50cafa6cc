"""The first pass of a split: what the whole frame holds, in a summary of bounded size."""

import collections
import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spencer._splitting._shapes import are_whole
from spencer._tables._columns import Classes, Numbers, read_column
from spencer.dask._tree import generator

MOST_LEVELS = 10_000
# So many that a column within that limit cannot look like identifiers in the sample.
_SAMPLE = 2 * MOST_LEVELS

Levels = collections.Counter[Any] | None  # None where they are too many, or no whole numbers


@dataclasses.dataclass(frozen=True)
class Survey:
    rows: int
    lots: NDArray[np.float64]  # each row draws one, and those with the lowest are the sample
    sample: Any
    levels: list[Levels]  # the rest is per column
    ends: NDArray[np.float64]  # the least and the greatest finite number, or NaN


def survey_partition(part: Any, seed: int, partition_info: Any = None) -> Survey:
    lots = generator(seed, partition_info["number"], 0).random(len(part))
    chosen = np.flatnonzero(lots <= _highest_lot(lots))
    levels, ends = [], np.full((part.shape[1], 2), np.nan)
    for at, (key, cells) in enumerate(part.items()):
        column = read_column(cells, f"column {key!r}")
        levels.append(_count(column))
        if isinstance(column, Numbers) and len(finite := column.values[np.isfinite(column.values)]):
            ends[at] = finite.min(), finite.max()
    return Survey(len(part), lots[chosen], part.iloc[chosen].reset_index(drop=True), levels, ends)


def merge_surveys(surveys: list[Survey]) -> Survey:
    surveys = [survey for survey in surveys if survey.rows] or surveys[:1]
    lots = np.concatenate([survey.lots for survey in surveys])
    highest = _highest_lot(lots)
    sample = pd.concat([s.sample[s.lots <= highest] for s in surveys], ignore_index=True)
    # Partitions whose categories differ have been joined as text.
    kinds = dict(surveys[0].sample.dtypes)
    sample = sample.astype({key: "category" for key in kinds if kinds[key] == "category"})
    levels = [_add(counts) for counts in zip(*(survey.levels for survey in surveys), strict=True)]
    ends = np.array([survey.ends for survey in surveys])
    ends = np.column_stack([np.fmin.reduce(ends[..., 0]), np.fmax.reduce(ends[..., 1])])
    return Survey(sum(s.rows for s in surveys), lots[lots <= highest], sample, levels, ends)


def _highest_lot(lots: NDArray[np.float64]) -> float:
    return float(np.partition(lots, _SAMPLE)[:_SAMPLE].max()) if len(lots) > _SAMPLE else 1.0


def _count(column: Numbers | Classes) -> Levels:
    if isinstance(column, Numbers) and column.codes is not None:
        column = column.codes()
    if isinstance(column, Classes):
        levels, counts = column.levels, np.bincount(column.codes[column.codes >= 0])
    else:
        known = column.values[np.isfinite(column.values)]
        if column.unit != "number" or not (are_whole(known[:100]) and are_whole(known)):
            return None
        wholes, counts = np.unique(known.astype(np.int64), return_counts=True)
        levels = wholes.tolist()
    if len(levels) > MOST_LEVELS:
        return None
    return collections.Counter(dict(zip(levels, counts.tolist(), strict=True)))


def _add(counts: tuple[Levels, ...]) -> Levels:
    total: collections.Counter[Any] = collections.Counter()
    for own in counts:
        if own is None:
            return None
        total.update(own)
    return total if len(total) <= MOST_LEVELS else None
