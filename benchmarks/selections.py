"""Thinning beside goodpoints, twinning and k-means; orders beside herding and pair balancing."""

import numpy as np
from goodpoints import compress, herding, kt
from measure import number, timed
from scipy.spatial.distance import cdist, pdist
from scipy.stats import ks_2samp
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits, make_blobs
from twinning import twin

import spencer

_RUNS = range(3)


def _standard(X):
    X = X[:, X.std(axis=0) > 0]
    return np.ascontiguousarray((X - X.mean(axis=0)) / X.std(axis=0))


def _clouds():
    """Compress++ picks the root of a power of four, and so all methods do."""
    rng = np.random.default_rng(0)
    yield "Ten blobs, 4096 × 2", make_blobs(4096, centers=10, random_state=0)[0]
    yield "Gaussian 4096 × 10", rng.normal(size=(4096, 10))
    yield "Log-normal 4096 × 10", rng.lognormal(size=(4096, 10))
    yield "Digits, 1024 × 64", load_digits().data[:1024]


def _nearest_to_centers(X, count, seed):
    centers = KMeans(count, n_init=1, random_state=seed).fit(X).cluster_centers_
    return cdist(centers, X).argmin(axis=1)


def _thinners(X, count, bandwidth):
    halvings, width = (len(X) // count).bit_length() - 1, 2 * bandwidth**2

    def kernel(y, Z):
        return np.exp(-np.square(y - Z).sum(axis=-1) / width)

    return {
        "Random": lambda seed: np.random.default_rng(seed).choice(len(X), count, replace=False),
        "k-means, nearest rows": lambda seed: _nearest_to_centers(X, count, seed),
        "twinning": lambda seed: twin(X, len(X) // count, u1=seed).astype(np.intp),
        "goodpoints, herding": lambda seed: herding.herding(X, halvings, kernel, unique=True),
        "goodpoints, `kt.thin`": lambda seed: kt.thin(
            X, halvings, kernel, kernel, seed=seed, store_K=True
        ),
        "goodpoints, Compress++": lambda seed: compress.compresspp_kt(
            X, b"gaussian", np.array([width]), g=4, seed=seed
        ),
        "`thin`": lambda seed: spencer.thin(X, count, scale="none", rng=seed),
        '`thin`, `kernel="gaussian"`': lambda seed: spencer.thin(
            X, count, kernel="gaussian", bandwidth=bandwidth, scale="none", rng=seed
        ),
    }


def _mean_gap(X, chosen):
    """The Kolmogorov-Smirnov distance of a column, on average. No method aims at it."""
    return np.mean([ks_2samp(x[chosen], x, method="asymp").statistic for x in X.T])


def thinning():
    yield ["Table", "Method", "Energy distance", "MMD", "A column's KS", "Spread", "Seconds"]
    for name, raw in _clouds():
        X, count = _standard(raw), round(len(raw) ** 0.5)
        D, bandwidth = cdist(X, X), np.median(pdist(X)) / 2**0.5
        K = np.exp(-(D**2) / (2 * bandwidth**2))
        for method, choose in _thinners(X, count, bandwidth).items():
            runs = []
            for seed in _RUNS:
                chosen, seconds = timed(choose, seed)
                assert len(chosen) == count
                w = np.bincount(chosen, minlength=len(X)) / count - 1 / len(X)
                spread = np.sqrt(X[chosen].var(axis=0).mean())
                runs.append([-w @ D @ w, np.sqrt(w @ K @ w), _mean_gap(X, chosen), spread, seconds])
            yield [f"{name}, to {count}", method, *map(number, np.median(runs, axis=0))]


def _herd(X):
    """Each place gets the row that leaves the running sum shortest."""
    centered, order = X - X.mean(axis=0), []
    squares, total = np.square(centered).sum(axis=1), np.zeros(X.shape[1])
    for _ in X:
        order.append(np.argmin(squares + 2 * (centered @ total)))
        squares[order[-1]] = np.inf
        total += centered[order[-1]]
    return np.array(order)


def _balance_pairs(X, seed, passes=10):
    """GraB's reordering: one row of each pair goes to the front, and the other to the back."""
    order = np.random.default_rng(seed).permutation(len(X))
    for _ in range(passes):
        front, back, total = [], [], np.zeros(X.shape[1])
        for first, second in order[: len(X) // 2 * 2].reshape(-1, 2):
            if total @ (X[first] - X[second]) > 0:
                first, second = second, first
            total += X[first] - X[second]
            front.append(first)
            back.append(second)
        order = np.array([*front, *order[len(X) // 2 * 2 :], *back[::-1]])
    return order


_ORDERERS = {
    "Shuffle": lambda X, seed: np.random.default_rng(seed).permutation(len(X)),
    "Greedy herding": lambda X, seed: _herd(X),
    "Pair balancing, 10 passes": _balance_pairs,
    '`order`, `scale="none"`': lambda X, seed: spencer.order(X, scale="none", rng=seed),
    "`order`": lambda X, seed: spencer.order(X, rng=seed),
}


def _sequences():
    rng = np.random.default_rng(0)
    yield "Digits, 1797 × 64", load_digits().data / 16
    yield "Uniform 10,000 × 128", rng.random((10_000, 128))
    yield "Log-normal 3000 × 3", rng.lognormal(size=(3000, 3))
    Y = np.repeat(np.eye(20), (1000 / np.arange(1, 21) ** 1.2).astype(int), axis=0)
    yield f"20 classes, {len(Y)} × 20", Y


def _worst_sum(X):
    return abs(np.cumsum(X - X.mean(axis=0), axis=0)).max()


def orders():
    yield ["Table", "Method", "Largest running sum", "Largest miscount", "Seconds"]
    for name, X in _sequences():
        cuts = np.quantile(X, np.linspace(0, 1, 21)[:-1], axis=0).T
        for method, arrange in _ORDERERS.items():
            runs = []
            for seed in _RUNS[: 1 if method == "Greedy herding" else None]:
                order, seconds = timed(arrange, X, seed)
                pairs = zip(X[order].T, cuts, strict=True)
                miscount = max(_worst_sum(x[:, None] <= own) for x, own in pairs)
                runs.append([_worst_sum(X[order]), miscount, seconds])
            yield [name, method, *map(number, np.median(runs, axis=0))]


def sizes():
    counts = [10**k for k in range(4, 7)]
    calls = {
        "`thin` to 1000": lambda X: spencer.thin(X, 1000, rng=0),
        "`thin` to a tenth": lambda X: spencer.thin(X, len(X) // 10, rng=0),
        "`order`": lambda X: spencer.order(X, rng=0),
        '`order`, `scale="none"`': lambda X: spencer.order(X, scale="none", rng=0),
    }
    X = np.random.default_rng(0).normal(size=(counts[-1], 10))
    yield ["Seconds, for rows of ten columns", *(f"{rows:,}" for rows in counts)]
    for name, call in calls.items():
        yield [name, *(number(timed(call, X[:rows])[1]) for rows in counts)]
