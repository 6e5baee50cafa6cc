"""`effect`: a trial's estimate, with the test and the interval that its own design gives."""

import dataclasses
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spencer._inputs import warn
from spencer._tables import Numbers, as_vector, per_row, read_column

_CELLS_AT_ONCE = 2**22
_ROUNDING = 1e-9  # of the outcomes' spread: statistics that differ by less are equal


@dataclasses.dataclass(frozen=True)
class Effect:
    """What `effect` returns: a trial's estimate, with its test and its interval.

    Attributes
    ----------
    estimate
        The mean outcome of the second arm less that of the first.
    p_value
        Of the two-sided randomization test that the arms make no difference to any row.
    interval
        The least and the greatest constant effect that this test does not reject.
    confidence
        The interval's level.

    Examples
    --------
    >>> age = np.linspace(20, 60, 40)
    >>> arms, *others = spencer.split(age, 2, unbiased=True, draws=200, rng=0)
    >>> found = spencer.effect(0.1 * age + 3 * arms, arms, others, confidence=0.9)
    >>> low, high = found.interval
    >>> 2.5 < low <= found.estimate <= high < 3.5, found.confidence
    (True, 0.9)
    """

    __module__ = "spencer"  # pickles name the public place, which never moves

    estimate: float
    p_value: float
    interval: tuple[float, float]
    confidence: float


class _Arms(NamedTuple):
    names: list[Any]
    codes: NDArray[np.intp]
    first: int
    second: int


def effect(
    outcome: Any, arms: Any, draws: Any, *, confidence: float = 0.95, between: Any = None
) -> Effect:
    """Estimate the difference between two arms of a trial, and test it against the trial's design.

    Parameters
    ----------
    outcome
        A number for each row. None may be missing.
    arms
        The arm that each row was given.
    draws
        Other assignments that the same design could have made, one in each row: the result of
        `split` with the same table and options, another seed, and `draws=999` or more.
    confidence
        The interval's level, between 0 and 1.
    between
        With more than two arms, the two to compare: the control first.

    Returns
    -------
    An `Effect`, with `estimate`, `p_value` and `interval`.

    Examples
    --------
    Design a trial, and with it 199 other assignments. Here the treatment adds 3 to the outcome.

    >>> age = np.linspace(20, 60, 40)
    >>> arms, *others = spencer.split(age, 2, unbiased=True, draws=200, rng=0)
    >>> found = spencer.effect(0.1 * age + 3 * arms, arms, others)
    >>> round(found.estimate), found.p_value < 0.05
    (3, True)
    """
    if isinstance(confidence, bool) or not (
        isinstance(confidence, numbers.Real) and 0 < confidence < 1
    ):
        raise ValueError(f"confidence must be between 0 and 1, such as 0.95; got {confidence!r}")
    values = _read_outcome(outcome)
    given = _read_arms(arms, len(values), between)
    draws = _read_draws(draws, len(values))
    # An effect is rejected if fewer than so many draws are as extreme as the real assignment.
    needed = math.floor((1 - confidence) * (len(draws) + 1) + 1e-9)
    if not needed:
        least = math.ceil(1 / (1 - confidence) - 1 - 1e-9)
        raise ValueError(
            f"a confidence of {confidence:g} needs at least {least} draws, not {len(draws)}"
        )
    scale = float(abs(values).max()) or 1.0
    estimate, adjusted, treated = _adjusted(values / scale, given)
    starts, slopes = _statistics(draws, np.array([adjusted, treated]), given).T
    extreme = np.count_nonzero(abs(starts) >= abs(estimate) - _ROUNDING * np.ptp(adjusted))
    low, high = _interval(estimate, starts, slopes, needed)
    if math.isinf(high):
        warn(
            "the interval is unbounded, as too many draws repeat the real arms; "
            "design the trial with more rows or more `randomness`"
        )
    return Effect(
        estimate * scale,
        (1 + int(extreme)) / (1 + len(draws)),
        (low * scale, high * scale),
        float(confidence),
    )


def _read_outcome(outcome: Any) -> NDArray[np.float64]:
    column = read_column(as_vector(outcome, "outcome"), "outcome")
    if not isinstance(column, Numbers):
        raise TypeError("outcome must hold numbers; code a yes or no as 1 or 0")
    for at in np.flatnonzero(~np.isfinite(column.values))[:1]:
        what = "missing" if np.isnan(column.values[at]) else "infinite"
        raise ValueError(f"outcome[{at}] is {what}; the test needs an outcome for every row")
    return column.values


def _read_arms(arms: Any, rows: int, between: Any) -> _Arms:
    vector = as_vector(arms, "arms")
    if len(vector) != rows:
        raise ValueError(f"arms has {len(vector)} entries, but outcome has {rows}")
    codes, names = per_row(vector, "arms", rows)
    for at in np.flatnonzero(codes < 0)[:1]:
        raise ValueError(f"arms[{at}] is missing; every row needs an arm")
    if len(names) < 2:
        raise ValueError(f"arms holds only {names!r}; there must be two arms")
    if between is None and len(names) > 2:
        raise ValueError(
            f"there are {len(names)} arms; name two, as in between={tuple(names[:2])!r}"
        )
    pair = names if between is None else list(between) if np.ndim(between) == 1 else []
    if len(pair) != 2 or pair[0] == pair[1] or not all(name in names for name in pair):
        raise ValueError(f"between must name two of the arms {names!r:.80}; got {between!r:.60}")
    return _Arms(names, codes, names.index(pair[0]), names.index(pair[1]))


def _read_draws(draws: Any, rows: int) -> NDArray[Any]:
    try:
        array = np.asarray(draws)
    except ValueError:
        raise ValueError(
            f"draws is ragged; each draw must have the {rows} rows of outcome"
        ) from None
    if array.ndim != 2 or array.shape[1] != rows:
        raise ValueError(f"draws must have the shape (draws, {rows}), not {array.shape}")
    return array


def _adjusted(
    values: NDArray[np.float64], arms: _Arms
) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    """The estimate, the outcomes, and the share of a supposed effect that each outcome includes.

    That share is 0 in the control arm and 1 in the treated one. Any other arms are shifted to the
    mean of those two, so that their own effects do not count as noise.
    """
    counts, values = np.bincount(arms.codes), values - np.median(values)
    means, pair = np.bincount(arms.codes, values) / counts, [arms.first, arms.second]
    shifts = np.average(means[pair], weights=counts[pair]) - means
    shares = np.full(len(counts), counts[arms.second] / counts[pair].sum())
    shifts[pair], shares[pair] = 0, (0, 1)
    return (
        float(means[arms.second] - means[arms.first]),
        values + shifts[arms.codes],
        shares[arms.codes],
    )


def _statistics(
    draws: NDArray[Any], columns: NDArray[np.float64], arms: _Arms
) -> NDArray[np.float64]:
    """For each draw and each of `columns`: the second arm's mean less the first's."""
    step, found = max(_CELLS_AT_ONCE // draws.shape[1], 1), np.zeros((len(draws), len(columns)))
    for first in range(0, len(draws), step):
        block = draws[first : first + step]
        for draw, row in np.argwhere(~np.isin(block, arms.names))[:1]:
            raise ValueError(
                f"draws[{first + draw}, {row}] is {block[draw].tolist()[row]!r}, "
                f"which is none of the arms {arms.names!r:.80}"
            )
        for sign, arm in ((-1, arms.first), (1, arms.second)):
            is_member = block == arms.names[arm]
            for draw in np.flatnonzero(~is_member.any(axis=1))[:1]:
                raise ValueError(f"draws[{first + draw}] has no row in the arm {arms.names[arm]!r}")
            found[first : first + step] += (
                sign * (is_member @ columns.T) / is_member.sum(axis=1, keepdims=True)
            )
    return found


def _interval(
    estimate: float, starts: NDArray[np.float64], slopes: NDArray[np.float64], needed: int
) -> tuple[float, float]:
    """The least and the greatest effect t for which `needed` draws are as extreme as the trial.

    With t taken off the treated outcomes, a draw's difference of means is start − t·slope, and the
    trial's is estimate − t. The draw is at least as extreme between the two values of t at which
    these are equal or opposite.
    """
    is_repeat = abs(slopes) > 1 - _ROUNDING
    slopes = np.where(is_repeat, 0, slopes)
    ends = np.sort([(estimate - starts) / (1 - slopes), (estimate + starts) / (1 + slopes)], axis=0)
    ends[:, is_repeat] = [[-math.inf], [math.inf]]
    return float(np.sort(ends[0])[needed - 1]), float(np.sort(ends[1])[-needed])
