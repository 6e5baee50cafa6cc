"""Dense matrices as data makes them, against the noise in them and against Relax."""

import numpy as np
import pytest

import spencer


def normal(m, n, seed=0):
    return np.random.default_rng(seed).standard_normal((m, n))


def factors(m, n, count):
    return normal(m, count, 1) @ normal(count, n, 2)


def typical(A, **options):
    """The median of three runs, recomputed."""
    sums = [A @ spencer.color(A, rng=seed, **options) for seed in range(3)]
    return np.median(np.abs(np.array(sums) - options.get("target", 0)).max(1))


@pytest.mark.parametrize(("count", "most"), [(1, 1.08), (5, 1.25), (20, 1.65)])
def test_common_factors_cost_little_over_the_noise(count, most):
    """Relax ends at about 1.2, 1.45 and 2.1 times."""
    noise = normal(1024, 1024)
    assert typical(noise + factors(1024, 1024, count)) < most * typical(noise)


STRUCTURED = {
    "decaying": lambda: normal(300, 300) @ (normal(300, 600, 1) / np.arange(1, 301)[:, None]),
    "random walks": lambda: np.cumsum(normal(301, 603), 0),
    "wide": lambda: normal(200, 3000) + factors(200, 3000, 10),
    "offset": lambda: normal(700, 700) + factors(700, 700, 5) + 50,
    "counts": lambda: np.random.default_rng(0).poisson(np.exp(1 + 0.4 * factors(500, 900, 4))),
    "heavy tails too": lambda: (
        np.random.default_rng(0).standard_t(3, (700, 700)) + factors(700, 700, 5)
    ),
}


@pytest.mark.parametrize("kind", STRUCTURED)
def test_any_spectrum_ends_below_relax(kind):
    A = STRUCTURED[kind]()
    assert typical(A) < 0.92 * typical(A, method="relax")


@pytest.mark.parametrize(("count", "strength"), [(5, 1), (3, 3), (12, 10)])
def test_a_target_within_reach_costs_little(count, strength):
    A = normal(300, 600) + strength * factors(300, 600, count)
    assert typical(A, target=A @ np.linspace(-1, 1, 600)) < 1.25 * typical(A)


@pytest.mark.parametrize("levels", [2, 9])
def test_factors_are_found_in_bits_and_in_bytes(levels):
    B = normal(1500, 1500) + 0.5 * factors(1500, 1500, 5)
    A = np.sign(B) if levels == 2 else np.round(B).clip(-4, 4)
    found = spencer.solve(A, rng=0)
    assert found.method == "messages"
    assert np.abs(A @ found.x).max() <= typical(A, method="relax")


@pytest.mark.parametrize(
    "draw",
    [lambda rng: rng.standard_t(3, (1200, 1200)), lambda rng: rng.lognormal(size=(1200, 1200))],
)
def test_heavy_tails_cost_little_over_normal_entries_of_their_variance(draw):
    A = draw(np.random.default_rng(0))
    assert spencer.solve(A, rng=0).method == "messages"
    assert typical(A) < 1.1 * A.std() * typical(normal(1200, 1200))


def test_a_few_huge_entries_cost_little():
    """Each takes ten standard deviations of its row to cancel."""
    A = normal(1600, 1600)
    plain = typical(A)
    A[[3, 700], [5, 900]] = 400, -400
    assert spencer.solve(A, rng=0).method == "messages"
    assert typical(A) < 1.2 * plain


def test_an_exactly_low_rank_ends_far_below_one_entry():
    A = factors(400, 800, 4)
    assert typical(A) < 0.2 * A.std()


def test_image_patches_end_far_below_relax():
    datasets = pytest.importorskip("sklearn.datasets")
    pytest.importorskip("PIL")
    photo, rng = datasets.load_sample_image("china.jpg"), np.random.default_rng(0)
    corners = rng.integers(0, 410, (1500, 2))
    A = np.array([photo[i : i + 12, j : j + 12].ravel() for i, j in corners], float).T
    assert typical(A) < 0.75 * typical(A, method="relax")


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_changes_nothing_much(scale):
    A = STRUCTURED["heavy tails too"]()
    assert typical(A * scale) / scale == pytest.approx(typical(A), rel=0.1)


def test_threads_do_not_change_the_result():
    A = np.random.default_rng(0).standard_t(3, (1500, 1500)) + factors(1500, 1500, 5)
    one, three = (spencer.color(A, rng=0, threads=threads) for threads in (1, 3))
    assert np.array_equal(one, three)
