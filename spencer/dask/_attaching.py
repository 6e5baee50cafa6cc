"""Runs the passes over a frame, and builds the series that gives each row its group.

Each partition that was searched is a leaf of the tree of tasks. When the series is computed, the
frame is read once more, and Dask may then read only some partitions, or join several. So each
leaf's rows are checked against a digest (a checksum) that was taken during the search.
"""

import functools
import itertools
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, NoReturn

import dask
import numpy as np
import pandas as pd
from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._expr import Partitions, _DelayedExpr
from dask.dataframe.dask_expr.io.io import FusedIO
from dask.task_spec import Task, TaskRef

from spencer.dask._digests import Part
from spencer.dask._holding import Aside, Follower, hold, is_row_by_row
from spencer.dask._tree import Answers, climb, kept

UNSTEADY = (
    "the frame gave other rows, or another order, when it was computed again; "
    "write it out or persist it before splitting it"
)
_RECUT = (
    "Dask now cuts the frame into other partitions than those that were split; "
    "write it out or persist it before splitting it"
)
_NAME = "group"


class Found(NamedTuple):
    """What the search has for consecutive leaves, and the digest of each."""

    result: Any
    digests: list[int]


def each(frame: Any, task: Callable[..., Any], shared: Any) -> list[Any]:
    """A delayed task(partition, shared, partition_info) for each partition."""
    return _leaves(frame, _visit, task, list(frame.columns), shared)


def search(
    frame: Any,
    keys: list[Hashable],
    task: Callable[..., Any],
    shared: Any,
    merge: Callable[[list[Any]], Any],
    conclude: Callable[[Any], Answers],
    persist: bool,
) -> Any:
    """The lazy series of each row's group. `task` runs on the columns `keys` of each partition,
    `merge` joins the results up a tree, and `conclude` turns the root's into the answers.
    """
    leaves = _leaves(frame, _visit_and_digest, task, keys, shared)
    root = climb(leaves, functools.partial(_merge, merge))
    outcome = kept(dask.delayed(_conclude)(conclude, root), persist)
    numbers = _Leaves(tuple((number,) for number in range(len(leaves))))
    return new_collection(_Groups(hold(frame), numbers, _DelayedExpr(outcome)))


def _leaves(frame: Any, visit: Any, task: Any, keys: list[Hashable], shared: Any) -> list[Any]:
    """A delayed task for each partition. Dask fuses it with the reading of that partition, so no
    partition stays in memory between two passes.

    When few columns are read, Dask's optimizer joins partitions, in a step that it calls tuning.
    That takes more memory and changes what a seed gives, so it is skipped here. But the final
    series is always tuned, so if joining would change the rows, this pass must be tuned too.
    """
    visit = functools.partial(visit, task, keys)
    tasks = new_collection(hold(frame)).map_partitions(
        visit, shared, meta=(None, object), enforce_metadata=False
    )
    if is_row_by_row(frame.expr):
        untuned = tasks.expr.simplify().lower_completely().simplify().fuse()
        return list(new_collection(untuned).to_delayed(optimize_graph=False))
    return list(tasks.to_delayed())


def _visit(task: Any, keys: list[Any], part: Part, shared: Any, partition_info: Any = None) -> Any:
    return task(part.ordered(keys), shared, partition_info)


def _visit_and_digest(
    task: Any, keys: list[Any], part: Part, shared: Any, partition_info: Any = None
) -> Found:
    return Found(_visit(task, keys, part, shared, partition_info), [part.digest(0, len(part.rows))])


def _merge(merge: Any, children: list[Found]) -> Found:
    digests = [digest for child in children for digest in child.digests]
    return Found(merge([child.result for child in children]), digests)


def _conclude(conclude: Any, root: Found) -> Found:
    return Found(conclude(root.result), root.digests)


class _Leaves(Aside):
    """Which leaves each partition holds. When Dask selects some partitions of the series, it
    selects the same from this, so that each still finds its own answers.
    """

    _parameters = ["numbers"]  # noqa: RUF012 (Dask reads this)

    def _divisions(self) -> tuple[None, ...]:
        return (None,) * (len(self.numbers) + 1)

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        if not isinstance(parent, Partitions):
            return None
        if max(parent.partitions) >= len(self.numbers):
            raise ValueError(_RECUT)
        return _Leaves(tuple(self.numbers[at] for at in parent.partitions))


class _Groups(Follower):
    """The series of groups. It is an expression on the frame, since Dask would shuffle an unrelated
    series to align it with the frame.
    """

    _parameters = ["frame", "leaves", "outcome"]  # noqa: RUF012 (Dask reads this)

    @functools.cached_property
    def _meta(self) -> Any:
        return pd.Series([], self.frame._meta.index, np.int64, _NAME)

    def _broadcast_dep(self, dep: Any) -> bool:
        return isinstance(dep, _DelayedExpr)

    def _lower(self) -> Any:
        """Where Dask has joined neighboring partitions, joins their leaves in the same way."""
        if self.leaves.npartitions == self.frame.npartitions:
            return None
        for reading in self.frame.find_operations(FusedIO):
            counts = list(map(len, reading._fusion_buckets))
            if (len(counts), sum(counts)) == (self.frame.npartitions, self.leaves.npartitions):
                numbers = iter(self.leaves.numbers)
                joined = tuple(sum(itertools.islice(numbers, count), ()) for count in counts)
                return _Groups(self.frame, _Leaves(joined), self.outcome)
        return None

    def _task(self, name: Any, index: int) -> Any:
        if self.leaves.npartitions != self.frame.npartitions:
            # Fails only if run, as Dask also builds graphs that it never runs.
            return Task(name, _refuse)
        part, outcome = TaskRef((self.frame._name, index)), TaskRef((self.outcome._name, 0))
        return Task(name, _look_up, part, outcome, *self.leaves.numbers[index])


def _refuse() -> NoReturn:
    raise ValueError(_RECUT)


def _look_up(part: Part, outcome: Found, *leaves: int) -> Any:
    answers, digests = outcome
    ends = list(itertools.accumulate((answers.lengths[leaf] for leaf in leaves), initial=0))
    ranges = zip(leaves, itertools.pairwise(ends), strict=True)
    if ends[-1] != len(part.rows) or any(part.digest(*at) != digests[leaf] for leaf, at in ranges):
        raise ValueError(UNSTEADY)
    groups = np.concatenate([answers.values(leaf) for leaf in leaves])
    return pd.Series(part.placed(groups), part.rows.index, name=_NAME, copy=False)
