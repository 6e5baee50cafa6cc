"""Balanced samples, beside independent coins and the cube method."""

import numpy as np
import pandas as pd
from measure import DATA, least_seconds, number, timed
from scipy.spatial.distance import cdist
from scipy.stats import ks_2samp

import spencer

_DRAWS = 100


def cube(X, p, rng):
    """Deville and Tillé's method, with a fast flight on a few rows at a time, and a landing that
    gives up one total after another. The first total, which is kept to the end, is the size.
    """
    A, z = np.c_[p, X].T / p, p.copy()
    A /= abs(A).max(1, keepdims=True)
    waiting, held = [j for j in rng.permutation(len(p)) if 0 < p[j] < 1], []
    while waiting or held:
        while waiting and len(held) <= len(A):
            held.append(waiting.pop())
        kept = A[: len(held) - 1, held]
        way = np.linalg.svd(kept)[2][-1] if len(kept) else np.ones(1)
        with np.errstate(divide="ignore"):
            forth = (np.where(way > 0, 1 - z[held], z[held]) / abs(way)).min()
            back = (np.where(way > 0, z[held], 1 - z[held]) / abs(way)).min()
        z[held] += way * (forth if rng.random() < back / (forth + back) else -back)
        held = [j for j in held if 1e-9 < z[j] < 1 - 1e-9]
    return z.round()


_METHODS = {
    "Independent coins": lambda X, p, seed: np.random.default_rng(seed).random(len(p)) < p,
    "Cube method": lambda X, p, seed: cube(X, p, np.random.default_rng(seed)),
    "`sample`": lambda X, p, seed: spencer.sample(X, p, rng=seed),
}


def _populations():
    """Each has its columns to balance, one that is held out, and its chances."""
    rng = np.random.default_rng(0)
    size = rng.lognormal(0, 1, 2000)
    X = size[:, None] * rng.lognormal(0, 0.5, (2000, 5))
    p = np.minimum(200 * size / size.sum(), 1)
    yield "Log-normal 2000 × 5; an unrelated column", X, size * rng.lognormal(0, 0.5, 2000), p
    for name in ("MU284", "swissmunicipalities"):
        if (path := DATA / f"{name}.csv").exists():
            table = pd.read_csv(path).iloc[:, :11].select_dtypes("number").astype(float)
            p, held_out = table.pop("p").to_numpy(), table.columns[2]
            y = table.pop(held_out).to_numpy()
            yield f"{name}; {held_out}", table.to_numpy(), y, p


def samples():
    yield ["Population; held out", "Method", "Worst balanced total", "Held-out total", "ms"]
    for name, X, y, p in _populations():
        for method, draw in _METHODS.items():
            runs = [timed(draw, X, p, seed) for seed in range(_DRAWS)]
            weights = np.array([z for z, _ in runs]) / p
            worst = np.median(abs(weights @ X / X.sum(0) - 1).max(1))
            other = np.sqrt(np.mean((weights @ y / y.sum() - 1) ** 2))
            milliseconds = 1e3 * np.median([seconds for _, seconds in runs])
            yield [name, method, *(f"{100 * e:.2g}%" for e in (worst, other)), number(milliseconds)]


def local_pivotal(X, p, rng):
    """Grafström, Lundström and Schelin: a row and its nearest neighbor settle one chance."""
    z, distances = p.copy(), cdist(X, X) + np.diag(np.full(len(X), np.inf))
    while len(waiting := np.flatnonzero((z > 1e-9) & (z < 1 - 1e-9))) > 1:
        a = rng.choice(waiting)
        b = waiting[distances[a, waiting].argmin()]
        high = min(z[a] + z[b], 1)
        low = z[a] + z[b] - high
        z[[a, b]] = (high, low) if rng.random() * (high - low) < z[a] - low else (low, high)
    return z.round()


def spreads():
    rng, p = np.random.default_rng(0), np.full(1000, 0.05)
    places, skewed = rng.random((1000, 2)), rng.lognormal(size=(1000, 3))
    methods = {
        "Simple random": lambda X, seed: np.random.default_rng(seed).permutation(1000) < 50,
        "Local pivotal method": lambda X, seed: local_pivotal(X, p, np.random.default_rng(seed)),
    }
    for match in ("means", "distribution", "joint"):
        methods[f'`sample`, `"{match}"`'] = lambda X, seed, match=match: spencer.sample(
            X, 50, match=match, rng=seed
        )
    yield ["Method", "Distance, log-normal 1000 × 3", "Unevenness on a map", "ms"]
    for name, draw in methods.items():
        figures = []
        for seed in range(20):
            drawn = skewed[draw(skewed, seed) == 1]
            z, seconds = timed(draw, places, seed)
            shares = np.bincount(cdist(places, places[z == 1]).argmin(1), p)
            distance = ks_2samp(drawn, skewed, method="asymp").statistic.max()
            figures.append([distance, np.mean((shares - 1) ** 2), 1e3 * seconds])
        yield [name, *map(number, np.median(figures, 0))]


def sizes():
    counts = [10**k for k in range(3, 7)]
    yield ["Rows", *(f"{rows:,}" for rows in counts)]
    cells = []
    for rows in counts:
        X = np.random.default_rng(0).lognormal(size=(rows, 5))
        seconds = least_seconds(lambda X=X: spencer.sample(X, 0.1, rng=0), 2)
        cells.append(number(1e6 * seconds / rows))
    yield ["µs a row", *cells]
