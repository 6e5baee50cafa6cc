"""A test of frequencies that several folders use."""

import numpy as np
from scipy.stats import binom


def refuted(draws, p):
    """Entries whose frequency refutes their chance. An unbiased method has none, 999 in 1000."""
    counts, runs = np.sum(draws, 0), len(draws)
    tail = np.minimum(binom.cdf(counts, runs, p), binom.sf(counts - 1, runs, p))
    return np.flatnonzero(2 * tail < 0.001 / counts.size).tolist()
