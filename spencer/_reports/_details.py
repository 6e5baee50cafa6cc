"""What a report needs beyond the public fields of a `Balance`."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._reports._features import Features
from spencer._reports._verdict import Verdict, judge

DRAWN_GROUPS = 10
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


@dataclasses.dataclass(frozen=True)
class Details:
    """Each array has an entry for each feature, unless its comment says otherwise. A pickled
    `Balance` holds these fields, so they are of plain types only.
    """

    columns: tuple[str, ...]
    places: NDArray[np.intp]  # which of `columns` the feature comes from; rising
    is_odd: NDArray[np.bool_]  # the feature counts missing or infinite values
    left_out: tuple[str, ...] = ()  # columns of nearly unique text
    verdict: tuple[Any, ...] = ()  # the fields of a `Verdict`
    draws: int = 0  # how many random splits there were
    # Three rows: the mean, deviation and count of known values, over all rows.
    overall: NDArray[np.float64] | None = None
    boxed: NDArray[np.intp] | None = None  # the features that get a box plot; rising
    # For each of those and each drawn group, its `QUANTILES`.
    boxes: NDArray[np.float64] | None = None

    @classmethod
    def of(
        cls,
        features: Features,
        gaps: NDArray[np.float64],
        numbers: NDArray[np.float64],
        boxes: NDArray[np.float64],
        groups: int,
    ) -> "Details":
        """`gaps` are as for `judge`, and `numbers` is the part of `overall` for the columns of
        numbers. Both list the features as `features` stores them, and not in its `order`.
        """
        order, sparse, peak = features.order, features.sparse, features.peak
        rows = sparse.shape[0]
        others = [
            sparse.sum(axis=0) * peak / rows,
            features.deviation * abs(peak),
            np.full(len(peak), rows),
        ]
        overall = np.hstack([numbers, others])
        is_number = np.array(features.units, object) != "count"
        counts = np.where(is_number, overall[2], np.rint(overall[0].clip(0, 1) * rows))
        places, is_odd = features.places[order], features.is_odd[order]
        verdict = judge(gaps[..., order], places, counts[order], is_number[order], is_odd, groups)
        boxed = np.flatnonzero(order < len(features.numbers))
        return cls(
            features.columns,
            places,
            is_odd,
            features.left_out,
            tuple(verdict),
            len(gaps) - 1,
            overall[:, order],
            boxed,
            boxes,
        )

    @classmethod
    def guessed(
        cls, names: Sequence[str], units: Sequence[str], difference: NDArray[np.float64]
    ) -> "Details":
        """Details for a report that was pickled without them, guessed from its features' names."""
        columns: list[str] = []
        places, is_odd = np.zeros(len(names), np.intp), np.zeros(len(names), bool)
        for at, (name, unit) in enumerate(zip(names, units, strict=True)):
            if unit == "count":
                is_odd[at] = name.endswith((" missing", " = inf", " = -inf"))
                name = re.sub(r"(?s) = .*| missing\Z", "", name)
            if columns[-1:] != [name] or name == names[at]:
                columns.append(name)
            places[at] = len(columns) - 1
        least_alike = None if is_odd.all() else int(np.argmax(np.where(is_odd, -1, difference)))
        return cls(tuple(columns), places, is_odd, verdict=tuple(Verdict(None, least_alike)))
