"""The report on a sample: its means beside the whole table's, and beside random samples'."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._reports._balance import assembled
from spencer._reports._content import Content
from spencer._reports._details import QUANTILES, Details
from spencer._reports._features import Features, read_features
from spencer._reports._measures import count_draws
from spencer._tables import as_table, standardize

_Floats = NDArray[np.float64]


class SampleContent(Content):
    """The report on a sample, in which a row drawn with the chance p stands for 1 / p rows."""

    splits = "samples"

    def __init__(self, X: Any, drawn: NDArray[Any], chances: _Floats) -> None:
        features, rng = read_features(as_table(X)), np.random.default_rng(0)
        samples = [np.flatnonzero(drawn)]
        samples += [_random_sample(chances, rng) for _ in range(count_draws(features))]
        rows, starts = np.concatenate(samples), np.cumsum([0, *map(len, samples)])
        weights = sp.csr_array((1 / chances[rows], rows, starts), (len(samples), len(chances)))
        gaps, moments, overall, boxes = _measure(features, weights)
        details = Details.of(features, gaps[:, None], overall, boxes, groups=2)
        sizes = np.array([len(chances), len(samples[0])])
        groups = ("all rows", "sample")
        super().__init__(assembled(features, groups, sizes, gaps[:, None], moments, details))
        self.has_counts = bool(np.ptp(chances) == 0)
        self._stands_for = weights[[0]].sum()

    def subject(self) -> str:
        return "The sample and the whole table"

    def sentence(self) -> str:
        rows, drawn = self.report.sizes
        if not 0 < drawn < rows:
            return f"{'Every' if drawn else 'No'} row was drawn, so there is nothing to compare."
        return super().sentence()

    def span(self, means: _Floats, spell: Callable[[float], str]) -> str:
        return f"{spell(means[1])} in the sample, {spell(means[0])} in all rows"

    def lost(self) -> list[str]:
        return []  # a sample cannot be expected to hold every class

    def meanings(self) -> list[str]:
        cells = (
            "Numbers show their mean (SD), and classes their count (share)."
            if self.has_counts
            else "Numbers show their mean (SD), and classes their share. Each row drawn is "
            f"weighted by one over its chance, so they stand for {self._stands_for:.1f} rows."
        )
        return [
            cells,
            "difference: how far the sample's mean or share is from that of all rows, in SDs.",
            "by chance: the median difference in random samples with the same chances.",
        ]


def _random_sample(chances: _Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Systematic sampling from a shuffled table, which keeps the chances and the size."""
    order = rng.permutation(len(chances))
    passed = np.floor(np.cumsum(chances[order]) + rng.random())
    return order[np.diff(passed, prepend=0) > 0]


def _measure(features: Features, weights: Any) -> tuple[_Floats, tuple[Any, Any], _Floats, _Floats]:
    """The gaps of every sample, each of which is a row of `weights`. Then the moments, overall
    figures and boxes of the whole table and the first sample, in the form that `Measures` gives.
    """
    count, samples = len(features.numbers), weights.shape[0]
    gaps, overall = np.empty((samples, count)), np.empty((3, count))
    own, boxes = np.empty((2, count)), np.full((count, 2, len(QUANTILES)), np.nan)
    first = weights[[0]]
    for at, values in enumerate(features.numbers):
        scores, center, deviation = standardize(values)
        is_known = np.isfinite(values)
        known = weights @ is_known
        gaps[:, at] = _ratio(weights @ scores, known)
        variance = _ratio(first @ (is_known * (scores - gaps[0, at]) ** 2), known[:1])[0]
        overall[:, at] = center, deviation, is_known.sum()
        own[:, at] = center + deviation * gaps[0, at], deviation * np.sqrt(variance)
        boxes[at, 0] = center + deviation * np.quantile(scores[is_known], QUANTILES)
        if known[0]:
            kept = is_known[first.indices]
            boxes[at, 1] = _quantiles(values[first.indices[kept]], first.data[kept])
    sparse, peak, totals = features.sparse, features.peak, weights.sum(axis=1)[:, None]
    centers = sparse.sum(axis=0) / sparse.shape[0]
    means = _ratio((weights @ sparse).toarray(), totals)
    squares = _ratio((first @ sparse.power(2)).toarray(), totals[:1])[0]
    spreads = [features.deviation, np.sqrt(np.maximum(squares - means[0] ** 2, 0))]
    gaps = np.hstack([gaps, _ratio(means - centers, features.deviation)])
    moments = (
        sp.csc_array(np.hstack([[overall[0], own[0]], np.array([centers, means[0]]) * peak])),
        sp.csc_array(np.hstack([[overall[1], own[1]], np.array(spreads) * abs(peak)])),
    )
    return np.nan_to_num(abs(gaps)), moments, overall, boxes


def _ratio(above: _Floats, below: _Floats) -> _Floats:
    return above / np.where(below > 0, below, np.nan)


def _quantiles(values: _Floats, weights: _Floats) -> _Floats:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return np.asarray(values[order[np.searchsorted(reached, QUANTILES * reached[-1])]])
