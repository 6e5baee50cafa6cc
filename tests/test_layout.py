"""The folders of csrc/ are its architecture, so includes must run one way."""

import graphlib
import re
from pathlib import Path

CSRC = Path(__file__).resolve().parents[1] / "csrc"
LAYERS = [
    "include",
    "runtime",
    "kernels",
    "matrix",
    "search",
    "engines",
    "bounds",
    "plan",
    "round",
    "",
]
INCLUDES = {
    path.relative_to(CSRC).as_posix(): [
        "include/spencer.h" if name == "spencer.h" else name
        for name in re.findall(r'#include "(.*)"', path.read_text(encoding="utf-8"))
    ]
    for path in CSRC.rglob("*.[ch]")
}


def layer(name):
    return LAYERS.index(name.rpartition("/")[0].partition("/")[0])


def test_a_folder_includes_only_earlier_ones_and_by_path():
    pairs = [(name, header) for name, headers in INCLUDES.items() for header in headers]
    assert len(pairs) > 50
    assert [pair for pair in pairs if pair[1] not in INCLUDES] == []
    assert [(name, header) for name, header in pairs if layer(header) > layer(name)] == []


def test_an_engine_keeps_its_parts_to_itself():
    for name, headers in INCLUDES.items():
        for header in headers:
            if header.count("/") > 1:
                assert Path(header).parent == Path(name).parent, f"{name} includes {header}"


def test_no_files_depend_on_each_other_in_a_circle():
    """A header counts as one with the source file of its name."""
    graph = {}
    for name, headers in INCLUDES.items():
        graph.setdefault(name[:-2], set()).update({header[:-2] for header in headers} - {name[:-2]})
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
