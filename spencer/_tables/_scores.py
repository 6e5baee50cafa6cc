"""Standard scores that are safe from overflow and underflow."""

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


def standardize(values: _Floats, filler: float = 0) -> tuple[_Floats, _Floats, _Floats]:
    """Scores, means and standard deviations along the last axis, of the values that are finite.
    The others get the score `filler`.
    """
    is_odd = ~np.isfinite(values)
    scores = np.array(values)
    scores[is_odd] = 0
    counts = np.maximum(values.shape[-1] - is_odd.sum(axis=-1, keepdims=True), 1)
    exponents = np.frexp(abs(scores).max(axis=-1, keepdims=True, initial=0))[1]
    for half in (exponents // 2, exponents - exponents // 2):  # the whole factor might overflow
        scores *= np.ldexp(1.0, -half)
    means = np.zeros(counts.shape)
    for _ in range(2):  # the second pass removes the rounding error of a large offset
        shifts = scores.sum(axis=-1, keepdims=True) / counts
        scores -= shifts
        scores[is_odd] = 0
        means += shifts
    deviations = np.sqrt(np.square(scores).sum(axis=-1, keepdims=True) / counts)
    deviations[deviations < 2**-60] = 0  # all that is left of a constant is rounding error
    scores *= np.divide(1, deviations, out=np.zeros(counts.shape), where=deviations > 0)
    scores[is_odd] = filler
    return scores, np.ldexp(means, exponents)[..., 0], np.ldexp(deviations, exponents)[..., 0]
