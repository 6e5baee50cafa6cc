"""`sample`: a balanced sample of a table's rows, each drawn with exactly its chance."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._groups._chances import chances_by_size, chances_of
from spencer._groups._identifiers import read_strata
from spencer._groups._matching import Match, Matching, check_match, match_table
from spencer._groups._rules import add_strata
from spencer._groups._search import Request, Search, count_draws
from spencer._inputs import Progress, check_budget, count_coins
from spencer._tables import Aim, Numbers, Table, as_table, read_masses, standardize

_SETTLING = 0.015  # effort of the last step, which refines totals by a coloring; more gains little
_LEAST_CHANCE = 1e-30  # a row with less is never drawn, and dividing by it could overflow
_LARGEST_FACTOR = 1e6  # the cap on a row's 1 / chance, in units of the usual one
_CONSTANT = 1e-6  # a column this near to a multiple of p is balanced by the sample's size alone


def sample(
    X: Any,
    p: Any,
    *,
    match: Match = "means",
    proportional_to: Any = None,
    strata: Any = None,
    randomness: float | None = None,
    draws: int | None = None,
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Draw a sample of the rows of X whose estimates of X's totals come out near the true ones.

    Each row is drawn with exactly its chance, so the Horvitz–Thompson estimate of any total, the
    sum of value / chance over the sample, is unbiased. The sample's size is the floor or the
    ceiling of the chances' total.

    Parameters
    ----------
    X
        Any table that `split` takes. The totals of its numbers, the counts of its classes and the
        number of its rows are balanced. A missing number adds nothing to its total.
    p
        A chance for each row, or the name of the column of X that holds them. Or a whole number,
        the size of a sample with equal chances. Or one chance, below 1, for all rows.
    match
        "means" balances the totals alone. "distribution" also spreads the sample over each
        column's values, and "joint" over the space that the columns span, such as a map.
    proportional_to
        A size for each row, or a column's name. `p` is then one number, and the chances are in
        proportion to the sizes, except that rows too large for that are drawn for certain.
        `chances_by_size` gives these chances.
    strata
        As for `split`. Each stratum then gets the floor or the ceiling of its chances' total.
    randomness
        The share of the rows, from 0 to 1, that are decided at random and not by the search. The
        default, that of an unbiased `split`, keeps a small sample from repeating for every seed.
    draws
        If given, so many independent samples are drawn at once.
    rng, effort, time_limit, threads, progress
        As for `round`. A search cut short still keeps the chances and the sizes.

    Returns
    -------
    An int64 array with 1 for each row that is drawn, and 0 for the others. With `draws`, one such
    row for each draw.

    Examples
    --------
    Estimate the total income of a thousand households from fifty. A simple random sample would be
    some 7% off.

    >>> income = np.random.default_rng(0).lognormal(10, 0.5, 1000)
    >>> drawn = spencer.sample({"income": income}, 50, rng=0) == 1
    >>> estimate = income[drawn].sum() / (50 / 1000)
    >>> print(drawn.sum(), abs(estimate / income.sum() - 1) < 0.01)
    50 True
    """
    check_match(match)
    check_budget(effort, time_limit, threads)
    search = Search.of(rng, effort, time_limit, threads, progress)
    count, table, named = count_draws(draws), as_table(X), list[int]()
    chances = _read_chances(table, p, proportional_to, named)
    sets = None if strata is None else read_strata(table, strata, named)
    is_open = (chances > _LEAST_CHANCE) & (chances < 1)
    coins = count_coins(randomness, int(is_open.sum()))
    if not table.rows:
        return np.empty((0,) if draws is None else (count, 0), np.int64)
    weights = np.ones(len(table.keys))
    weights[named] = 0
    drawn = np.clip(chances.sum(), 1, max(table.rows - 1, 1))
    sizes = np.array([max(table.rows - drawn, 1), drawn])
    with search.watch:
        matching = match_table(table, weights, Aim(match, sizes, keeps_classes=False), threads)
        if is_open.any() and (np.ptp(chances) or (match == "means" and matching.model.census.odd)):
            _match_estimates(matching, np.where(is_open, chances, 0))
        if randomness:
            matching.encoded.strata = None
        if sets:
            add_strata(matching.encoded, sets)
        request = Request(
            sizes,
            sizes / sizes.sum(),
            chances=chances,
            coins=coins,
            settling=_SETTLING * (match == "means"),
        )
        z = search.run(matching.encoded, request, count)[0]
    return (z[0] if draws is None else z).astype(np.int64)


def _read_chances(
    table: Table, p: Any, proportional_to: Any, named: list[int]
) -> NDArray[np.float64]:
    is_number = isinstance(p, numbers.Real)
    chances = chances_of(p if is_number else table.take(p, "p", named), table.rows)
    if proportional_to is None:
        return chances
    if not is_number:
        raise ValueError(
            "with `proportional_to`, p must be one number: a sample size, or a share below 1"
        )
    sizes = read_masses(
        table.take(proportional_to, "proportional_to", named), "proportional_to", table.rows
    )
    return chances_by_size(sizes, p * table.rows if 0 < p < 1 else p)


def _match_estimates(matching: Matching, chances: NDArray[np.float64]) -> None:
    """Makes the search balance the estimates of the totals, and not the sample's plain sums.

    A drawn row adds value / chance to an estimate, so that replaces its value. `chances` is 0 for
    rows that are certain to be in or out. Distributions and distances still count plain rows, which
    spreads the sample as the chances are spread.
    """
    encoded, is_open = matching.encoded, chances > 0
    factors = np.divide(1, chances, out=np.zeros(len(chances)), where=is_open)
    columns = [matching.columns[place] for place in matching.encoder.numbers]
    amounts = np.array(
        [np.ones(len(chances)), *(_amounts(c) for c in columns if isinstance(c, Numbers))]
    )
    # The sample's size is fixed, so only deviations from the mean can be out of balance. Their
    # typical size is weighted by the chances, lest a row that is hardly ever drawn decide it.
    means = np.einsum("ji,i->j", amounts, is_open.astype(np.float64)) / chances.sum()
    amounts *= factors
    amounts -= means[:, None] * is_open
    typical = np.einsum("ji,i->j", abs(amounts), chances) / chances.sum()
    is_varied = typical > _CONSTANT * abs(means)
    encoded.number_weights[:, 0] = 0
    encoded.add_scores(amounts[is_varied] / typical[is_varied, None])
    if np.ptp(chances[is_open]):
        usual = np.count_nonzero(is_open) / chances.sum()
        encoded.factors, encoded.strata = np.minimum(factors / usual, _LARGEST_FACTOR), None
        encoded.traits[:] = 0


def _amounts(column: Numbers) -> NDArray[np.float64]:
    """A column's values, scaled to at most 1. Dates have no natural zero, and are standardized."""
    if column.unit == "date":
        return standardize(column.values)[0]
    values = np.where(np.isfinite(column.values), column.values, 0)
    return np.asarray(values / (abs(values).max() or 1))
