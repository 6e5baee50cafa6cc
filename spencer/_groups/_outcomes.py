"""Whether a design has enough outcomes for a randomization test."""

import collections
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # which loads scipy.special when it is first used
from numpy.typing import NDArray

_LEVEL = 0.05
_PROBES = (30, 200)  # a few draws that hardly repeat settle it
# Outcomes, beyond which a search is not expected to settle on a few, with and without coins.
_PLENTY, _PLENTY_WITH_COINS = 1e12, 1e3


def too_few_outcomes(
    example: NDArray[Any],
    strata: NDArray[Any] | None,
    has_coins: bool,
    draw: Callable[[int], NDArray[Any]],
) -> str | None:
    """A warning, if no p-value could reach 5%. The arrays are per unit, as are the draws.

    Two arms that change places give the same two-sided test, so they count as one outcome.
    """
    sizes = np.bincount(example)
    if len(sizes) < 2 or len(example) - sizes.max() > 64:
        return None
    strata = np.zeros(len(example), np.intp) if strata is None else strata
    cells = np.unique(strata * len(sizes) + example, return_counts=True)[1]
    # Strata that do not divide evenly have more outcomes than these, so draws have the last word.
    gammaln = scipy.special.gammaln
    logarithm = gammaln(np.bincount(strata) + 1).sum() - gammaln(cells + 1).sum()
    if logarithm > math.log(_PLENTY_WITH_COINS if has_coins else _PLENTY):
        return None
    for probes in _PROBES:
        draws = draw(probes)
        draws = draws ^ draws[:, :1] if len(sizes) == 2 else draws
        counts = np.array(list(collections.Counter(map(bytes, draws.astype(np.int32))).values()))
        # The chance that another draw repeats the real one, which is the least p-value on average.
        repeats = (counts @ (counts - 1)) / (probes * (probes - 1))
        if repeats <= _LEVEL * probes / _PROBES[-1]:
            return None
    remedy = "use more rows" if logarithm < math.log(2 / _LEVEL) else "raise `randomness`"
    return (
        f"this design has too few outcomes for a test at 5%: {probes} draws gave {len(counts)}, "
        f"so even a huge effect has a p-value near {repeats:.2g}; {remedy}, or set fewer rules"
    )
