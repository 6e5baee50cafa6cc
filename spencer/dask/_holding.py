"""Keeps Dask's optimizer from changing the steps that lead to a frame's rows.

A row's group is looked up by its position. So every pass must cut the same rows into the same
partitions, and a mask such as `groups == 1` must meet the rows that it was made for. But the
optimizer assumes that a mask depends on each row alone: it moves `frame[mask]` before a filter,
cast, sort or merge, and computes the mask from that step's input. It also drops columns early,
which changes where joined files and sorted frames are cut.

It does neither to a step that two filters read in full. So each step is given two filters that keep
every row, which are called holds. Dask has no public way to add an expression, so tests check these
against its optimizer.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from dask.dataframe.dask_expr import _expr as steps
from dask.dataframe.dask_expr._concat import Concat
from dask.dataframe.dask_expr._repartition import Repartition
from dask.dataframe.dask_expr.io import IO
from dask.task_spec import Task

from spencer.dask._digests import Part


class Aside(steps.Expr):  # type: ignore[misc]
    """An operand that has no rows and no tasks."""

    ndim = 0
    _meta = None

    def _divisions(self) -> tuple[None, ...]:
        return (None, None)

    def _layer(self) -> dict[Any, Any]:
        return {}


class Follower(steps.Blockwise):  # type: ignore[misc]
    """A step of ours, with the rows and the partitions of its first operand."""

    @functools.cached_property
    def _meta(self) -> Any:
        return self.frame._meta

    def _divisions(self) -> Any:
        return self.frame.divisions

    def _broadcast_dep(self, dep: Any) -> bool:
        return bool(dep.ndim == 0)

    def _simplify_up(self, parent: Any, dependents: Any) -> None:
        return None

    def __dask_graph__(self) -> Any:
        """Older releases of Dask ask a foreign step for its graph before they lower it."""
        return steps.Expr.__dask_graph__(self.lower_completely())


class Hold(Follower, steps.Filter):  # type: ignore[misc]
    """A filter that keeps every row. Its predicate is just 0 or 1, so that Dask does not merge the
    two holds of a step.
    """

    _filter_passthrough = False

    @staticmethod
    def operation(part: Any, _: int) -> Any:
        return part


class Held(Follower):
    """Gives a `Part` for each partition, and depends on all the holds, so that Dask keeps them.

    Holds that have the frame's partitions are further operands, after `_parameters`, and Dask fuses
    them into one task with their steps. The others are in `aside`, and are never computed.
    """

    _parameters = ["frame", "aside", "witnesses", "has_picks"]  # noqa: RUF012 (Dask reads this)

    def _simplify_down(self) -> Any:
        """Also holds partition 0 of each step, if that is the only one. For `head`, Dask copies the
        frame's steps for that partition but not a mask's, and the copies must be held too.
        """
        if self.has_picks or self.npartitions > 1:
            return None
        picks = (steps.Partitions(own, [0]) for own in self._aligned)
        return self.substitute_parameters({"aside": Aside(self.aside, *picks), "has_picks": True})

    @property
    def _aligned(self) -> list[Any]:
        return [self.frame, *self.operands[len(self._parameters) :]]

    def _task(self, name: Any, index: int) -> Any:
        holds = (self._blockwise_arg(hold, index) for hold in self._aligned)
        return Task(name, _part, self.witnesses, *holds)


def _part(witnesses: int, rows: Any, *held: Any) -> Part:
    return Part.of(rows, held[:witnesses])


def hold(frame: Any) -> Any:
    """The `Held` expression of a Dask data frame."""
    top = frame.expr
    lineage = [step for step in _walk(top, _inputs) if step.ndim and not isinstance(step, Follower)]
    if is_row_by_row(top):  # then no row depends on which columns are read
        lineage = [step for step in lineage if not isinstance(step, IO | steps.Projection)]
    aligned = {step._name for step in _walk(top, _aligned_inputs)}
    witnesses = [] if all(map(_keeps_order, lineage)) else _witnesses(top)
    return Held(
        Hold(top, 0),
        Aside(*_holds(step for step in lineage if step._name not in aligned)),
        len(witnesses),
        False,
        *(Hold(step, 0) for step in witnesses),
        Hold(top, 1),
        *_holds(step for step in lineage if step._name in aligned),
    )


def _holds(lineage: Iterable[Any]) -> Iterator[Any]:
    for step in lineage:
        yield from (Hold(step, 0), Hold(step, 1))
        # For `len` and `index`, Dask copies a filter onto the index, however many read it.
        if isinstance(step, steps.Filter | steps.FilterAlign) and hasattr(step._meta, "index"):
            yield from (Hold(step.index, 0), Hold(step.index, 1))


def is_row_by_row(top: Any) -> bool:
    """Whether the rows are the same if Dask joins neighboring partitions as it reads them."""
    plain = IO | Aside | Follower | steps.Elemwise | steps.Filter | steps.DropnaFrame
    placed = steps.ResetIndex | steps.Index | steps.Split
    return all(
        isinstance(step, plain | steps._DelayedExpr) and not isinstance(step, placed)
        for step in _walk(top, _inputs)
    )


def _keeps_order(step: Any) -> bool:
    """Whether a step is known to keep the order of rows. Others may shuffle, which gives a
    partition's rows in the order of their arrival.
    """
    return isinstance(step, IO | steps.Blockwise | steps.Partitions | Repartition | Concat)


def _witnesses(top: Any) -> list[Any]:
    """Earlier steps whose other columns may tell apart rows that are equal in the frame. The first
    of them has the same rows as the frame.
    """
    line = _walk(top, lambda step: _aligned_inputs(step)[:1])
    return [step for step in line if not isinstance(step, steps.Elemwise | Follower)]


def _inputs(step: Any) -> list[Any]:
    return [] if isinstance(step, IO) else list(step.dependencies())


def _aligned_inputs(step: Any) -> list[Any]:
    """The inputs whose partitions match the step's one to one."""
    inputs = _inputs(step) if isinstance(step, steps.Blockwise) else []
    return [own for own in inputs if own.ndim and own.npartitions == step.npartitions]


def _walk(top: Any, inputs: Callable[[Any], list[Any]]) -> Iterator[Any]:
    waiting, seen = [top], set()
    while waiting:
        step = waiting.pop()
        if step._name not in seen:
            seen.add(step._name)
            yield step
            waiting += inputs(step)
