"""Optimize, the oracle and Solve, against HiGHS."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from spencer.jss import Optimizer, Parameters, optimize, regularized_solve, solve
from spencer.jss._columns import BLOCK_ENTRIES
from spencer.jss._duality import dual_bound
from spencer.jss._optimize import _schedule
from spencer.jss._oracle import Oracle
from spencer.jss._packing import as_operator


def instance(kind, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "signs":
        A = rng.choice([-1, 1], (70, 61))
    elif kind == "gaussian":
        A = rng.standard_normal((50, 64))
    elif kind == "sparse":
        A = sp.csr_array(rng.integers(-3, 4, (90, 70)) * (rng.random((90, 70)) < 0.3))
    else:  # tall and sparse
        A = sp.csc_array(rng.integers(-3, 4, (6000, 40)) * (rng.random((6000, 40)) < 0.002))
    norm = np.sqrt((A * A).sum(1).max())
    return A, rng.standard_normal(A.shape[1]), 0.1 * norm * rng.uniform(-1, 1, A.shape[0]), norm


def best_penalized(A, c, delta, b):
    A, ones = sp.csr_array(A), np.ones((len(b), 1))
    walls = sp.vstack([sp.hstack([A, -ones]), sp.hstack([-A, -ones])])
    return linprog([*c, delta], walls, np.r_[b, -b], bounds=[(-1, 1)] * len(c) + [(0, None)]).fun


def best_value(A, v, radius, b):
    A = sp.csr_array(A)
    return -linprog(-v, sp.vstack([A, -A]), np.r_[radius + b, radius - b], bounds=(-1, 1)).fun


@pytest.mark.parametrize("kind", ["signs", "gaussian", "sparse", "tall"])
def test_optimize_closes_its_gap(kind):
    A, g, b, norm = instance(kind)
    c = g * norm / len(g)
    best, gaps = best_penalized(A, c, 0.5, b), []
    for samples in (0.5, 10, 400):
        x = optimize(A, c, 0.5, target=b, parameters=Parameters(samples=samples), rng=0)
        assert np.abs(x).max() <= 1
        gaps.append((c @ x + 0.5 * np.abs(A @ x - b).max() - best) / norm)
    assert gaps[0] > gaps[1] > gaps[2] > -1e-6
    assert gaps[2] < 0.03


@pytest.mark.parametrize("kind", ["signs", "gaussian", "sparse"])
def test_solve_closes_its_gap(kind):
    A, v, b, norm = instance(kind)
    best, gaps = best_value(A, v, 0.7 * norm, b), []
    for samples, rounds in ((0.5, 2), (4, 4), (60, 30)):
        parameters = Parameters(samples=samples, rounds=rounds)
        found = solve(A, v, 0.7 * norm, target=b, parameters=parameters, rng=0)
        np.testing.assert_allclose(found.residual, A @ found.x - b, atol=1e-12 * norm)
        assert np.abs(A @ found.x - b).max() <= 0.7 * norm
        assert found.value == pytest.approx(v @ found.x)
        assert found.upper_bound >= best
        gaps.append(1 - found.value / best)
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 0.02
    assert found.upper_bound < 1.02 * best


def test_more_effort_converges_where_the_slab_is_nearly_slack():
    rng = np.random.default_rng(0)
    A, v, radius = rng.choice([-1, 1], (200, 200)), rng.standard_normal(200), 1.6 * np.sqrt(200)
    found = solve(A, v, radius, parameters=Parameters.for_effort(30), rng=0)
    assert np.abs(A @ found.x).max() <= radius
    assert found.value > 0.99 * best_value(A, v, radius, np.zeros(200))


@pytest.mark.parametrize("kind", ["signs", "gaussian", "sparse", "tall"])
@pytest.mark.parametrize("is_far", [False, True], ids=["around zero", "far from zero"])
def test_solve_reaches_its_accuracy_inside_the_slab(kind, is_far):
    A, v, b, norm = instance(kind)
    n, radius = len(v), 0.5 * norm
    accuracy = 0.05 if kind == "tall" else 0.01  # its steps are the dearest
    if is_far:
        b = b + A @ np.random.default_rng(1).choice([-0.8, 0.8], n)
        assert np.abs(b).max() > radius
    found, best = solve(A, v, radius, accuracy, target=b, rng=0), best_value(A, v, radius, b)
    assert np.abs(found.x).max() <= 1
    assert np.abs(A @ found.x - b).max() <= radius
    assert (
        found.upper_bound - accuracy * n <= v @ found.x <= best + 1e-6 <= found.upper_bound + 2e-6
    )


def test_solve_says_why_it_fell_short():
    A, v, _, norm = instance("signs")
    options = {"parameters": Parameters(samples=0.1, rounds=2, searches=1), "rng": 0}
    with pytest.warns(RuntimeWarning, match="the budget ran out"):
        assert np.abs(A @ solve(A, v, norm, 1e-9, **options).x).max() <= norm
    with pytest.warns(RuntimeWarning, match="needs a radius of"):
        solve(A, v, 0, 0.1, **options)
    with pytest.warns(RuntimeWarning, match="no point of the cube lies in the slab"):
        solve(A, v, norm, 0.1, target=np.full(len(A), 100), rng=0)


def test_the_slab_gives_way_to_least():
    A, v, _, norm = instance("signs")
    least, radius = 0.9 * np.abs(v).sum(), 0.4 * norm
    assert best_value(A, v, radius, np.zeros(len(A))) < 0.9 * least
    assert solve(A, v, radius, least=least, rng=0).value > 0.95 * least


def test_a_monitor_stops_solve_at_its_best_point():
    A, v, _, norm = instance("signs")
    found = solve(A, v, norm, 1e-9, rng=0, monitor=lambda share: share > 0.01)
    assert np.abs(A @ found.x).max() <= norm
    assert found.value > 0.9 * found.upper_bound


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array, np.array])
def test_a_monitor_is_heard_while_solve_copies_the_matrix(form, monkeypatch):
    A, v, calls = form(np.ones((BLOCK_ENTRIES // 2, 12))), np.ones(12), []
    monkeypatch.setattr("spencer.jss._solve.Optimizer", None)  # which must not be reached
    found = solve(A, v, 1, monitor=lambda share: calls.append(share) or len(calls) == 6)
    assert calls == [0] * 6
    assert not found.x.any()
    assert found.upper_bound >= 12


@pytest.mark.parametrize("rows", [20_000, 200_000])
def test_the_bound_holds_on_a_tall_matrix(rows):
    """Long sums of like terms are where rounding piles up. The optimum is 1/2."""
    for seed in range(2):
        assert 0.5 <= solve(np.ones((rows, 1)), [1], 0.5, rng=seed).upper_bound <= 1
    assert solve(np.ones((rows, 1)), [1], 1, rng=0).upper_bound >= 1


def test_the_bound_of_a_slack_slab_is_rounded_up():
    v = [1, 2.0**-53, 2.0**-53]
    assert solve(np.eye(3), v, 2, rng=0).upper_bound >= sum(map(Fraction, v))


def test_the_oracles_bound_holds_on_a_tall_matrix():
    """Certificates rest on it. For forces that add up to at most 1, it is 1."""
    m = 200_000
    oracle = Oracle(Optimizer(np.ones((m, 1)), rng=0), np.ones(1), 1)
    for share in np.linspace(0.1, 1, 10):
        u = share / m * np.where(np.arange(m) % 1000, 0.997, 1)
        assert 1 <= oracle.bound(1, u) < 1 + 1e-9


# NumPy 1.26 says so even of 1e-320 / 1e-320, from the unused lanes of a vector.
@pytest.mark.filterwarnings("ignore:overflow encountered in divide")
@pytest.mark.parametrize("kind", ["reals", "nearly bytes", "sparse bytes"])
@pytest.mark.parametrize("power", [0, 300, -160, -320])
def test_the_dual_bound_is_just_above_its_exact_value(power, kind):
    exact = np.vectorize(Fraction, otypes=[object])
    for seed in range(40):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(1, 200), rng.integers(1, 4)
        signs = rng.choice([-1, 1], (m, n))
        A = {
            "reals": rng.normal(size=(m, n)) / 10 ** rng.integers(3, size=(m, 1)),
            "nearly bytes": signs * (1 - 5e-15 * rng.random((m, n))),
            "sparse bytes": signs * (rng.random((m, n)) < 0.04),
        }[kind]
        A[0, 0] = 1
        A = A * 10.0**power
        u, b = rng.normal(size=m), A @ rng.uniform(-1, 1, n) * (seed % 2)
        v, radius = u @ A, 10.0**power * (seed % 3 == 0)  # so that the slope is all rounding
        found = dual_bound(as_operator(A), v, b, radius, u)
        A, v, b, u = exact(A), exact(v), exact(b), exact(u)
        true = abs(v - u @ A).sum() + u @ b + Fraction(radius) * abs(u).sum()
        assert true <= found <= true + Fraction(10.0**power * 1e-8 + 1e-318)


@pytest.mark.parametrize("parameters", [Parameters(), Parameters.literal()])
def test_solve_reaches_both_cases_of_the_oracle(parameters, monkeypatch):
    """Rows that point the same way make wide points cheap."""
    cases, answer = set(), Oracle.answer

    def spy(oracle, rho):
        found = answer(oracle, rho)
        cases.add("II" if found.x is oracle.optimizer.point else "I")
        assert np.abs(A @ found.x).max() <= 1.0001 * oracle.width
        return found

    monkeypatch.setattr(Oracle, "answer", spy)
    A = np.random.default_rng(0).random((8, 100)) < 0.9
    found = solve(A, np.ones(100), 10, parameters=dataclasses.replace(parameters, width=0.2), rng=0)
    assert cases == {"I", "II"}
    assert np.abs(A @ found.x).max() <= 10


@pytest.mark.parametrize("samples", [0.1, 30])
def test_certificates_are_true(samples):
    issued = 0
    for seed in range(12):
        A, v, b, norm = instance(["signs", "gaussian", "sparse"][seed % 3], seed)
        v *= norm / len(v)
        radius, m = 0.4 * norm, len(b)
        best = best_value(A, v, radius, b)
        rho = np.r_[0.7, 0.3 * np.random.default_rng(seed).dirichlet(np.ones(2 * m))]
        options = {"target": b, "parameters": Parameters(samples=samples), "rng": seed}
        for value in (0.5 * best, best):
            assert regularized_solve(A, v, radius, value, rho, **options).certificate is None
        value = 0.99 * np.abs(v).sum()
        u = regularized_solve(A, v, radius, value, rho, **options).certificate
        if u is not None:
            issued += 1
            assert np.abs(0.7 * v - A.T @ u).sum() + u @ b + radius * np.abs(u).sum() < 0.7 * value
    assert issued > 0 or samples < 1


@pytest.mark.parametrize("width", [0.5, 100])
def test_the_oracle_is_narrow_and_meets_its_constraint(width):
    """With all the weight on one row, the plain oracle answers with minus that row: width n."""
    A = np.random.default_rng(0).choice([-1, 1], (200, 200))
    norm, rho = np.sqrt(200), np.eye(401)[1]
    parameters = Parameters(width=width, delta=0.25)
    answer = regularized_solve(A, np.zeros(200), norm, 0, rho, parameters=parameters, rng=0)
    reached = np.abs(A @ answer.x).max()
    if width < 1:  # Case I
        assert reached == pytest.approx(4 * width * norm, rel=1e-4)
    else:
        assert 2 * norm < reached <= 200
    assert A[0] @ answer.x <= norm
    np.testing.assert_allclose(answer.residual, A @ answer.x, atol=1e-3)


@pytest.mark.parametrize("kind", ["signs", "gaussian", "sparse", "tall"])
def test_vector_and_portable_kernels_give_the_same_bits(kind, monkeypatch):
    A, v, b, norm = instance(kind)
    points = []
    for name in ("default", "portable"):
        monkeypatch.setenv("SPENCER_KERNELS", name)
        points.append(solve(A, v, norm, target=b, parameters=Parameters(lead=1), rng=0).x)
    np.testing.assert_array_equal(*points)
    assert (points[0] != solve(A, v, norm, target=b, rng=0).x).any()  # the lead was in play


def test_mult_between_sweeps_closes_the_gap_too():
    """A step of one draw touches 10 of 6000 rows, so the weights are updated leaf by leaf."""
    A, g, b, norm = instance("tall")
    c, parameters = g * norm / len(g), Parameters(samples=200, batch=0)
    assert _schedule(as_operator(A), parameters) == (1, 2)
    x = optimize(A, c, 0.5, target=b, parameters=parameters, rng=0)
    assert c @ x + 0.5 * np.abs(A @ x - b).max() < best_penalized(A, c, 0.5, b) + 0.03 * norm


def test_steps_may_be_run_in_pieces():
    A, v, _, _ = instance("signs")
    whole, pieces = Optimizer(A, rng=0), Optimizer(A, rng=0)
    for optimizer, counts in ((whole, [30]), (pieces, [1, 9, 20])):
        optimizer.aim(v, 1)
        for count in counts:
            optimizer.run(count)
    assert whole.mean().any()
    np.testing.assert_array_equal(whole.mean(), pieces.mean())


def test_bad_arguments():
    A = np.eye(3)
    with pytest.raises(ValueError, match="delta"):
        optimize(A, np.ones(3), 0)
    with pytest.raises(ValueError, match="radius"):
        solve(A, np.ones(3), -1)
    with pytest.raises(ValueError, match="accuracy"):
        solve(A, np.ones(3), 1, accuracy=0)
    with pytest.raises(ValueError, match="least"):
        solve(A, np.ones(3), 1, least=np.nan)
    with pytest.raises(TypeError, match="newton must be True or False"):
        Parameters(newton="no")
    with pytest.raises(ValueError, match="one entry per column"):
        solve(A, np.ones(4), 1)
    with pytest.raises(ValueError, match="rho must sum to 1"):
        regularized_solve(A, np.ones(3), 1, 0, np.ones(7))
    with pytest.raises(ValueError, match="near"):
        Parameters(near=1)
    with pytest.raises(TypeError, match="rounds"):
        Parameters(rounds=2.5)
