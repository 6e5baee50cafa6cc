"""The default plan must not lose to the engines that it is made of."""

import numpy as np
import pytest
import scipy.sparse as sp

import spencer

ENGINES = ["relax", "repair", "messages", "pairing", "learning", "multiflip", "lattice"]


def random_sets(rng, count, among, size):
    return [set(rng.choice(among, size, replace=False).tolist()) for _ in range(count)]


def odd_cycle(length):
    return [{k, (k + 1) % length} for k in range(length)]


def as_matrix(sets):
    return spencer.incidence(sets)[0]


def network(rng, n, power):
    """The neighborhoods in a random graph whose degrees fall with this power."""
    weights = np.arange(1, n + 1.0) ** -power
    edges = rng.random((n, n)) < np.outer(weights, weights) * 3 * n / weights.sum() ** 2
    return sp.csr_array(edges | edges.T).astype(float)


def halfplanes(rng, n):
    normals = rng.standard_normal((n, 2))
    return normals @ rng.random((2, n)) > (normals * rng.random((n, 2))).sum(1, keepdims=True)


FAMILIES = {
    "a cycle among long sets": lambda rng: as_matrix(
        random_sets(rng, 300, 20_000, 40) + odd_cycle(7)
    ),
    "a cycle among dense sets": lambda rng: as_matrix(
        random_sets(rng, 100, 2000, 600) + odd_cycle(5)
    ),
    "triples among long sets": lambda rng: as_matrix(
        random_sets(rng, 3000, 10_000, 30) + random_sets(rng, 130, 40, 3)
    ),
    "triples": lambda rng: as_matrix(random_sets(rng, 400, 300, 3)),
    "sets of eight": lambda rng: as_matrix(random_sets(rng, 50, 44, 8)),
    "an even network": lambda rng: network(rng, 300, 0),
    "a network with hubs": lambda rng: network(rng, 500, 0.6),
    "few columns": lambda rng: rng.random((60, 30)) < 0.5,
    "few whole rows": lambda rng: rng.integers(0, 100, (4, 40)),
    "few real rows": lambda rng: rng.standard_normal((40, 200)),
    "signs": lambda rng: rng.choice([-1, 1], (200, 200)),
    "normal": lambda rng: rng.standard_normal((200, 200)),
    "factors": lambda rng: (
        rng.standard_normal((200, 200)) + rng.normal(size=(200, 5)) @ rng.normal(size=(5, 200))
    ),
    "random walks": lambda rng: np.cumsum(rng.standard_normal((150, 300)), 0),
    "heavy tails": lambda rng: rng.standard_t(2.5, (200, 200)),
    "sparse reals": lambda rng: rng.standard_normal((150, 150)) * (rng.random((150, 150)) < 0.04),
    "halfplanes": lambda rng: halfplanes(rng, 200),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_ten_times_the_effort_is_behind_no_engine(family):
    """In reals, where one seed can be lucky by a tenth, an engine counts by its median of three."""
    A = FAMILIES[family](np.random.default_rng(0))
    default = spencer.solve(A, effort=10, rng=0)
    if default.optimal:
        return
    seeds = range(1 if float(default.discrepancy).is_integer() else 3)
    for method in ENGINES[: None if A.shape[0] <= 64 else -2]:
        named = [spencer.solve(A, method=method, rng=seed) for seed in seeds]
        assert default.discrepancy <= np.median([run.discrepancy for run in named]), method
        assert default.lower_bound >= max(run.lower_bound for run in named) * (1 - 1e-8), method


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("size", [1, 0.3])
def test_a_few_short_rows_prove_a_large_system(layout, size):
    sets = random_sets(np.random.default_rng(0), 2000, 60_000, 60) + odd_cycle(7)
    found = spencer.solve(layout(as_matrix(sets) * size), rng=0)
    assert found.optimal
    assert found.discrepancy == pytest.approx(2 * size)
    assert list(found.bottleneck) == list(range(2000, 2007))


def test_a_collaboration_graph_is_proved_at_the_default_effort(public_data):
    A = spencer.read(public_data / "Erdos971.mtx")
    for seed in range(5):
        found = spencer.solve(A, rng=seed)
        assert found.discrepancy == found.lower_bound == 2
