"""Whether a trial's design can give enough different assignments for a randomization test.

Each assignment that it can give is called an outcome here.
"""

import collections
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # which loads scipy.special when it is first used
from numpy.typing import NDArray

_LEVEL = 0.05
_PROBES = (30, 200)  # draws to try; the second number only if the first show repeats
# With more possible assignments than this, no draws are tried. The second number holds where some
# rows are placed at random, which keeps the search from finding the same few each time.
_PLENTY, _PLENTY_WITH_COINS = 1e12, 1e3


def too_few_outcomes(
    example: NDArray[Any],
    strata: NDArray[Any] | None,
    has_coins: bool,
    draw: Callable[[int], NDArray[Any]],
) -> str | None:
    """A warning, if no p-value could reach 5%.

    `example` is one assignment, and `draw(n)` makes n more; all have an entry for each unit. Two
    arms that change places give the same two-sided test, so they count as one outcome.
    """
    sizes = np.bincount(example)
    if len(sizes) < 2 or len(example) - sizes.max() > 64:
        return None
    strata = np.zeros(len(example), np.intp) if strata is None else strata
    cells = np.unique(strata * len(sizes) + example, return_counts=True)[1]
    # Count the assignments with the example's numbers in each stratum. Uneven strata allow more
    # than that, so a low count is only a reason to try draws.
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
