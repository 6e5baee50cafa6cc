"""`Parameters.literal()` against the text of the paper."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog

from spencer.jss import Optimizer, Parameters, _dense, _partial, coloring, solve
from spencer.jss._feasibility import Feasibility

LITERAL = Parameters.literal()
DEPARTURES = [f.name for f in dataclasses.fields(Parameters) if f.type is bool] + ["batch"]


def signs(n):
    return np.random.default_rng(0).choice([-1, 1], (n, n))


def algorithm_1(rows, c, steps, point_step, weight_step, runs, rng):
    """The pseudocode, for many runs at once, on the cube [−1, 1]ⁿ. Returns each run's mean."""

    def factor(gain):
        gain = np.clip(gain, -0.5, 0.5)
        return 1 + gain + gain**2

    def draw(chances):
        return (rng.random((runs, 1)) > chances.cumsum(1)).sum(1)

    n, each = len(c), np.arange(runs)
    x, total, weights = np.zeros((runs, n)), np.zeros((runs, n)), np.ones((runs, len(rows)))
    for _ in range(steps):
        tau, s = draw(x**2 / n), draw(weights / weights.sum(1, keepdims=True))
        j = tau[tau < n]
        estimates = (c + rows).T[j] * n / x[each[tau < n], j][:, None]
        weights[tau < n] *= factor(weight_step * estimates)
        x = np.clip(x - point_step * (c + rows[s]), -1, 1)
        total += x
    return total / steps


def test_optimize_has_the_law_of_algorithm_1():
    rng, runs = np.random.default_rng(0), 1500
    A, c = rng.choice([-1, 1], (5, 4)), np.array([-1, 0.3, 0.7, -0.5])
    parameters = dataclasses.replace(LITERAL, samples=3, point_step=0.8, weight_step=2)
    optimizer = Optimizer(A, parameters=parameters, rng=0)
    ours = np.array([optimizer.minimize(c, 1) for _ in range(runs)])
    assert optimizer.steps == 12
    expected = algorithm_1(np.vstack([A, -A]) / 2, c / 2, 12, 0.8, 2 / 4, runs, rng)
    np.testing.assert_allclose(ours.mean(0), expected.mean(0), atol=0.03)
    np.testing.assert_allclose(ours.std(0), expected.std(0), atol=0.03)


def test_solve_bisects_and_shrinks(monkeypatch):
    asked, run = [], Feasibility.run
    monkeypatch.setattr(
        Feasibility, "run", lambda own, share: asked.append(share) or run(own, share)
    )
    A, v, radius = signs(40), np.random.default_rng(1).standard_normal(40), 5
    found = solve(A, v, radius, parameters=LITERAL, rng=0)
    np.testing.assert_array_equal(np.abs(np.diff([0, *asked])), [1 / 2, 1 / 4, 1 / 8, 1 / 16])
    best = -linprog(-v, np.vstack([A, -A]), np.full(80, radius), bounds=(-1, 1)).fun
    assert np.abs(A @ found.x).max() <= radius
    assert 0.7 * best < found.value <= best <= found.upper_bound


def test_slabs_lie_around_zero_with_a_random_c_and_a_fresh_objective(monkeypatch):
    constants, against = [], []

    def spy_on_solve(A, g, radius, *, target, **options):
        assert not target.any()
        constants.append(radius / A.norm(False) / np.sqrt(np.log(A.shape[0] / A.shape[1] + 2)))
        return solve(A, g, radius, target=target, **options)

    def spy_on_sigma(point, x, *rest, choose=_dense.choose_sigma):
        against.extend((point * x)[point != 0] < 0)
        return choose(point, x, *rest)

    monkeypatch.setattr(_partial, "solve", spy_on_solve)
    monkeypatch.setattr(_dense, "choose_sigma", spy_on_sigma)
    A = signs(64)
    assert np.abs(A @ coloring(A, parameters=LITERAL, rng=0)).max() <= 3 * 8
    assert 1 <= min(constants) < max(constants) - 0.1 < 1.9
    assert 0.3 < np.mean(against) < 0.7


@pytest.mark.parametrize("name", DEPARTURES)
def test_each_departure_can_be_switched_alone(name):
    A = signs(48)
    if name in ("walk_first", "pruning", "sparse_tuning"):  # which leave a dense matrix alone
        A = signs(300) * (np.random.default_rng(1).random((300, 300)) < 0.04)
    off = (
        Parameters(**{name: getattr(LITERAL, name)}, narrowing=False)
        if name == "newton"
        else (Parameters(**{name: getattr(LITERAL, name)}))
    )
    on = dataclasses.replace(off, **{name: getattr(Parameters(), name)})
    x = coloring(A, parameters=off, rng=0)
    assert abs(x @ coloring(A, parameters=on, rng=0)) < len(A)
    assert np.abs(A @ x).max() <= 3.5 * np.sqrt(48)
