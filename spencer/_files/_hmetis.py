"""hMETIS hypergraphs: a row for each hyperedge, a column for each vertex. Weights are skipped."""

import numpy as np

from spencer._files._number_lines import content_line, is_natural, natural_lists
from spencer._files._scan import count_lines
from spencer._files._sets import incidence_of_lists
from spencer._files._source import Named, Source, counted, shown

_CODES = (0, 1, 10, 11)  # the ones digit announces weights of hyperedges, the tens of vertices


def fits_header(head: list[str], lines: int) -> bool:
    """Whether these words could be the header of an hMETIS file with so many more lines."""
    if len(head) not in (2, 3) or not all(map(is_natural, head)):
        return False
    edges, vertices, code = [*map(int, head), 0][:3]
    return code in _CODES and lines == edges + vertices * (code >= 10)


def read_hmetis(source: Source) -> Named:
    text = source.number_text()

    def error(cause: str, index: int) -> ValueError:
        line = content_line(text, index)
        return source.error(cause, line.number if line else count_lines(text))

    first = content_line(text, 0)
    head = first.tokens if first else []
    if len(head) not in (2, 3) or not all(map(is_natural, head)):
        found = shown(" ".join(head))
        raise error(f"expected the numbers of hyperedges and vertices, found {found}", 0)
    edges, vertices, code = [*map(int, head), 0][:3]
    if code not in _CODES:
        raise error(f"the format code is {code}; expected 0, 1, 10 or 11", 0)
    source.check_shape((edges, vertices), 2**62, first.number if first else None)

    values, offsets, bad = natural_lists(text)
    if bad:
        token = max(bad.tokens, key=lambda token: (not is_natural(token), len(token)))
        raise source.error(f"{shown(token)} is not a vertex number or a weight", bad.number)
    weights = vertices if code >= 10 else 0
    found_lines = len(offsets) - 2
    if found_lines != edges + weights:
        promise = counted(edges, "hyperedge")
        promise += f" and {counted(weights, 'vertex weight')}" if weights else ""
        start = "truncated: " if found_lines < edges + weights else ""
        cause = f"{start}the header promises {promise}, but is followed by"
        raise error(
            f"{cause} {counted(found_lines, 'line')}", 1 + min(found_lines, edges + weights)
        )
    crowded = np.diff(offsets[1 + edges :]) != 1
    if crowded.any():
        raise error("expected one vertex weight", 1 + edges + int(crowded.argmax()))

    pins, offsets = values[offsets[1] : offsets[1 + edges]], offsets[1 : 2 + edges] - offsets[1]
    if code % 10:
        pins, offsets = np.delete(pins, offsets[:-1]), offsets - np.arange(edges + 1)
    outside = (pins < 1) | (pins > vertices)
    if outside.any():
        at = outside.argmax()
        edge = int(np.searchsorted(offsets, at, "right"))
        raise error(f"vertex {pins[at]} is not in the range 1 to {vertices}", edge)
    source.check_shape((edges, vertices), len(values), first.number if first else None)
    if code:
        source.notes.append("the weights are not used: every vertex of a hyperedge counts as 1")
    return Named(incidence_of_lists(pins - 1, offsets, vertices))
