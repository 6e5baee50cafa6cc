"""A frame's groups belong to its rows, whatever Dask's optimizer makes of the steps around them."""

import datetime
import decimal

import numpy as np
import pytest

pd = pytest.importorskip("pandas")
dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
on_dask = pytest.importorskip("spencer.dask")

pytestmark = pytest.mark.filterwarnings("ignore:.* not reach all", "ignore:Insufficient elements")
QUICK = {"rng": 0, "effort": 0.02}
ROWS, FILES = 360, 6
SITES = pd.DataFrame({"site": np.arange(8, dtype=np.int64), "height": np.arange(8.0) ** 2})


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    columns = {
        "row": np.arange(ROWS),
        "refund": np.where(np.arange(ROWS) == 100, 9.5, 0),
        "x": rng.normal(size=ROWS),
        "label": rng.choice(list("abcdef"), ROWS),
        "site": rng.integers(9, size=ROWS),
        "n": np.where(np.arange(ROWS) == 70, np.nan, rng.integers(5, size=ROWS)),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def folder(table, tmp_path_factory):
    """Parquet files with further columns. In one of them, a column of integers has a null."""
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    folder = tmp_path_factory.mktemp("files")
    columns = {key: table[key].tolist() for key in table} | {f"z{k}": table["x"] for k in range(8)}
    columns["n"] = pa.array(table["n"], pa.int64(), from_pandas=True)
    columns["flag"] = [None if row == 200 else row % 3 == 0 for row in range(ROWS)]
    for file in range(FILES):
        part = pa.table(columns).slice(file * ROWS // FILES, ROWS // FILES)
        pq.write_table(part, folder / f"{file}.parquet")
    return folder


SOURCES = {
    "memory": lambda table, folder: dd.from_pandas(table, npartitions=4),
    "one partition": lambda table, folder: dd.from_pandas(table, npartitions=1),
    "files": lambda table, folder: dd.read_parquet(folder)[list(table)],
    "some columns of files": lambda table, folder: dd.read_parquet(folder, columns=list(table)),
}


def both(step):
    return step, step


def only_dask(step):
    return step, lambda f: f


# Each step in Dask and in pandas.
STEPS = {
    "filter": both(lambda f: f[f["x"] > -1]),
    "filter of whole files": both(lambda f: f[f["row"] >= 130]),
    "filter with or": both(lambda f: f[(f["site"] > 1) | (f["x"] > 0)]),
    "filter by the mean": both(lambda f: f[f["x"] < f["x"].mean() + 1.5]),
    "isin": both(lambda f: f[f["site"].isin([0, 1, 2, 4, 5, 6, 8])]),
    "query": both(lambda f: f.query("site != 3")),
    "dropna": both(lambda f: f.dropna()),
    "cast": both(lambda f: f.astype({"x": "float32"})),
    "categories": both(lambda f: f.astype({"label": "category"})),
    "assign": both(lambda f: f.assign(refund=f["x"] * 2)),
    "fillna": both(lambda f: f.fillna({"n": 0})),
    "reorder": both(lambda f: f[list(f.columns)[::-1]]),
    "sort": both(lambda f: f.sort_values("x")),
    "sort with ties": both(lambda f: f.sort_values("site")),
    "index": both(lambda f: f.assign(key=f["row"] % 50).set_index("key")),
    "reset": both(lambda f: f.reset_index(drop=True)),
    "drop duplicates": both(lambda f: f.drop_duplicates(subset=["row"])),
    "merge": both(lambda f: f[["row", "refund", "x", "label", "site", "n"]].merge(SITES)),
    "merge of two": (
        lambda f: f.merge(dd.from_pandas(SITES[["site"]], 2), on="site", broadcast=False),
        lambda f: f.merge(SITES[["site"]], on="site"),
    ),
    "concat": only_dask(lambda f: dd.concat([f[f["site"] < 4], f[f["site"] >= 4]])),
    "shuffle": only_dask(lambda f: f.shuffle("site")),
    "fewer partitions": only_dask(lambda f: f.repartition(npartitions=min(2, f.npartitions))),
    "map": only_dask(
        lambda f: f.map_partitions(lambda part: part.iloc[::-1], clear_divisions=True)
    ),
}
# What is split. Each has the labels.
VIEWS = {
    "all": lambda f: (f, {"row": 0}),
    "two columns": lambda f: (f[["n", "label"]], None),
    "a series": lambda f: (f["label"], None),
    "new columns": lambda f: (f.assign(far=f["x"] > 0)[["far", "label"]], None),
}


def by_row(found):
    return found.astype({"label": str}).sort_values("row", ignore_index=True)


def check_masks(frame, expected, view):
    matched, weights = VIEWS[view](frame)
    groups = on_dask.split(matched, [0.75, 0.25], weights=weights, persist=True, **QUICK)
    marked, expected = by_row(frame.assign(group=groups).compute()), by_row(expected)
    pd.testing.assert_frame_equal(marked[list(expected)], expected, check_dtype=False)
    is_test = marked["group"] == 1
    # Groups that were made for other rows would not hold a quarter of each label.
    assert abs(is_test.sum() - len(expected) / 4) < 1
    assert (is_test - 0.25).groupby(expected["label"]).sum().abs().max() < 1.5

    test, wanted = frame[groups == 1], expected[is_test].reset_index(drop=True)
    pd.testing.assert_frame_equal(by_row(test.compute()), wanted, check_dtype=False)
    rows, high = wanted["row"].tolist(), wanted["row"][wanted["x"] > 0].tolist()
    for found, right in (
        (test["row"], rows),
        (frame[["row", "site"]][groups == 1]["row"], rows),
        (frame["row"][groups.isin([1])], rows),
        (test[test["x"] > 0]["row"], high),
        (frame[(frame["x"] > 0) & (groups != 0)]["row"], high),
    ):
        assert sorted(found.compute()) == right
    assert len(test) == groups.map_partitions(sum, meta=(None, int)).sum().compute() == len(rows)
    assert set(test.head(10, npartitions=-1)["row"]) <= set(rows)
    train, test = dask.compute(frame[groups == 0]["row"], test[["row", "x"]])
    assert sorted(test["row"]) == rows and sorted([*train, *rows]) == expected["row"].tolist()


def random_chain(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice(list(STEPS), rng.integers(5)).tolist()
    return str(rng.choice(list(SOURCES))), steps, str(rng.choice(list(VIEWS)))


def check_chain(table, folder, source, steps, view):
    frame, expected = SOURCES[source](table, folder), table
    for name in steps:
        frame, expected = STEPS[name][0](frame), STEPS[name][1](expected)
    check_masks(frame, expected, view)


@pytest.mark.parametrize("seed", range(12))
def test_masks_are_right_after_random_chains_of_steps(table, folder, seed):
    check_chain(table, folder, *random_chain(seed))


@pytest.mark.parametrize(
    ("source", "steps", "view"),
    [
        ("memory", ["filter"], "all"),
        ("memory", ["cast"], "all"),
        ("memory", ["sort"], "all"),
        ("files", [], "two columns"),
        ("files", ["filter of whole files"], "a series"),
        ("some columns of files", ["filter with or"], "a series"),
        ("one partition", ["sort", "filter"], "a series"),
        ("files", ["sort with ties", "concat", "reset"], "a series"),
        ("files", ["merge of two"], "new columns"),
    ],
)
def test_masks_are_right_after_each_kind_of_step(table, folder, source, steps, view):
    check_chain(table, folder, source, steps, view)


@pytest.mark.parametrize("source", SOURCES)
def test_picked_partitions_and_the_index_of_a_masked_frame(table, folder, source):
    frame = SOURCES[source](table.set_axis(np.arange(ROWS) % 7), folder)
    frame = frame[frame["x"] > -1]
    groups = on_dask.split(frame["label"], 2, persist=True, **QUICK)
    marked, test = frame.assign(group=groups).compute(), frame[groups == 1]
    wanted = marked[marked["group"] == 1]
    assert len(test.index.compute()) == len(wanted)
    assert test.head(5)["row"].tolist() == wanted["row"].tolist()[:5]
    picked = [test.partitions[at] for at in range(frame.npartitions)]
    assert [row for part in picked for row in part["row"].compute()] == wanted["row"].tolist()
    assert picked[-1].head(ROWS)["row"].tolist() == picked[-1]["row"].compute().tolist()
    if source in ("memory", "one partition"):  # Dask numbers the rows of files as it reads them
        assert test.index.compute().tolist() == wanted.index.tolist()


@pytest.mark.parametrize("steps", [[], ["sort"]])
@pytest.mark.parametrize("source", ["memory", "files"])
def test_a_training_set_is_split_again(table, folder, source, steps):
    frame = SOURCES[source](table, folder)
    for name in steps:
        frame = STEPS[name][0](frame)
    train = frame[on_dask.split(frame["label"], [0.8, 0.2], **QUICK) == 0]
    check_masks(train, table[table["row"].isin(train["row"].compute())], "a series")


def test_a_seed_gives_the_same_groups_however_many_columns_are_read(table, folder):
    def groups(frame):
        return on_dask.split(frame[["x", "n", "flag"]], 2, **QUICK).compute().tolist()

    parts = dask.compute(*dd.read_parquet(folder).to_delayed())
    with dask.config.set({"dataframe.convert-string": False}):
        unjoined = dd.from_map(lambda part: part, parts, meta=parts[0][:0], enforce_metadata=False)
    assert groups(dd.read_parquet(folder)) == groups(unjoined)


def test_the_order_in_which_a_shuffle_delivers_rows_does_not_matter(table):
    rng = np.random.default_rng(0)
    frame = dd.from_pandas(table, npartitions=3).shuffle("site")
    # A small shuffle may well keep one order, so another is forced each time.
    frame = frame.map_partitions(lambda part: part.sample(frac=1, random_state=rng.integers(99)))
    check_masks(frame.reset_index(drop=True), table, "a series")


def test_other_partitions_than_were_split_are_refused(table, folder):
    frame = dd.read_parquet(folder, columns=["x", "label"]).sample(frac=0.5, random_state=0)
    groups = on_dask.split(frame, 2, persist=True, **QUICK)
    assert len(frame[groups == 0].compute()) == ROWS // 4
    # Dask joins such narrow files before it samples them, but not if one is picked.
    for picked in (0, FILES - 1):
        with pytest.raises(ValueError, match="persist it before splitting"):
            groups.partitions[picked].compute()


DAY = datetime.datetime(2024, 3, 1, tzinfo=datetime.UTC)
CHANGES = [
    (0.0, 1e-300, "float64"),
    (1, None, "Int64"),
    (1, 2, "int64[pyarrow]"),
    (True, None, "boolean"),
    (True, None, object),
    ("ab", "ba", "string"),
    ("ab", None, object),
    ("ab", "ba", "category"),
    (DAY, DAY.replace(microsecond=1), "datetime64[ns, UTC]"),
    (DAY, None, "timestamp[us, tz=UTC][pyarrow]"),
    (DAY.date(), None, "date32[pyarrow]"),
    (DAY.date(), datetime.date.min, object),
    (DAY - DAY, None, "timedelta64[ns]"),
    ("2020", "2021", "period[Y]"),
    (decimal.Decimal("1.5"), decimal.Decimal("2.5"), object),
    ({"a", "b"}, {"a", "c"}, object),
    ({"k": [1, 2]}, {"k": [2, 1]}, object),
    (np.array([1.0, 2.0]), np.array([1.0, 3.0]), object),
]


@pytest.mark.parametrize(("usual", "odd", "dtype"), CHANGES)
def test_a_change_in_any_one_cell_is_refused(usual, odd, dtype):
    changed = []

    def load(number):
        cells = [odd if (number, row) in changed else usual for row in range(100)]
        return pd.DataFrame({"x": np.arange(100.0), "y": pd.Series(cells, dtype=dtype)})

    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.from_map(load, range(2), meta=load(0)[:0], enforce_metadata=False)
    groups = on_dask.split(frame, 2, weights={"y": 0}, persist=True, **QUICK)
    assert len(frame[groups == 1].compute()) == 100
    changed.append((1, 37))
    with pytest.raises(ValueError, match="gave other rows"):
        frame[groups == 1].compute()
