"""Equal totals, beside the longest-first greedy rule and Karmarkar and Karp's differencing."""

import heapq

import numpy as np
from measure import number, timed

import spencer

_PROBLEMS = 20


def _longest_first(loads, count):
    totals = [0.0] * count
    for load in np.sort(loads)[::-1].tolist():
        heapq.heapreplace(totals, totals[0] + load)
    return totals


def _differenced(loads, count):
    heap = [(-load, at, np.r_[np.zeros(count - 1), load]) for at, load in enumerate(loads)]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, at, first), (_, _, second) = heapq.heappop(heap), heapq.heappop(heap)
        piles = np.sort(first + second[::-1])
        heapq.heappush(heap, (piles[0] - piles[-1], at, piles))
    return heap[0][2]


def _ours(loads, count):
    return np.bincount(spencer.split(loads, count, size_by=loads, rng=0), loads)


def totals():
    kinds = {
        "25 log-normal jobs on 4": (lambda rng: rng.lognormal(3, 1, 25), 4),
        "50 uniform jobs on 16": (lambda rng: rng.uniform(50, 100, 50), 16),
        "300 log-normal jobs on 8": (lambda rng: rng.lognormal(3, 1, 300), 8),
        "1027 token counts on 64": (
            lambda rng: rng.lognormal(6.5, 1, 1027).clip(16, 8192).round(),
            64,
        ),
    }
    yield ["Loads", "Longest first", "Karmarkar–Karp", "`split`", "Behind either", "ms of `split`"]
    for name, (make, count) in kinds.items():
        excesses, times = [], []
        for seed in range(_PROBLEMS):
            loads = make(np.random.default_rng(seed))
            runs = [timed(rule, loads, count) for rule in (_longest_first, _differenced, _ours)]
            least = max(loads.sum() / count, loads.max())
            excesses.append([max(found) / least - 1 for found, _ in runs])
            times.append(runs[-1][1])
        behind = sum(ours > min(theirs) + 1e-12 for *theirs, ours in excesses)
        cells = [f"{excess:.1e}" for excess in np.mean(excesses, 0)]
        yield [name, *cells, behind, number(1e3 * np.median(times))]
