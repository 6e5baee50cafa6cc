"""Finds the classes that some group lacks, and words the warning about them."""

import numpy as np
from numpy.typing import NDArray

from spencer._splitting._problem import membership
from spencer._tables._features import Labels, label_matrix

_MOST_NAMED = 8


def lost_classes(classes: list[Labels], folds: NDArray[np.intp]) -> str | None:
    """A sentence that names them, the largest first, or None if there are none."""
    if not classes:
        return None
    sizes = np.bincount(folds)
    held = (membership(folds) @ label_matrix(classes, len(folds))).tocsc()
    names = [name for labels in classes for name in labels.names]
    rows, reached = np.concatenate([labels.counts for labels in classes]), np.diff(held.indptr)
    lost = [
        (int(rows[at]), names[at], int(reached[at]))
        for at in np.flatnonzero((reached > 0) & (reached < len(sizes))).tolist()
    ]
    ends = np.cumsum([len(labels.counts) for labels in classes]).tolist()
    for labels, end in zip(classes, ends, strict=True):
        if labels.other_side:
            stored = slice(held.indptr[end - 1], held.indptr[end])
            full = int((held.data[stored] == sizes[held.indices[stored]]).sum())
            if 0 < full < len(sizes):
                lost.append((len(folds) - len(labels.rows), labels.other_side, len(sizes) - full))
    return name_lost(lost, len(sizes))


def name_lost(lost: list[tuple[int, str, int]], count: int) -> str | None:
    """Each entry is a class's rows, its name, and how many of the `count` groups it reaches."""
    if not lost:
        return None
    lost = sorted(lost, key=lambda entry: -entry[0])
    listed = ", ".join(
        f"{name!r} ({rows} row{'s' * (rows > 1)}, in {groups})"
        for rows, name, groups in lost[:_MOST_NAMED]
    )
    more = f", and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
    subject = "a class does" if len(lost) == 1 else f"{len(lost)} classes do"
    return f"{subject} not reach all {count} groups: {listed}{more}"
