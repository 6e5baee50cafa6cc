"""Takes a table from the caller's columns to what the search matches."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import NDArray

from spencer import _core
from spencer._coloring import core_threads
from spencer._groups._joint import add_joint
from spencer._inputs import real_array
from spencer._tables import (
    Aim,
    Census,
    Column,
    ColumnModel,
    Encoded,
    Encoder,
    Numbers,
    SparseColumns,
    Table,
    read_table,
    sparse_columns,
)

Match = Literal["distribution", "means", "joint"]
MATCHES = get_args(Match)
# A sparse column of numbers is made dense if one cell in `_FULL_ENOUGH` is filled, or if all such
# columns together have at most `_FEW_CELLS`.
_FULL_ENOUGH, _FEW_CELLS = 8, 2**18


@dataclasses.dataclass(frozen=True)
class Matching:
    table: Table
    places: list[int]  # where in the table each of `columns` is
    columns: list[Column]
    model: ColumnModel
    encoder: Encoder
    encoded: Encoded
    sparse: SparseColumns | None  # the table, if it is a sparse matrix
    labels: NDArray[np.intp]  # the columns of `sparse` that are counted as classes


def check_match(match: Any) -> Match:
    if not isinstance(match, str) or match not in MATCHES:
        raise ValueError(f"match must be 'distribution', 'means' or 'joint', not {match!r}")
    return cast(Match, match)


def match_table(
    table: Table,
    weights: NDArray[np.float64],
    aim: Aim,
    threads: int | None,
    masses: NDArray[np.float64] | None = None,
) -> Matching:
    """Reads the columns that have a weight, fits their model, and encodes the rows.

    A column that equals `masses` is left out, since the groups' sizes already fix its totals.
    """
    places, sparse, rest = np.flatnonzero(weights).tolist(), None, np.zeros(len(weights))
    columns: list[Column]
    if table.sparse is None:
        columns = read_table(table, places)
    else:
        sparse = sparse_columns(table)
        places = _worth_expanding(sparse, weights, aim)
        columns = [
            Numbers(values)
            for values in table.sparse.tocsc()[:, places].T.toarray().astype(np.float64, copy=False)
        ]
        rest = (
            weights
            * (abs(sparse.peak) if aim.scale == "none" else 1)
            * (np.diff(sparse.matrix.indptr) > 0)
        )
        rest[places] = 0
    if masses is not None:
        kept = [not (isinstance(c, Numbers) and np.array_equal(c.values, masses)) for c in columns]
        places = [place for place, keeps in zip(places, kept, strict=True) if keeps]
        columns = [column for column, keeps in zip(columns, kept, strict=True) if keeps]
    census = Census.of(columns, table.rows, core_threads(threads))
    model = ColumnModel.fit(
        columns, census, aim.sizes.sum() / aim.sizes.min() if aim.is_target else None
    )
    encoder = Encoder.of(model, columns, weights[places], aim, rest.max(initial=0))
    encoded = encoder.encode(columns, table.rows)
    labels = (
        np.empty(0, np.intp)
        if sparse is None
        else _add_sparse(encoded, sparse, rest / encoder.unit, aim)
    )
    if aim.match == "joint":
        add_joint(encoded, aim)
    return Matching(table, places, columns, model, encoder, encoded, sparse, labels)


def _worth_expanding(sparse: SparseColumns, weights: NDArray[np.float64], aim: Aim) -> list[int]:
    """The sparse columns to make dense: numbers that are full enough, and, where rows stay
    together, labels common enough to fill a group. A dense label also counts the rows that lack it.
    """
    rows, counts = sparse.matrix.shape[0], np.diff(sparse.matrix.indptr)
    is_number = ~sparse.is_label & (weights > 0)
    is_small = rows * np.count_nonzero(is_number) <= _FEW_CELLS
    is_crowding = aim.is_tied & (weights > 0) & (counts >= aim.sizes.min())
    is_chosen = (is_number & (is_small | (_FULL_ENOUGH * counts >= rows))) | (
        is_crowding & sparse.is_label
    )
    chosen = np.flatnonzero(is_chosen)
    most = max(_FEW_CELLS, _FULL_ENOUGH * sparse.matrix.nnz) // rows
    return sorted(chosen[np.argsort(-counts[chosen], kind="stable")[:most]].tolist())


def _add_sparse(
    encoded: Encoded, sparse: SparseColumns, weights: NDArray[np.float64], aim: Aim
) -> NDArray[np.intp]:
    """Adds the columns that stay sparse, and returns those of them that are counted as labels.

    A column of numbers is matched by its sum, and by how many of its rows are not 0.
    """
    matrix, rows = sparse.matrix, encoded.rows
    counts, is_number = np.diff(matrix.indptr), (weights > 0) & ~sparse.is_label
    if is_number.any():
        factors = weights[is_number]
        if aim.match == "means" and aim.scale != "none":
            factors = factors / sparse.deviation[is_number]
        for power in (1, 2) if aim.spread else (1,):
            encoded.add_matrix(matrix[:, is_number].power(power), factors, 0)
    is_counted = (
        (weights > 0) & (sparse.is_label | (aim.match != "means")) & (counts > 1) & (counts < rows)
    )
    chosen = np.flatnonzero(is_counted)
    if len(chosen):
        ones, factors = matrix[:, chosen], weights[chosen]
        ones.data = np.ones(ones.nnz, np.float32)
        if aim.scale == "standard":
            factors = factors / np.sqrt(counts[chosen] / rows * (1 - counts[chosen] / rows))
        is_class = (sparse.is_label | sparse.is_whole)[chosen] & aim.keeps_classes
        is_strict = sparse.is_label[chosen] & (weights[chosen] >= weights.max() / 3)
        encoded.add_matrix(ones, factors, _core.COUNTED * is_strict + _core.CLASS * is_class)
    return chosen[sparse.is_label[chosen]]


def read_weights(weights: Any, table: Table) -> tuple[NDArray[np.float64], frozenset[int]]:
    """Each column's weight, scaled to at most 1, and the columns that `weights` names."""
    result, named = np.ones(len(table.keys)), []
    if weights is None:
        return result, frozenset()
    if isinstance(weights, Mapping) or hasattr(weights, "to_dict"):  # a Series goes by its index
        for key, weight in weights.items():
            if not isinstance(weight, numbers.Real):
                raise TypeError(f"weights[{key!r}] must be a number, not {weight!r}")
            places = table.find(key, "weights")
            result[places] = weight
            named += places
    else:
        given = real_array(weights, "weights")
        if given.shape != result.shape:
            raise ValueError(
                f"weights must have one entry per column of X, {len(result)}, "
                f"but its shape is {given.shape}"
            )
        result[:] = given
    valid = np.isfinite(result) & (result >= 0)
    if not valid.all():
        at = int(np.argmin(valid))
        raise ValueError(
            f"the weight of column {table.name(at)!r} is {result[at]:g}; "
            "weights must be finite and not negative"
        )
    return result / (result.max(initial=0) or 1), frozenset(named)
