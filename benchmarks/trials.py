"""Trial designs, beside complete randomization, rerandomization and the Gram–Schmidt walk."""

import warnings

import numpy as np
import peers
from measure import number, timed

import spencer

_COLUMNS, _DRAWS, _TRIALS = 5, 1000, 400
_NOISE = 0.5
_REDRAWS = 100  # rerandomization keeps the best of so many


def _complete(X, count, rng):
    return rng.permuted(np.tile(np.arange(len(X)) % 2, (count, 1)), axis=1)


def _rerandomized(X, count, rng):
    """By the Mahalanobis distance of the arms' means."""
    whitened, draws = np.linalg.qr(X)[0], []
    for _ in range(count):
        tried = _complete(X, _REDRAWS, rng)
        draws.append(tried[np.square((2 * tried - 1) @ whitened).sum(1).argmin()])
    return np.array(draws)


def _walked(X, count, rng):
    # The column of ones keeps the arms near one size.
    return (peers.gram_schmidt_walk(np.c_[X, np.ones(len(X))], rng, 0.5, count) > 0).astype(int)


_DESIGNS = {
    "Complete randomization": _complete,
    "Rerandomization": _rerandomized,
    "Gram–Schmidt walk": _walked,
    "`split`": lambda X, count, rng: spencer.split(X, unbiased=True, draws=count, rng=rng),
}


def _variance(draws, outcome):
    """Of the difference of means, over that of complete randomization."""
    gaps = (draws @ outcome) / draws.sum(1) - ((1 - draws) @ outcome) / (1 - draws).sum(1)
    return np.mean(gaps**2) / (4 * outcome.var(ddof=1) / len(outcome))


def _tested(draws, signal, rng):
    """Power and coverage, for an effect of two standard errors of complete randomization."""
    size, found, covered = 2 * np.sqrt(4 * (1 + _NOISE**2) / len(signal)), 0, 0
    for at, arms in enumerate(draws[:_TRIALS]):
        outcome = signal + _NOISE * rng.normal(size=len(signal)) + size * arms
        result = spencer.effect(outcome, arms, np.delete(draws, at, 0))
        found += result.p_value <= 0.05
        covered += result.interval[0] <= size <= result.interval[1]
    return found / _TRIALS, covered / _TRIALS


def designs():
    yield ["Subjects", "Design", "Linear", "Nonlinear", "Worst", "Power", "Coverage", "ms a draw"]
    for rows in (20, 60, 200, 1000):
        rng = np.random.default_rng(rows)
        X = rng.normal(size=(rows, _COLUMNS))
        X = (X - X.mean(0)) / X.std(0)
        linear, nonlinear = X.sum(1), (X**2).sum(1) + 2 * (X > 0.5).sum(1)
        signal = linear / linear.std() + nonlinear / nonlinear.std()
        for name, design in _DESIGNS.items():
            draws, seconds = timed(design, X, _DRAWS, rng)
            worst = np.linalg.norm(2 * draws - 1, 2) ** 2 / _DRAWS
            with warnings.catch_warnings(action="ignore"):
                shares = _tested(draws, signal / signal.std(), rng)
            variances = (_variance(draws, linear), _variance(draws, nonlinear), worst)
            cells = [*(f"{v:.2g}" for v in variances), *(f"{share:.0%}" for share in shares)]
            yield [rows, name, *cells, number(1e3 * seconds / _DRAWS)]
