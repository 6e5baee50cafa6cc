import itertools
import os
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import ks_2samp

import spencer

pd = pytest.importorskip("pandas")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
on_dask = pytest.importorskip("spencer.dask")

pytestmark = pytest.mark.filterwarnings("ignore:.* not reach all")
QUICK = {"rng": 0, "effort": 0.1}


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


def people(rows, classes=12):
    """Sorted by class, and then by a number."""
    rng = np.random.default_rng(0)
    chances = np.arange(1, classes + 1) ** -2.0
    labels = rng.choice(classes, rows, p=chances / chances.sum())
    columns = {
        "label": [f"class {label}" for label in labels],
        "rating": rng.integers(1, 6, rows),
        "time": rng.normal(size=rows),
        "income": np.where(rng.random(rows) < 0.02, np.nan, rng.lognormal(size=rows)),
    }
    return pd.DataFrame(columns).sort_values(["label", "time"], ignore_index=True)


def partitioned(table, cuts, load=lambda part: part):
    """Each partition counts its rows from 0, as those of Parquet files do."""
    edges = np.linspace(0, len(table), cuts + 1).astype(int) if np.ndim(cuts) == 0 else cuts
    parts = [table.iloc[a:b].reset_index(drop=True) for a, b in itertools.pairwise(edges)]
    return dd.from_map(load, parts, meta=table.iloc[:0], enforce_metadata=False)


def worst_count(cells, groups):
    counts = pd.crosstab(np.asarray(cells), np.asarray(groups)).to_numpy()
    return abs(counts - np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()).max()


@pytest.mark.parametrize(("rows", "sizes"), [(84_001, [0.7, 0.2, 0.1]), (6003, 5)])
def test_errors_do_not_add_up_over_forty_sorted_partitions(rows, sizes):
    table = people(rows)
    groups = on_dask.split(partitioned(table, 40), sizes, **QUICK).compute().to_numpy()
    expected = [58_801, 16_800, 8400] if rows > 10_000 else [1201, 1201, 1201, 1200, 1200]
    assert np.bincount(groups).tolist() == expected
    for cells in (table["label"], table["rating"], table["income"].isna()):
        assert worst_count(cells, groups) <= 2
    for name in ("time", "income"):
        known = table[name].notna().to_numpy()
        values, last = table[name].to_numpy()[known], groups[known] == groups.max()
        chance = np.sqrt(1 / last.sum() + 1 / (~last).sum())
        assert ks_2samp(values[last], values[~last], method="asymp").statistic < 0.4 * chance
        assert abs(values[last].mean() - values[~last].mean()) < 0.1 * chance * values.std()


def test_means_are_met_far_more_closely_than_by_chance():
    values = np.sort(np.random.default_rng(0).lognormal(size=(25_000, 2)), axis=0)
    frame = partitioned(pd.DataFrame(values), 10)
    groups = on_dask.split(frame, 2, match="means", **QUICK).compute().to_numpy()
    assert abs((2 * groups - 1) @ values).max() < 0.5  # against 300


def test_a_class_with_two_rows_in_every_partition_gets_its_share():
    labels = np.zeros((12, 2100), int)
    labels[:, :200] = 1 + np.arange(200) // 2
    frame = partitioned(pd.DataFrame({"label": labels.ravel()}), 12)
    assert worst_count(labels.ravel(), on_dask.split(frame, [0.9, 0.1], **QUICK).compute()) <= 2


def test_a_rare_class_reaches_every_group_or_is_named():
    labels = np.full(9000, "common", object)
    labels[[5, 4000, 8999]], labels[[7, 6000]] = "three", "two"
    series = partitioned(pd.DataFrame({"y": labels}), 4)["y"]
    with pytest.warns(UserWarning, match="a class does not reach all 3 groups: 'y = two'") as seen:
        groups = on_dask.split(series, [0.9, 0.05, 0.05], **QUICK).compute().to_numpy()
    assert len(seen) == 1 and sorted(groups[labels == "three"]) == [0, 1, 2]


def test_empty_and_tiny_partitions_with_their_own_categories():
    table = people(2600).assign(
        day=pd.date_range("2024-01-01", periods=2600, freq="h", tz="UTC"),
        spelled=pd.date_range("2020-01-01", periods=2600).strftime("%Y-%m-%d"),
        flag=pd.array([True, False, None, True] * 650, "boolean"),
        tags=[frozenset("ab"[: k % 3]) for k in range(2600)],
        nothing=np.nan,
    )
    cuts = [0, 0, 1, 3, 3, 2300, 2301, 2600, 2600]
    with dask.config.set({"dataframe.convert-string": False}):
        frame = partitioned(table, cuts).astype({"label": "category"})
    assert not frame["label"].cat.known
    series = on_dask.split(frame, [2000, 500, 100], **QUICK)
    parts = dask.compute(*series.to_delayed())
    assert [len(part) for part in parts] == np.diff(cuts).tolist()
    groups = pd.concat(parts)
    assert groups.dtype == np.int64 and groups.index.equals(frame.compute().index)
    assert np.bincount(groups).tolist() == [2000, 500, 100]
    for cells in (table["flag"].astype(str), table["tags"].map(len), table["rating"]):
        assert worst_count(np.asarray(cells).astype(str), groups) <= 1
    # The dates are measurements, so their earlier half is no exact count. Chance is off by 8.
    assert worst_count(np.arange(2600) < 1300, groups) <= 4


def test_weights_leave_columns_out_and_identifiers_are_named():
    table = people(3000)[["label", "rating"]].assign(user_id=np.arange(3000))
    frame = partitioned(table, 3)
    with pytest.warns(UserWarning, match="column 'user_id' is left out"):
        groups = on_dask.split(frame, 2, weights={"rating": 0}, **QUICK).compute()
    alone = on_dask.split(frame["label"], 2, **QUICK).compute()
    assert worst_count(table["label"], groups) <= 1 and groups.tolist() == alone.tolist()
    blind = on_dask.split(frame, 3, weights=[0, 0, 0], **QUICK | {"rng": 1})
    assert np.bincount(blind.compute()).tolist() == [1000] * 3


def test_the_series_lines_up_with_its_frame_however_dask_reads_it(tmp_path):
    pytest.importorskip("pyarrow")
    table = people(900)
    partitioned(table, 9).to_parquet(tmp_path, write_index=False)
    frame = dd.read_parquet(tmp_path)
    series = on_dask.split(frame, 3, persist=True, **QUICK)
    groups = series.compute().to_numpy()
    assert series.map_partitions(len).compute().tolist() == [100] * 9
    assert series.partitions[4].compute().tolist() == groups[400:500].tolist()
    both = frame.assign(group=series)[["time", "group"]].compute()
    assert both.to_numpy().tolist() == np.column_stack([table["time"], groups]).tolist()
    assert frame[series == 1]["time"].compute().tolist() == table["time"][groups == 1].tolist()
    by_label = on_dask.split(frame["label"], 3, persist=True, **QUICK)
    assert frame.assign(group=by_label).compute()["group"].tolist() == by_label.compute().tolist()


def test_nothing_is_read_early_and_no_partition_is_kept():
    loaded, most = [], []

    def load(part):
        part = part.copy()
        loaded.append(weakref.ref(part))
        most.append(sum(alive() is not None for alive in loaded))
        return part

    series = on_dask.split(partitioned(people(600), 12, load), 2, **QUICK)
    assert not loaded
    assert series.sum().compute() == 300
    assert len(loaded) == 3 * 12 and max(most[:24]) <= 2


def test_a_frame_that_changes_its_order_is_refused():
    rng = np.random.default_rng(0)
    frame = partitioned(people(300), 3, lambda part: part.sample(frac=1, random_state=rng))
    with pytest.raises(ValueError, match="another order"):
        on_dask.split(frame, 2, **QUICK).compute()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"match": "joint"}, "match must be .* not 'joint'"),
        ({"groups": "label"}, "cannot honor `groups`"),
        ({"unbiased": True}, "cannot honor `unbiased`"),
        ({"time_limit": 3}, "cannot honor `time_limit`"),
        ({"effort": np.inf}, "effort must be finite"),
        ({"sizes": [0.5, 0.6]}, "add up to 1.1"),
        ({"weights": {"age": 2}}, "weights names 'age'"),
        ({"shuffle": True}, "unexpected keyword argument 'shuffle'"),
    ],
)
def test_options_are_refused_at_once(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        on_dask.split(partitioned(people(20), 2, lambda part: 1 / 0), **options)


def test_what_does_not_fit_is_refused():
    with pytest.raises(TypeError, match="a Dask data frame or series, not DataFrame"):
        on_dask.split(people(20))
    with pytest.raises(ValueError, match="whole counts to the 20 rows"):
        on_dask.split(partitioned(people(20), 2), [15, 10]).compute()
    A = np.ones((2, 30))
    with pytest.raises(TypeError, match="a Dask array, not ndarray"):
        on_dask.color(A)
    A[1, 23] = np.nan
    with pytest.raises(ValueError, match=r"in block 2 of the columns, A\[1, 3\]"):
        on_dask.color(da.from_array(A, chunks=(2, 10))).compute()


def matrices(rng, n=24_000):
    scales = np.sort(rng.lognormal(0, 2, n))
    ones = np.ones(2 * n), (rng.integers(300, size=2 * n), np.arange(2 * n) // 2)
    return {
        "gaussian": rng.normal(size=(24, n)),
        "bits": rng.random((24, n)) < 0.5,
        "sorted scales": rng.normal(size=(16, n)) * scales,
        "sparse": sp.csc_array(ones),
    }


@pytest.mark.parametrize("name", ["gaussian", "bits", "sorted scales", "sparse"])
def test_a_coloring_of_blocks_is_nearly_as_low_as_one_of_the_whole(name):
    A = matrices(np.random.default_rng(0))[name]
    widths = (0, 1, 1199, *[1200] * 19)
    lazy = on_dask.color(da.from_array(A, chunks=(200, widths), asarray=False), **QUICK)
    x = lazy.compute()
    assert lazy.chunks == (widths,) and x.dtype == np.int64 and set(x) == {-1, 1}
    assert abs(A @ x).max() <= 2 * spencer.solve(A, **QUICK).discrepancy


def test_a_cluster_gives_the_same_even_if_a_worker_is_lost(tmp_path):
    distributed = pytest.importorskip("distributed")
    table = people(21_000).assign(mark=np.arange(21_000) == 15_000)
    A = da.from_array(np.random.default_rng(0).normal(size=(6, 3000)), chunks=(6, 300))

    def groups(folder=None, **options):
        def load(part):
            """Ends its worker at the second reading of a partition in the middle."""
            if folder and part["mark"].any():
                readings = len(os.listdir(folder))
                (folder / str(readings)).touch()
                if readings == 1:
                    os._exit(1)
            return part

        frame = partitioned(table, 10, load)
        return on_dask.split(frame, 3, weights={"mark": 0}, **QUICK, **options)

    expected, signs = groups().compute(), on_dask.color(A, **QUICK).compute()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert (on_dask.color(A, persist=True, **QUICK).compute() == signs).all()
        assert groups(persist=True).compute().equals(expected)
        before = set(client.run(os.getpid).values())
        assert groups(tmp_path).compute().equals(expected)
        assert len(before) == 2 and len(before - set(client.run(os.getpid).values())) == 1
