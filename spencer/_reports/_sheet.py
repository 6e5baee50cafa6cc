"""A report's content, before it is laid out as text or as a page."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


@dataclasses.dataclass(frozen=True)
class Line:
    """One feature's line of the report. Its arrays have an entry for each group that is shown."""

    level: str  # empty if the feature is the column itself
    cells: list[str]  # for each group, and then the gaps
    means: NDArray[np.float64]
    spell: Callable[[float], str] | None = None  # None for a share
    deviations: NDArray[np.float64] | None = None
    boxes: NDArray[np.float64] | None = None


@dataclasses.dataclass(frozen=True)
class Block:
    """The lines of one column, and how many more it has."""

    name: str
    lines: list[Line]
    hidden: int = 0


@dataclasses.dataclass(frozen=True)
class Sheet:
    """A whole report. Names are as the user gave them, so each layout must escape them."""

    verdict: str
    groups: list[str]
    sizes: list[str]
    blocks: list[Block]
    notes: list[str]

    def rows(self) -> list[tuple[str, bool, list[str]]]:
        """The table below its head: a name, whether it is a level of the one above, and cells."""
        rows = [("rows", False, self.sizes)]
        for block in self.blocks:
            first, *others = block.lines
            if not others:
                name = block.name + f": {first.level}" * bool(first.level)
                rows.append(
                    (name + f" (+{block.hidden:,})" * bool(block.hidden), False, first.cells)
                )
                continue
            rows.append((block.name, False, [] if first.level else first.cells))
            rows += [(line.level, True, line.cells) for line in block.lines if line.level]
            if block.hidden:
                rows.append((f"and {block.hidden:,} more", True, []))
        return rows

    @property
    def heads(self) -> list[str]:
        return [*self.groups, "difference", "by chance"]
