"""`split`: checks the options, prepares the table, runs the search, and checks its result."""

import dataclasses
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spencer._groups._matching import Match, check_match, match_table, read_weights
from spencer._groups._outcomes import too_few_outcomes
from spencer._groups._request import mass_scale, row_sizes, size_fields
from spencer._groups._rules import Rules, read_rules
from spencer._groups._search import SETTLING, Request, Search, count_draws
from spencer._groups._shortfalls import broken_strata, clashes, lost_classes, missed_counts
from spencer._groups._sizes import are_counts, group_shares, read_sizes, total_shares
from spencer._inputs import (
    Progress,
    Watch,
    check_budget,
    check_flag,
    check_share,
    count_coins,
    warn,
)
from spencer._tables import Aim, Encoded, as_table

_SCALES = ("auto", "standard", "none")


def split(
    X: Any,
    sizes: Any = 2,
    *,
    match: Match | None = None,
    groups: Any = None,
    fixed: Any = None,
    apart: Any = None,
    strata: Any = None,
    size_by: Any = None,
    slack: float = 0,
    unbiased: bool = False,
    randomness: float | None = None,
    draws: int | None = None,
    scale: Literal["auto", "standard", "none"] = "auto",
    weights: Any = None,
    spread: bool = False,
    rng: Any = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.int64]:
    """Split the rows of X at random into groups that look alike.

    Three aims are met in this order: the rules that you set (`groups`, `fixed`, `apart`, `strata`
    and `size_by`); that each class, such as one value of a category, occurs in as many groups as it
    can; and that the groups look alike. A warning names any rule that was not kept, and the classes
    that some group lacks.

    Parameters
    ----------
    X
        An array, a sparse matrix, one column, a list of sets of labels, a pandas, Polars or Arrow
        table, or a mapping of names to columns. Labels, categories and missing values are
        matched by their counts, and so are whole numbers that look like classes. Identifiers and
        names are left out, with a warning.
    sizes
        A number of groups, proportions that add up to 1, or counts that add up to the rows of X.
    match
        "distribution" matches each column's whole distribution, and its mean as far as that does
        not distort it. "means" evens out sums only. "joint" also matches how the columns go
        together. The default is "distribution", or "means" with `scale="none"`.
    groups
        An identifier for each row, or the name of the column of X that holds them. Rows with the
        same one stay together. Sizes given as counts are then exact if they can be. Proportions may
        be missed, so that a class reaches every group. A row with no identifier stands alone.
    fixed
        The group of each row that has one already, and -1 or a missing value for the others; or
        the name of such a column. `sizes` counts these rows too.
    apart
        An identifier or a set of identifiers for each row, or a column's name, or several columns.
        Rows that share an identifier go to different groups.
    strata
        An identifier for each row, or a column's name, or several columns for their combinations.
        Rows with the same one are a stratum. Every group gets its share of every stratum, rounded
        up or down.
    size_by
        A size for each row, or a column's name. Groups then get their shares of the total size,
        with any number of rows, and a row counts by its size in what is matched.
    slack
        With `groups` or `size_by`, the share by which a group's size may miss, where that makes
        the groups more alike.
    unbiased
        If true, every row's chance of each group is exactly that group's share. A rare class then
        cannot be promised to a small group, and `fixed` and `apart` are refused. With `groups`,
        each group gets its share of the sets of rows that stay together.
    randomness
        The share of the rows, from 0 to 1, that are placed at random and not by the search. At 1
        the split is complete randomization within the rules. The default is 0. With `unbiased` it
        is half of the rows, but at least 8, and at most four times the square root of their number.
    draws
        If given, so many independent splits are made at once.
    scale
        "auto" standardizes numbers and counts labels, "standard" standardizes labels too, and
        "none" takes all values as they are.
    weights
        How much each column matters: one number per column, or a mapping from some columns' names
        (an array's column numbers) to numbers. The default is 1, and 0 leaves a column out.
    spread
        Whether to even out the variances of numbers as closely as their means.
    rng, effort, time_limit, threads, progress
        As for `spencer.solve`. A search cut short still keeps `groups` and `fixed`, and
        sizes that count single rows. The discrepancy that `progress` gets is the largest gap
        between a group's sum and its share, or infinity before there is a split.

    Returns
    -------
    An int64 array with the group of each row, counted from 0 in the order of `sizes`. With
    `draws`, one such row for each draw.

    Examples
    --------
    Make a test set of a fifth of the rows. It gets a fifth of each site, and the same mean age.

    >>> age = np.random.default_rng(0).normal(40, 12, 100)
    >>> site = np.repeat(["north", "south"], [70, 30])
    >>> is_test = spencer.split({"age": age, "site": site}, [0.8, 0.2], rng=0) == 1
    >>> print(is_test.sum(), (site[is_test] == "south").sum())
    20 6
    >>> print(abs(age[is_test].mean() - age.mean()) < 0.5)
    True
    """
    match = _check_aim(match, scale, spread)
    given = {"groups": groups, "fixed": fixed, "apart": apart, "strata": strata, "size_by": size_by}
    _check_chances(unbiased, given)
    check_share(slack, "slack")
    # An unbiased split, or several draws, divide the time between their searches in advance. So an
    # infinite effort needs a time limit there, and a progress function is not enough.
    check_budget(effort, time_limit, threads, *(() if unbiased or draws else (progress,)))
    search = Search.of(rng, effort, time_limit, threads, progress)
    count, table = count_draws(draws), as_table(X)
    column_weights, chosen = read_weights(weights, table)
    table = dataclasses.replace(table, chosen=chosen) if chosen else table
    if size_by is None:
        due = group_shares(sizes, table.rows)
        rules = read_rules(table, len(due), given)
    else:
        wanted = read_sizes(sizes, are_amounts=True)
        rules = read_rules(table, wanted if isinstance(wanted, int) else len(wanted), given)
        due = total_shares(sizes, table.rows, rules.loads().sum()) * table.rows
    column_weights[rules.columns] = 0
    rows, is_promise = row_sizes(due, rules), size_by is None and are_counts(sizes)
    free = rules.unit_count if rules.fixed is None else int((rules.fixed < 0).sum())
    request = Request(
        **size_fields(due, rows, rules, is_promise, unbiased),
        slack=slack,
        settling=SETTLING * (match == "means"),
        is_unbiased=unbiased,
        fixed=rules.fixed,
        coins=count_coins(randomness, free) if unbiased or randomness is not None else 0,
    )
    is_tied, is_weighted = rules.units is not None, rules.masses is not None
    aim = Aim(match, rows, scale, spread, is_tied, is_weighted, not unbiased, table.is_target)
    with search.watch:
        matching = match_table(table, column_weights, aim, threads, rules.masses)
        encoded = matching.encoded
        rules.add_to(encoded, deals_by_class=not randomness)
        if rules.masses is not None:
            encoded.masses = np.ldexp(rules.masses, mass_scale(rules.masses))
        folds = search.run(encoded, request, count)[0]
    if is_promise and is_tied:
        warn(missed_counts(folds, rows, slack))
    _check_rules(folds, rules, request)
    if unbiased:
        _check_outcomes(folds[0], rules, encoded, request, search)
    else:
        warn(lost_classes(matching, folds[0], rows))
    return (folds[0] if draws is None else folds).astype(np.int64)


def _check_aim(match: Any, scale: Any, spread: Any) -> Match:
    if scale not in _SCALES:
        raise ValueError(f"scale must be 'auto', 'standard' or 'none', not {scale!r}")
    check_flag(spread, "spread")
    if match is None:
        return "means" if scale == "none" else "distribution"
    return check_match(match)


def _check_chances(unbiased: Any, given: dict[str, Any]) -> None:
    check_flag(unbiased, "unbiased")
    for name in ("fixed", "apart"):
        if unbiased and given[name] is not None:
            raise ValueError(
                f"`unbiased` cannot be combined with `{name}`: it could not then give every row "
                "the same chances and keep the sizes exact"
            )


def _one_row_per_unit(rules: Rules) -> Any:
    return slice(None) if rules.units is None else np.unique(rules.units, return_index=True)[1]


def _check_rules(folds: NDArray[np.int32], rules: Rules, request: Request) -> None:
    if rules.apart and rules.apart.names:
        warn(clashes(folds, rules, len(request.sizes)))
    # Strata can be broken only by the other rules: the first random split keeps them.
    if rules.strata and (request.measure or rules.fixed is not None or rules.apart):
        warn(broken_strata(folds, rules.strata, request.shares))


def _check_outcomes(
    example: NDArray[np.int32], rules: Rules, encoded: Encoded, request: Request, search: Search
) -> None:
    if search.watch.stopped_by or not search.watch.seconds_left:
        return
    rows = _one_row_per_unit(rules)
    probe = Search(
        min(search.effort, 1),
        np.random.default_rng(0),
        search.threads,
        Watch(None, search.watch.seconds_left),
    )
    strata = None if encoded.strata is None else encoded.strata[rows]
    has_coins = request.coins >= count_coins(None, rules.unit_count) and not request.measure
    warn(
        too_few_outcomes(
            example[rows], strata, has_coins, lambda n: probe.run(encoded, request, n)[0][:, rows]
        )
    )
