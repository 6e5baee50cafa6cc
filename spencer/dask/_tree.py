"""What a split and a coloring share: a tree of tasks, its seeds, and the answers that climb it."""

import dataclasses
import uuid
from collections.abc import Sequence
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from spencer._inputs import check_budget, check_flag

_FAN_IN = 8


def climb(blocks: Sequence[Any], merge: Any, start: Any = None) -> Any:
    """The delayed root of a tree over the delayed blocks of one collection.

    Each node is merge(its children), and each leaf is a block or else start(block, its number).
    The tasks are written as one layer, since `dask.delayed` would copy the graph for each of them.
    """
    name = f"settle-{uuid.uuid4().hex}"
    tasks: dict[tuple[str, int], Any] = {}

    def add(function: Any, *arguments: Any) -> Any:
        key = (name, len(tasks))
        tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    nodes = [TaskRef(block.key) for block in blocks]
    nodes = [add(start, node, number) for number, node in enumerate(nodes)] if start else nodes
    while len(nodes) > 1 or not tasks:
        families = np.array_split(np.arange(len(nodes)), -(-len(nodes) // _FAN_IN))
        nodes = [add(merge, List(*(nodes[at] for at in family))) for family in families]
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=blocks[:1])
    return Delayed(nodes[0].key, graph, layer=name)


def generator(seed: int, first: int, count: int) -> np.random.Generator:
    """The random numbers of the task for `count` blocks from `first` on. They are the same wherever
    and however often it runs.
    """
    return np.random.default_rng([seed, first, count])


def check_options(effort: Any, persist: Any) -> None:
    if isinstance(effort, float) and effort == np.inf:
        raise ValueError("on Dask, effort must be finite, since there is no time limit")
    check_budget(effort, None, None)
    check_flag(persist, "persist")


def kept(answers: Any, persist: bool) -> Any:
    """With `persist`, waits for the delayed answers, and leaves them on the workers."""
    if persist:
        answers = answers.persist()
        dask.delayed(bool)(answers).compute()
    return answers


@dataclasses.dataclass(frozen=True)
class Answers:
    """Each row's group, or each column's sign, in consecutive blocks, packed into bits."""

    first: int  # the number of the first block
    lengths: list[int]
    blocks: list[NDArray[np.uint8]]  # one row of packed bits for each binary digit

    @classmethod
    def of(cls, number: int, values: NDArray[Any], count: int) -> "Answers":
        """For one block, whose values are below `count`."""
        return cls(number, [len(values)], [_pack(values, (count - 1).bit_length())])

    @classmethod
    def join(cls, parts: Sequence["Answers"]) -> "Answers":
        lengths = [length for part in parts for length in part.lengths]
        return cls(parts[0].first, lengths, [block for part in parts for block in part.blocks])

    @property
    def length(self) -> int:
        return sum(self.lengths)

    def between(self, start: int, stop: int) -> NDArray[np.int64]:
        ends = np.cumsum(self.lengths, dtype=np.int64)
        first, last = np.searchsorted(ends, [start, stop - 1], side="right")
        values = [self.values(at) for at in range(first, last + 1)] if start < stop else []
        skipped = start - int(ends[first - 1]) if first else start
        return np.concatenate([np.empty(0, np.int64), *values])[skipped:][: stop - start]

    def changed(self, places: NDArray[Any], values: NDArray[Any]) -> "Answers":
        blocks, ends = list(self.blocks), np.cumsum(self.lengths, dtype=np.int64)
        homes = np.searchsorted(ends, places, side="right")
        for at in np.unique(homes).tolist():
            own = self.values(at)
            own[places[homes == at] - (ends[at] - len(own))] = values[homes == at]
            blocks[at] = _pack(own, len(blocks[at]))
        return dataclasses.replace(self, blocks=blocks)

    def values(self, at: int) -> NDArray[np.int64]:
        values = np.zeros(self.lengths[at], np.int64)
        for bits in self.blocks[at][::-1]:
            values *= 2
            values += np.unpackbits(bits, count=len(values))
        return values


def joined_places(answers: Sequence[Answers], places: Sequence[NDArray[Any]]) -> NDArray[np.int64]:
    """Turns positions within each of the answers into positions within `Answers.join` of them."""
    starts = np.cumsum([0, *(part.length for part in answers)], dtype=np.int64)
    return np.concatenate([own + start for own, start in zip(places, starts, strict=False)])


def _pack(values: NDArray[Any], digits: int) -> NDArray[np.uint8]:
    return np.array([np.packbits(values >> digit & 1) for digit in range(digits)], np.uint8)
