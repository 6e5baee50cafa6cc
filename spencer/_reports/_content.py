"""What a report says: its verdict, the lines that it has room for, and its notes."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from spencer._reports._cells import Spelling, gap, share
from spencer._reports._details import Details
from spencer._reports._sheet import Block, Line, Sheet
from spencer._reports._text import short
from spencer._reports._verdict import Verdict
from spencer._tables import FEW_CLASSES

if TYPE_CHECKING:
    from spencer._reports._balance import Balance

_MOST_NAMED = 5
_LARGE = 0.8  # standard deviations, by Cohen's rule of thumb
_GRADES = {
    "better": "more alike than chance would make them",
    "best": "as alike as in the best of {draws} random {splits}",
    "chance": "about as alike as chance would make them",
    "doubtful": "less alike than in most random {splits}, though chance could explain it",
    "worse": "less alike than chance would make them",
}


class Content:
    """Puts the `Balance` of a split into words. `SampleContent` changes them for a sample."""

    splits = "splits"
    has_counts = True

    def __init__(self, report: "Balance") -> None:
        self.report, self.units = report, report._units
        self.details = (
            Details(**report._details)
            if report._details
            else Details.guessed(report.features, report._units, report.difference)
        )
        self.verdict = Verdict(*self.details.verdict)

    def sheet(self, max_features: int | None, max_groups: int | None) -> Sheet:
        report, places = self.report, self.details.places
        shown, totals = self.chosen(max_features), np.bincount(places)
        count = len(report.groups[:max_groups])
        lines = zip(places[shown].tolist(), self._lines(shown, count), strict=True)
        blocks = []
        for place, pairs in itertools.groupby(lines, lambda pair: pair[0]):
            own = [line for _, line in pairs]
            blocks.append(Block(self.details.columns[place], own, int(totals[place]) - len(own)))
        sizes = [str(size) for size in report.sizes[:count]]
        notes = [*self._warnings(), *self._omissions(blocks, count), *self.meanings()]
        return Sheet(self.sentence(), self.group_names()[:count], sizes, blocks, notes)

    def group_names(self) -> list[str]:
        return [f"group {g}" if type(g) is int else str(g) for g in self.report.groups]

    def subject(self) -> str:
        return f"The {len(self.report.groups):,} groups"

    def sentence(self) -> str:
        grade, at = self.verdict.grade, self.verdict.least_alike
        if len(self.report.groups) < 2:
            return "There is only one group, so there is nothing to compare."
        if at is None:
            return "No column has values that differ, so there is nothing to compare."
        column = f"{short(self.details.columns[self.details.places[at]])} ({self._evidence(at)})"
        if grade is None:
            return f"{self.subject()} are least alike in {column}."
        likeness = _GRADES[grade].format(draws=self.details.draws, splits=self.splits)
        if self.report.difference[at] < 1e-9 and not self.verdict.is_shape:
            return f"{self.subject()} are {likeness}, with the same means and shares throughout."
        return f"{self.subject()} are {likeness}; the least alike column is {column}."

    def meanings(self) -> list[str]:
        return [
            "Numbers show their mean (SD), and classes their count (share of the group).",
            "difference: the highest group mean or share less the lowest, in SDs of all rows.",
            "by chance: the median difference in random splits with these sizes.",
        ]

    def chosen(self, limit: int | None) -> NDArray[np.intp]:
        """The features that get a line, rising. Every column gets one before any gets two."""
        places, is_odd = self.details.places, self.details.is_odd
        if limit is None or len(places) <= limit:
            return np.arange(len(places))
        urgency = np.where(is_odd, -1, self.report.difference.round(9))
        if self.verdict.least_alike is not None:
            urgency[self.verdict.least_alike] = np.inf
        firsts = np.searchsorted(places, places)
        leaders = np.lexsort((-urgency, places))[firsts]
        # A column shows its least alike feature, then its missing values, then its commonest.
        is_leader = leaders == np.arange(len(places))
        turns = np.empty(len(places), np.intp)
        turns[np.lexsort((-self._class_rows(), ~is_odd, ~is_leader, places))] = (
            np.arange(len(places)) - firsts
        )
        is_long = np.bincount(places)[places] > FEW_CLASSES
        wanted = np.lexsort((-urgency[leaders], turns))
        return np.sort(wanted[(~is_long | (turns < max(limit // 8, 1)))[wanted]][:limit])

    def offsets(self, shown: NDArray[np.intp]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For the plot: how far each group's mean is from that of all rows, in standard deviations,
        as groups by features. And each feature's standard error, for a random group of the smallest
        size.
        """
        report = self.report
        assert self.details.overall is not None
        centers, deviations, known = self.details.overall[:, shown]
        means = report._part(report._nonzero_means, len(report.groups), shown)
        offsets = (means / 2 - centers / 2) / np.where(deviations > 0, deviations / 2, np.inf)
        others = report.sizes.sum() / report.sizes.min() - 1
        return offsets, np.sqrt(others / np.maximum(known - 1, 1)) * (deviations > 0)

    def _level(self, at: int) -> str:
        column = self.details.columns[self.details.places[at]]
        rest = self.report.features[at][len(column) :]
        return rest and (rest[1:].removeprefix("= ").strip() or "(blank)")

    def _lines(self, shown: NDArray[np.intp], count: int) -> list[Line]:
        report, details, sizes = self.report, self.details, self.report.sizes[:count]
        means = report._part(report._nonzero_means, count, shown)
        deviations = self._sample_deviations(shown, count)
        boxed = [] if details.boxed is None else details.boxed.tolist()
        boxes = dict(zip(boxed, [] if details.boxes is None else details.boxes, strict=True))
        lines = []
        for at, own, spread in zip(shown.tolist(), means.T, deviations.T, strict=True):
            gaps = [gap(report.difference[at]), gap(report.random_difference[at])]
            if self.units[at] == "count":
                cells = [
                    f"{part * size:.0f} ({share(part)})"
                    if self.has_counts and size
                    else share(part)
                    for part, size in zip(own, sizes, strict=True)
                ]
                lines.append(Line(self._level(at), cells + gaps, own))
                continue
            spell = Spelling(self.units[at], own, spread)
            cells = [
                spell.mean(mean) + ("" if np.isnan(sd) else f" ({spell.deviation(sd)})")
                for mean, sd in zip(own, spread, strict=True)
            ]
            box = boxes[at][:count] if at in boxes else None
            lines.append(Line("", cells + gaps, own, spell.mean, spread, box))
        return lines

    def _sample_deviations(self, shown: NDArray[np.intp], count: int) -> NDArray[np.float64]:
        """Standard deviations that divide by n - 1 and not by n, as papers and spreadsheets do."""
        report, places = self.report, self.details.places
        odd = np.flatnonzero(self.details.is_odd & np.isin(places, places[shown]))
        absent = np.zeros((count, len(shown)))
        owners = np.searchsorted(places[shown], places[odd])
        np.add.at(absent.T, owners, report._part(report._nonzero_means, count, odd).T)
        known = np.rint(report.sizes[:count, None] * (1 - absent))
        factors = np.sqrt(known / np.where(known > 1, known - 1, np.nan))
        with np.errstate(over="ignore"):
            return np.asarray(report._part(report._nonzero_deviations, count, shown) * factors)

    def _evidence(self, at: int) -> str:
        if self.verdict.is_shape:
            return "in its spread or shape"
        report, feature = self.report, np.array([at])
        means = report._part(report._nonzero_means, len(report.groups), feature)[:, 0]
        spell: Callable[[float], str]
        if self.units[at] == "count":
            spell, what = share, f"{short(self._level(at))}: " if self._level(at) else ""
        else:
            deviations = self._sample_deviations(feature, len(report.groups))[:, 0]
            spell, what = Spelling(self.units[at], means, deviations).mean, "mean: "
        return what + self.span(means, spell)

    def span(self, means: NDArray[np.float64], spell: Callable[[float], str]) -> str:
        low, high = spell(np.fmin.reduce(means)), spell(np.fmax.reduce(means))
        return f"{low} in each" if low == high else f"{low} to {high}"

    def _class_rows(self) -> NDArray[np.float64]:
        """How many rows have each class; infinite for a number, which every row has."""
        means, (groups, features) = self.report._nonzero_means
        counts = np.nan_to_num(means).clip(0, 1) * self.report.sizes[groups]
        rows = np.bincount(features, counts, len(self.units))
        return np.where(np.array(self.units, object) == "count", rows.round(), np.inf)

    def lost(self) -> list[str]:
        """Classes that some group lacks, though they have a row for every group."""
        report, rows, count = self.report, self._class_rows(), len(self.report.groups)
        reached = np.bincount(report._nonzero_means[1][1], minlength=len(rows))
        is_lost = (reached < count) & (count <= rows) & (rows < np.inf) & ~self.details.is_odd
        lost = np.flatnonzero(is_lost)
        return [report.features[at] for at in lost[np.argsort(-rows[lost], kind="stable")]]

    def _warnings(self) -> list[str]:
        notes, at = [], self.verdict.least_alike
        is_large = at is not None and self.report.difference[at] >= _LARGE
        if is_large and self.verdict.grade in ("better", "best", "chance"):
            notes.append(
                "That difference is large. In groups this small, chance makes large ones too."
            )
        if lost := self.lost():
            notes.append(f"Absent from some group: {_listed(lost)}.")
        if (at := self.verdict.most_missing) is not None:
            column = short(self.details.columns[self.details.places[at]])
            notes.append(f"Missing values of {column} are less even than chance would make them.")
        return notes

    def _omissions(self, blocks: list[Block], groups: int) -> list[str]:
        notes, sizes = [], self.report.sizes
        if self.details.left_out:
            notes.append(
                f"Not compared, as most values are unique: {_listed(self.details.left_out)}."
            )
        if len(blocks) < (total := len(np.unique(self.details.places))):
            notes.append(f"These are the {len(blocks)} least alike of {total:,} columns.")
        if any(block.hidden and len(block.lines) == 1 for block in blocks):
            notes.append("(+n): the column has n more lines, for other classes or missing values.")
        if groups < len(sizes):
            each = " to ".join(map(str, sorted({int(sizes.min()), int(sizes.max())})))
            notes.append(
                f"Only the first {groups} groups are shown. The verdict and the differences cover "
                f"all {len(sizes):,}, whose size is {each}."
            )
        return notes


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(short, names[:_MOST_NAMED])) + f", and {more:,} more" * (more > 0)
