"""Folds, trial arms and streams, beside the tools that people use for them."""

import functools
import warnings

import bwd
import matrices
import numpy as np
import pandas as pd
import peers
from iterstrat.ml_stratifiers import MultilabelStratifiedKFold
from measure import DATA, SEEDS, extra_bytes, least_seconds, number, spread, timed
from scipy.spatial.distance import cdist
from scipy.stats import ks_2samp
from sklearn.datasets import load_iris
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold

import spencer
from spencer.sklearn import BalancedKFold

_FOLDS = 5
warnings.filterwarnings("ignore", message=".* not reach all|The least populated")


def _compare(problems, methods, judge, seeds=SEEDS):
    yield ["Method", *problems]
    for name, method in methods.items():
        cells = []
        for X in problems.values():
            runs = [timed(method, X, seed) for seed in seeds]
            milliseconds = 1e3 * np.median([seconds for _, seconds in runs])
            cells.append(f"{spread([judge(X, r) for r, _ in runs])} in {number(milliseconds)} ms")
        yield [name, *cells]


def _label_error(Y, folds):
    members = np.eye(_FOLDS, dtype=np.float32)[folds].T
    counts = (members @ Y).astype(float)
    return np.abs(counts - np.outer(members.sum(1) / len(folds), counts.sum(0))).max()


def _stratified(Y, seed):
    return _as_folds(MultilabelStratifiedKFold(_FOLDS, shuffle=True, random_state=seed), Y)


def _as_folds(splitter, y, groups=None):
    folds = np.empty(len(y), int)
    for fold, (_, rows) in enumerate(splitter.split(y, y, groups)):
        folds[rows] = fold
    return folds


def _matching(groups, *matches):
    return {
        f'`split`, `"{match}"`': lambda X, seed, match=match: spencer.split(
            X, groups, match=match, rng=seed
        )
        for match in matches
    }


def _redrawn(X, seed, groups, draws, judge):
    rng, dealt = np.random.default_rng(seed), np.arange(len(X)) % groups
    return min((rng.permutation(dealt) for _ in range(draws)), key=lambda folds: judge(X, folds))


def _memory_row(problems, groups):
    extra = [extra_bytes(functools.partial(spencer.split, X, groups)) for X in problems.values()]
    return ["Extra memory of `split`", *(f"{size / 1e6:.1f} MB" for size in extra)]


def _tasks():
    """Each has its table, its options, and the scikit-learn splitter that is nearest to it."""
    rng, rows = np.random.default_rng(0), 200_000
    stratified = StratifiedKFold(_FOLDS, shuffle=True)
    for shape in ((200, 5), (10_000, 10), (100_000, 10), (1_000_000, 10)):
        yield "{:,} × {}".format(*shape), rng.standard_normal(shape), {}, stratified
    yield "100,000 class numbers", rng.integers(10, size=100_000), {}, stratified
    X = rng.lognormal(size=(rows, 5))
    kinds = rng.zipf(1.5, rows).clip(1, 50).astype(str)
    frame = pd.DataFrame(X).assign(kind=kinds, age=rng.integers(18, 90, rows))
    yield "200,000 × 7, a mixed frame", frame, {}, stratified
    yield "200,000 × 5, unbiased 90 : 10", X, {"sizes": [0.9, 0.1], "unbiased": True}, stratified
    yield "200,000 × 5 in 2000 groups", X, {"sizes": 2000}, stratified
    patients = {"groups": rng.integers(rows // 10, size=rows)}
    yield "200,000 × 5, 20,000 patients", X, patients, GroupKFold(_FOLDS)


def times():
    yield ["Table", "ms", "On one thread", "scikit-learn's ms", "Ratio", "Extra memory / table"]
    for name, X, options, splitter in _tasks():
        run = functools.partial(spencer.split, X, **{"sizes": _FOLDS, "rng": 0} | options)
        y, groups = np.arange(len(X)) % 3, options.get("groups")
        ours, alone = least_seconds(run), least_seconds(functools.partial(run, threads=1))
        theirs = least_seconds(lambda s=splitter, y=y, g=groups: list(s.split(y, y, g)), 5)
        memory = f"{extra_bytes(run) / (8 * X.size):.2f}" if len(X) > 10_000 else ""
        yield [
            name,
            *(number(1e3 * t) for t in (ours, alone, theirs)),
            f"{ours / theirs:.1f}",
            memory,
        ]


def folds():
    rng, problems = np.random.default_rng(0), {}
    for name in ("bibtex", "delicious"):
        if (path := DATA / f"{name}-labels.mtx.gz").exists():
            problems[name] = spencer.read(path).T.toarray() > 0
    for rows in (10_000, 100_000):
        problems[f"{rows:,} × 100"] = rng.random((rows, 100)) < np.geomspace(0.3, 0.001, 100)
    methods = {
        "Best of 100 draws": lambda Y, seed: _redrawn(Y, seed, _FOLDS, 100, _label_error),
        "iterative-stratification": _stratified,
        "`split`": lambda Y, seed: spencer.split(Y, _FOLDS, rng=seed),
    }
    yield from _compare(problems, methods, _label_error, SEEDS[:3])
    yield _memory_row(problems, _FOLDS)


def _distance(X, folds):
    parts = ((x[folds == g], x[folds != g]) for x in X.T for g in np.unique(folds))
    return max(ks_2samp(*pair, method="asymp").statistic for pair in parts)


def _energy(X, folds):
    D = cdist(*[X / X.std(0, ddof=1)] * 2)
    members = np.eye(folds.max() + 1)[folds] / np.bincount(folds) - 1 / len(X)
    return -np.einsum("ig,ig->", members, D @ members) / members.shape[1]


def _tables():
    rng = np.random.default_rng(0)
    tables = {
        "Log-normal 1000 × 1": rng.lognormal(0, 2.5, (1000, 1)),
        "Gaussian 1000 × 5": rng.standard_normal((1000, 5)),
        "iris": load_iris().data,
    }
    if (path := DATA / "swissmunicipalities.csv").exists():
        tables["Swiss census"] = pd.read_csv(path)[["HApoly", "POPTOT", "Airind", "Alp"]].to_numpy()
    return tables


def _by_deciles(X, seed):
    deciles = np.argsort(np.argsort(X[:, 0])) * 10 // len(X)
    return _as_folds(StratifiedKFold(10, shuffle=True, random_state=seed), deciles)


_TEN_FOLDS = {
    "Shuffle": lambda X, seed: np.random.default_rng(seed).permutation(len(X)) % 10,
    "`StratifiedKFold` on the first column's deciles": _by_deciles,
    **_matching(10, "distribution", "means", "joint"),
}


def distributions():
    return _compare(_tables(), _TEN_FOLDS, _distance, SEEDS[:3])


def energies():
    return _compare(_tables(), _TEN_FOLDS, _energy, SEEDS[:3])


def _subjects(rng, count, is_mixed):
    """Three classes, of which the last lies in seven subjects."""
    subjects = np.repeat(np.arange(count), np.ceil(rng.lognormal(3.5, 0.8, count)).astype(int))
    chances = rng.beta(2, 4, count) if is_mixed else rng.random(count) < 0.4
    y = (rng.random(len(subjects)) < chances[subjects]).astype(int)
    y[(subjects < 7) & (rng.random(len(y)) < (0.1 if is_mixed else 1))] = 2
    return y, subjects


def subjects():
    methods = {
        "`GroupKFold`": lambda y, groups: _as_folds(GroupKFold(_FOLDS), y, groups),
        "`StratifiedGroupKFold`": lambda y, groups: _as_folds(
            StratifiedGroupKFold(_FOLDS), y, groups
        ),
        "`split`": lambda y, groups: spencer.split(y, _FOLDS, groups=groups, rng=0),
        "`BalancedKFold`": lambda y, groups: _as_folds(BalancedKFold(_FOLDS), y, groups),
    }
    yield ["Subjects", "Method", "Tables with a class lost", "Range of sizes", "Distance", "ms"]
    for count, is_mixed in ((20, False), (20, True), (200, False), (200, True)):
        rng = np.random.default_rng(0)
        tables = [_subjects(rng, count, is_mixed) for _ in range(30)]
        for name, method in methods.items():
            lost, figures = 0, []
            for y, groups in tables:
                found, seconds = timed(method, y, groups)
                reachable = sum(min(len(set(groups[y == c])), _FOLDS) for c in range(3))
                lost += len(set(zip(found, y, strict=True))) < reachable
                figures.append(
                    [np.ptp(np.bincount(found)), _distance(np.eye(3)[y], found), 1e3 * seconds]
                )
            kind = "mixed" if is_mixed else "of one class each"
            yield [f"{count}, {kind}", name, lost, *map(number, np.median(figures, 0))]


def _mean_difference(Z, arms):
    return np.abs(Z.T @ np.where(arms > 0, 1 / (arms > 0).sum(), -1 / (arms <= 0).sum())).max()


def _standardized(X):
    return (X - X.mean(0)) / X.std(0)


def _gram_schmidt(Z, seed):
    # The column of ones keeps the arms near one size.
    return peers.gram_schmidt_walk(np.c_[Z, np.ones(len(Z))], np.random.default_rng(seed), 1e-3)[0]


def arms():
    problems = {}
    if (DATA / "lalonde.csv").exists():
        table = pd.read_csv(DATA / "lalonde.csv").drop(columns=["rownames", "treat", "re78"])
        problems["lalonde"] = pd.get_dummies(table).to_numpy(float)
    for shape in ((100, 5), (1000, 10), (1000, 100)):
        problems["Gaussian {} × {}".format(*shape)] = matrices.gaussian(*shape).astype(float)
    problems = {name: _standardized(X) for name, X in problems.items()}
    methods = {
        "Best of 10,000 draws": lambda Z, seed: _redrawn(Z, seed, 2, 10_000, _mean_difference),
        "Gram–Schmidt walk": _gram_schmidt,
        **_matching(2, "distribution", "means"),
    }
    yield from _compare(problems, methods, _mean_difference)


def large():
    problems = {f"{n:,} × 2": matrices.gaussian(n, 2).astype(float) for n in (30_000, 300_000)}
    methods = _matching(5, "distribution", "means", "joint")

    def judge(Z, groups):
        return max(np.ptp(np.bincount(groups, z) / np.bincount(groups)) for z in Z.T)

    yield from _compare(problems, methods, judge, SEEDS[:3])
    yield _memory_row(problems, 5)


def _bwd(V, seed, scale):
    np.random.seed(seed)  # noqa: NPY002 (the package draws from the global generator)
    design = bwd.BWD(*V.shape, intercept=False)
    return 2 * design.assign_all(V * (scale / np.linalg.norm(V, axis=1).max())) - 1


def _walk(V, seed):
    walk = spencer.Walk(V.shape[1], rng=seed)
    return np.array([walk.step(vector) for vector in V])


def _largest_running_sum(V, x):
    return np.abs(np.cumsum(V * x[:, None], 0)).max()


def streams():
    problems = {
        "Gaussian 10,000 × 10": matrices.gaussian(10_000, 10),
        "Sparse ones 10,000 × 200": matrices.gaussian(10_000, 200) > 1.6,
        "Hadamard 512²": matrices.hadamard(512),
    }
    problems = {name: V.astype(float) for name, V in problems.items()}
    scales = {
        id(V): min((1, 2, 3, 4, 6), key=lambda s, V=V: _largest_running_sum(V, _bwd(V, 99, s)))
        for V in problems.values()
    }
    methods = {
        "Random signs": lambda V, seed: np.random.default_rng(seed).choice([-1, 1], len(V)),
        "`bwd`": lambda V, seed: _bwd(V, seed, scales[id(V)]),
        "`Walk`": _walk,
    }
    return _compare(problems, methods, _largest_running_sum)
