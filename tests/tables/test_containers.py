"""Every argument that takes a column, with every container of NumPy, pandas, Polars and Arrow."""

import collections
import datetime
import decimal

import numpy as np
import pytest

import spencer

pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
splitters = pytest.importorskip("spencer.sklearn")

ROWS, QUICK = 24, {"rng": 0, "effort": 0.01}
CODES = np.random.default_rng(0).permutation(np.arange(ROWS) % 3).tolist()
X = np.random.default_rng(1).normal(size=ROWS)
DAY = datetime.datetime(2024, 3, 1)
UTC_DAY = DAY.replace(tzinfo=datetime.UTC)

# Three values of each kind, and its types in NumPy, pandas, Arrow and Polars.
Kind = collections.namedtuple("Kind", "values numpy pandas arrow polars")
KINDS = {
    "integers": Kind([0, 1, 2], "i8", "Int64", pa.int64(), pl.Int64),
    "bytes": Kind([0, 1, 2], "u1", "UInt8", pa.uint8(), pl.UInt8),
    "long integers": Kind([2**60, 2**60 + 1, 2**60 + 2], "i8", "Int64", pa.int64(), pl.Int64),
    "floats": Kind([0.25, 0.5, 0.75], "f4", "Float32", pa.float32(), pl.Float32),
    "flags": Kind([False, True, True], "?", "boolean", pa.bool_(), pl.Boolean),
    "words": Kind(["a", "b", "c"], "U1", "string[python]", pa.string(), pl.String),
    "large words": Kind(["a", "b", "c"], "O", "string[pyarrow]", pa.large_string(), pl.String),
    "decimals": Kind(
        [decimal.Decimal(k) / 100 for k in (1, 2, 3)],
        "O",
        "O",
        pa.decimal128(4, 2),
        pl.Decimal(4, 2),
    ),
    "times": Kind(
        [DAY.replace(hour=k) for k in range(3)], "M8[ns]", "M8[ns]", pa.timestamp("ns"), pl.Datetime
    ),
    "zoned times": Kind(
        [UTC_DAY.replace(hour=k) for k in range(3)],
        "O",
        "datetime64[ns, Asia/Tokyo]",
        pa.timestamp("us", "Asia/Tokyo"),
        pl.Datetime("us", "UTC"),
    ),
    "days": Kind(
        [DAY.date().replace(day=k) for k in (1, 2, 3)], "M8[D]", "O", pa.date32(), pl.Date
    ),
    "durations": Kind(
        [datetime.timedelta(k) for k in range(3)], "m8[s]", "m8[ns]", pa.duration("s"), pl.Duration
    ),
    "clock times": Kind([datetime.time(k) for k in range(3)], "O", "O", pa.time64("us"), pl.Time),
}


def masked(cells, kind):
    filled = [kind.values[0] if cell is None else cell for cell in cells]
    return np.ma.array(np.array(filled, kind.numpy), mask=[cell is None for cell in cells])


def typed(cells, kind):
    return np.array(cells, object if None in cells else kind.numpy)


def in_pandas(cells, kind):
    return pd.array(np.array(cells, object), kind.pandas)


def in_arrow(cells, kind):
    return pa.array(cells, kind.arrow)


def in_polars(cells, kind):
    return pl.Series(values=cells, dtype=kind.polars)


def arrow_in_pandas(cells, kind):
    return pd.arrays.ArrowExtensionArray(in_arrow(cells, kind))


CONTAINERS = {
    "tuple": lambda cells, kind: tuple(cells),
    "NumPy": typed,
    "NumPy objects": lambda cells, kind: np.array(cells, object),
    "NumPy scalars": lambda *given: list(typed(*given)),
    "masked": masked,
    "masked scalars": lambda *given: list(masked(*given)),
    "pandas array": in_pandas,
    "pandas series": lambda *given: pd.Series(in_pandas(*given), np.arange(ROWS)[::-1]),
    "pandas index": lambda *given: pd.Index(in_pandas(*given)),
    "NumPy in pandas": lambda *given: pd.Series(typed(*given)).array,
    "sparse in pandas": lambda *given: pd.arrays.SparseArray(typed(*given)),
    "Arrow in pandas": arrow_in_pandas,
    "Arrow in a series": lambda *given: pd.Series(arrow_in_pandas(*given)),
    "Arrow in an index": lambda *given: pd.Index(arrow_in_pandas(*given)),
    "Arrow": in_arrow,
    "Arrow chunks": lambda cells, kind: pa.chunked_array([cells[:5], [], cells[5:]], kind.arrow),
    "Polars": in_polars,
}
CATEGORICAL = {
    "pandas": lambda cells: pd.Categorical(cells),
    "pandas, some unused": lambda cells: pd.Categorical(cells, ["a", "z", "b", "c"]),
    "pandas series": lambda cells: pd.Series(cells, dtype="category"),
    "pandas index": lambda cells: pd.CategoricalIndex(cells),
    "pandas' own text": lambda cells: pd.Series(cells).values,
    "Arrow": lambda cells: pa.array(cells).dictionary_encode(),
    "Arrow in pandas": lambda c: pd.arrays.ArrowExtensionArray(pa.array(c).dictionary_encode()),
    "Polars": lambda cells: pl.Series(values=cells, dtype=pl.Categorical),
    "Polars enum": lambda cells: pl.Series(values=cells, dtype=pl.Enum(["a", "z", "b", "c"])),
}


def report(table):
    found = spencer.balance(table, np.arange(ROWS) % 2)
    return [found.features, found.distance.round(9)]


def first_fold(*arguments):
    return next(splitters.BalancedKFold(2).split(X, *arguments))


def by_place(weights):
    """A series of weights goes by its index."""
    return weights.reset_index(drop=True) if isinstance(weights, pd.Series) else weights


def in_a_walk(vector):
    walk = spencer.Walk(ROWS, rng=0)
    return [[walk.step(vector)], walk.sums]


# Each gives a list of arrays.
FOR_ANY_COLUMN = {
    "split X": lambda c: [spencer.split(c, **QUICK)],
    "split groups": lambda c: [spencer.split(X, groups=c, **QUICK)],
    "split apart": lambda c: [spencer.split(X, 4, apart=c, **QUICK)],
    "split strata": lambda c: [spencer.split(X, 4, strata=c, **QUICK)],
    "balance X": report,
    "balance X, in a mapping": lambda c: report({"c": c, "x": X}),
    "sample X": lambda c: [spencer.sample(c, 6, **QUICK)],
    "sample strata": lambda c: [spencer.sample(X, 6, strata=c, **QUICK)],
    "round strata": lambda c: [spencer.round([X], [0.5] * ROWS, strata=c, **QUICK)],
    "scikit-learn y": first_fold,
    "scikit-learn groups": lambda c: first_fold(None, c),
    "stratify": lambda c: splitters.train_test_split(X, stratify=c, random_state=0),
}
FOR_FULL_COLUMNS = {"balance folds": lambda c: [spencer.balance(X, c).distance]}
FOR_GROUP_NUMBERS = {"split fixed": lambda c: [spencer.split(X, 3, fixed=c, **QUICK)]}
FOR_NUMBERS = {
    "split weights": lambda c: [spencer.split(np.outer(X, X), weights=by_place(c), **QUICK)],
    "split size_by": lambda c: [spencer.split(X, size_by=c, **QUICK)],
    "sample proportional_to": lambda c: [spencer.sample(X, 3, proportional_to=c, **QUICK)],
    "effect outcome": lambda c: [
        spencer.effect(c, X > 0, [np.roll(X > 0, k % 5 + 1) for k in range(19)]).interval
    ],
    "solve target": lambda c: [spencer.color(np.outer(X, X[:6]), target=c, **QUICK)],
    "row_sums x": lambda c: [spencer.row_sums([X], c)],
    "a row of A": lambda c: [spencer.row_sums([c, c], np.sign(X))],
    "a walk's vector": in_a_walk,
}
FOR_CHANCES = {
    "sample p": lambda c: [spencer.sample(X, c, **QUICK)],
    "round p": lambda c: [spencer.round([X], c, **QUICK)],
}


def column(values, has_gaps):
    return [None if has_gaps and row % 7 == 3 else values[k] for row, k in enumerate(CODES)]


def differences(arguments, cells, containers):
    """The cases that fail, or that give something else than the plain list does."""
    for argument, call in arguments.items():
        expected = [list(part) for part in call(cells)]
        for name, container in containers.items():
            try:
                if [list(part) for part in call(container)] != expected:
                    yield argument, name
            except Exception as error:
                yield argument, name, error


@pytest.mark.filterwarnings("ignore:Creating SparseArray")
@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("name", KINDS)
def test_every_argument_reads_every_container_as_it_reads_a_list(name, has_gaps):
    cells = column(KINDS[name].values, has_gaps)
    arguments = FOR_ANY_COLUMN | (FOR_GROUP_NUMBERS if name in ("integers", "bytes") else {})
    if not has_gaps:
        arguments |= FOR_FULL_COLUMNS | (FOR_CHANCES if name == "floats" else {})
        arguments |= FOR_NUMBERS if name in ("integers", "bytes", "floats") else {}
    containers = {key: make(cells, KINDS[name]) for key, make in CONTAINERS.items()}
    assert not list(differences(arguments, cells, containers))


@pytest.mark.parametrize("has_gaps", [False, True])
def test_every_argument_reads_categories_as_it_reads_words(has_gaps):
    cells = column("abc", has_gaps)
    arguments = FOR_ANY_COLUMN | ({} if has_gaps else FOR_FULL_COLUMNS)
    containers = {key: make(cells) for key, make in CATEGORICAL.items()}
    assert not list(differences(arguments, cells, containers))


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_gap_is_never_taken_for_a_number(name):
    vector = CONTAINERS[name](column([0.25, 0.5, 0.75], True), KINDS["floats"])
    for call in (FOR_NUMBERS | FOR_CHANCES).values():
        with pytest.raises(
            (TypeError, ValueError), match=r"3.* (NaN|nan|None|masked|missing|<NA>)"
        ):
            call(vector)


@pytest.mark.parametrize(
    "bins",
    [
        pd.qcut(X, 4),
        pd.qcut(X, 4).astype("interval"),
        pd.period_range("2020", periods=4, freq="Y").array[X.argsort().argsort() // 6],
        pd.MultiIndex.from_arrays([np.median(X) < X, X.argsort().argsort() // 6 % 2]),
    ],
    ids=["categories", "intervals", "periods", "levels"],
)
def test_quartiles_are_stratified(bins):
    _, test = splitters.train_test_split(X, stratify=bins, test_size=8, random_state=0)
    assert np.histogram(test, np.quantile(X, np.linspace(0, 1, 5)))[0].tolist() == [2] * 4


def test_a_list_of_masked_rows_keeps_its_masks():
    table = np.ma.masked_greater(np.random.default_rng(0).normal(size=(ROWS, 2)), 0.5)
    expected = report(table.filled(np.nan))
    assert {"x0 missing", "x1 missing"} < set(expected[0])
    for rows in (table, list(table), tuple(table), [list(row) for row in table]):
        features, distances = report(rows)
        assert features == expected[0] and (distances == expected[1]).all()


@pytest.mark.parametrize("labels", [[3, 7, 2**60 + 1], ["a", "b", "c"]])
@pytest.mark.parametrize("lengths", [(2, 2, 2), (0, 1, 3)])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_typed_lists_are_sets_of_labels(labels, lengths, has_gaps):
    lists = column([(labels * 2)[k : k + n] for k, n in enumerate(lengths)], has_gaps)
    arrow = pa.array(lists)
    containers = {
        "Arrow": arrow,
        "Arrow, large": arrow.cast(pa.large_list(arrow.type.value_type)),
        "Arrow in pandas": pd.Series(pd.arrays.ArrowExtensionArray(arrow)),
        "Polars": pl.Series(values=lists),
    }
    arguments = {name: FOR_ANY_COLUMN[name] for name in ("split X", "balance X", "stratify")}
    sets = [None if cell is None else set(cell) for cell in lists]
    assert not list(differences(arguments, sets, containers))


@pytest.mark.parametrize(
    "vectors",
    [
        pa.array([[0.5, 1.5]] * 4),
        pa.array([[0, 1, 0]] * 4),
        pa.array([[1, 2]] * 4, pa.list_(pa.int64(), 2)),
        pl.Series([[0, 1, 0]] * 4),
        pl.Series([[1, 2]] * 4, dtype=pl.Array(pl.Int64, 2)),
    ],
)
def test_vectors_are_not_taken_for_labels(vectors):
    with pytest.raises(TypeError, match="separate columns"):
        spencer.split(vectors)


def test_a_dask_frame_is_not_computed():
    dd = pytest.importorskip("dask.dataframe")
    frame = dd.from_map(lambda part: 1 / 0, [0], meta=pd.DataFrame({"x": X}))
    for table in (frame, frame["x"]):
        with pytest.raises(TypeError, match=r"spencer\.dask\.split"):
            spencer.split(table)
