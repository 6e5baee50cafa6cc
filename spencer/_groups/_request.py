"""Turns sizes and rules into what the search is asked for."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._groups._rules import Rules
from spencer._groups._sizes import apportion, attainable


def mass_scale(masses: NDArray[np.float64]) -> int:
    """The exponent of a power of two that brings the masses' mean near 1. Scaling by such a power
    rounds nothing, so sums of whole numbers stay exact.
    """
    largest = math.frexp(masses.max())[1]
    return -largest - math.frexp(np.ldexp(masses, -largest).mean())[1] + 1


def row_sizes(due: NDArray[np.float64], rules: Rules) -> NDArray[np.int64]:
    """Whole numbers of rows, from the rows that each group is due."""
    held = np.zeros(len(due), np.intp)
    if rules.fixed is None:
        return apportion(due, held)
    places = rules.fixed if rules.units is None else rules.fixed[rules.units]
    held = np.bincount(places[places >= 0], minlength=len(due))
    sizes = apportion(due, held)
    if rules.units is None and rules.masses is None and (held > sizes).any():
        group = np.argmax(held > sizes)
        raise ValueError(
            f"`fixed` puts {held[group]} rows in group {group}, "
            f"but `sizes` gives that group only {sizes[group]}"
        )
    return sizes


def size_fields(
    due: NDArray[np.float64],
    sizes: NDArray[np.int64],
    rules: Rules,
    are_counts: bool,
    unbiased: bool,
) -> dict[str, Any]:
    """The fields of a `Request` that say how large the groups are to be."""
    shares, are_equal = due / due.sum(), bool(due.min() == due.max())
    if rules.masses is not None:
        if unbiased and not are_equal:
            raise ValueError(
                "`unbiased` with `size_by` needs equal shares: with others, rows cannot keep "
                "their chances while the totals are met"
            )
        loads = np.ldexp(rules.loads(), mass_scale(rules.masses))
        totals = shares * loads.sum()
        # A unit larger than its group leaves less for the others. If the groups are equal, the
        # search shares that out by itself.
        totals = totals if are_equal else attainable(totals, loads, rules.fixed)
        return {"sizes": totals, "shares": shares, "measure": "totals"}
    if rules.units is None:
        return {
            "sizes": sizes,
            "shares": shares if are_equal and not unbiased else sizes / rules.rows,
        }
    if unbiased:
        return _cluster_fields(shares, sizes, rules, are_counts, are_equal)
    totals = np.diff(np.round(np.cumsum(attainable(sizes, rules.loads(), rules.fixed))), prepend=0)
    return {
        "sizes": np.maximum(totals, 0.5),
        "shares": shares,
        "measure": "counts" if are_counts else "shares",
    }


def _cluster_fields(
    shares: NDArray[np.float64],
    sizes: NDArray[np.int64],
    rules: Rules,
    are_counts: bool,
    are_equal: bool,
) -> dict[str, Any]:
    """For an unbiased split of rows that stay together. Sizes then count those clusters, and a
    group's number of rows is only evened out like any other sum.
    """
    assert rules.units is not None
    loads = rules.loads()
    if rules.strata:
        stratum_of_unit = np.empty(len(loads), np.intp)
        stratum_of_unit[rules.units] = rules.strata.codes
        for row in np.flatnonzero(stratum_of_unit[rules.units] != rules.strata.codes)[:1]:
            raise ValueError(
                f"`unbiased` needs each of the `groups` in one stratum, but rows {row} and "
                f"{np.flatnonzero(rules.units == rules.units[row])[-1]} differ in `strata`"
            )
    if are_counts and loads.min() == loads.max() and not (sizes % loads[0]).any():
        return {"sizes": sizes // loads[0], "shares": shares}
    if are_counts and are_equal:
        return {"sizes": sizes, "shares": shares, "measure": "counts"}
    if are_counts:
        raise ValueError(
            "`unbiased` cannot keep these counts with `groups` and give every row the same "
            "chances; give `sizes` as proportions"
        )
    if shares.min() * len(loads) < 1 - 1e-9:
        raise ValueError(
            f"`unbiased` would sometimes leave group {np.argmin(shares)} empty: "
            f"it is due {shares.min() * len(loads):.2g} of the {len(loads)} `groups`"
        )
    return {"sizes": shares * len(loads), "shares": shares}
