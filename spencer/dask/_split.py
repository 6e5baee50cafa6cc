"""`split`: checks the options, and lays out the passes over a frame as Dask tasks."""

import inspect
from typing import Any, Literal

import dask
import dask.dataframe as dd
import numpy as np

import spencer
from spencer._coloring import core_seed
from spencer._groups import read_sizes, read_weights
from spencer._tables import Table
from spencer.dask._attaching import each, search
from spencer.dask._plan import Options, Plan
from spencer.dask._settling import conclude, merge, split_partition
from spencer.dask._survey import merge_surveys, survey_partition
from spencer.dask._tree import check_options, climb

_ACROSS = "it would bind rows across partitions"
_DASKS = "Dask runs, reports and cancels the tasks"
_REFUSED = {
    **dict.fromkeys(("groups", "fixed", "apart", "strata", "size_by", "slack"), _ACROSS),
    **dict.fromkeys(("time_limit", "threads", "progress"), _DASKS),
    **dict.fromkeys(("scale", "spread"), "use `match` and `weights`"),
    "draws": "call it again with another seed",
    "randomness": "the rows that are held back are searched again",
    "unbiased": "the rows that are held back do not keep exact chances",
}


def split(
    frame: Any,
    sizes: Any = 2,
    *,
    match: Literal["distribution", "means"] | None = None,
    weights: Any = None,
    rng: Any = None,
    effort: float = 1.0,
    persist: bool = False,
    **refused: Any,
) -> Any:
    """Split the rows of a Dask data frame at random into groups that look alike.

    Parameters
    ----------
    frame
        A Dask data frame or series, which gives the same rows whenever it is computed.
    sizes, match, weights, rng, effort
        As for `spencer.split`, except that `match="joint"` is refused. The sizes are exact. A seed
        and a partitioning give one result on any scheduler.
    persist
        If true, the search runs now, and its result stays on the workers in a few bits a row. If
        false, it runs whenever the series is computed.
    **refused
        The other options of `spencer.split`. Any that is not at its default gets an error that says
        why it cannot be used here.

    Returns
    -------
    A lazy int64 series with the group of each row, in the frame's partitions and with its index.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> import spencer.dask
    >>> frame = dd.from_dict({"age": np.linspace(20, 60, 100)}, npartitions=4)
    >>> groups = spencer.dask.split(frame, [0.8, 0.2], rng=0)
    >>> len(frame[groups == 1].compute())
    20
    """
    _refuse(match, refused)
    if isinstance(frame, dd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, dd.DataFrame):
        kind = type(frame).__name__
        raise TypeError(f"frame must be a Dask data frame or series, not {kind}; see spencer.split")
    keys = list(frame.columns)
    if not keys or frame.columns.has_duplicates:
        raise ValueError("frame must have columns, and no two of one name")
    check_options(effort, persist)
    column_weights, named = read_weights(weights, Table(0, keys))
    used = np.flatnonzero(column_weights).tolist() or [0]  # one is needed to count the rows
    options = Options(
        read_sizes(sizes),
        match or "distribution",
        column_weights[used].tolist(),
        [at in named or len(keys) == 1 for at in used],
        core_seed(np.random.default_rng(rng)),
        float(effort),
    )
    matched = [keys[at] for at in used]
    survey = climb(each(frame[matched], survey_partition, options.seed), merge_surveys)
    plan = dask.delayed(Plan.of)(survey, dask.delayed(options, traverse=False))
    return search(frame, matched, split_partition, plan, merge, conclude, persist)


def _refuse(match: Any, refused: dict[str, Any]) -> None:
    if not isinstance(match, str | None) or match not in (None, "distribution", "means"):
        raise ValueError(f"on Dask, match must be 'distribution' or 'means', not {match!r}")
    defaults = inspect.signature(spencer.split).parameters
    for name, value in refused.items():
        if name not in _REFUSED:
            raise TypeError(f"split() got an unexpected keyword argument {name!r}")
        if not (isinstance(value, str | int | None) and value == defaults[name].default):
            raise ValueError(f"spencer.dask.split cannot honor `{name}`: {_REFUSED[name]}")
