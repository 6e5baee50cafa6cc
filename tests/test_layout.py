"""The folders of csrc/ and of spencer/ are the architecture, so their uses must run one way."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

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
    "split",
    "thin",
    "order",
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


PACKAGE = CSRC.with_name("spencer")
# Each may use those before it. The compiled modules and _embedding come first, and use none.
PARTS = [
    "_inputs",
    "jss",
    "_tables",
    "_coloring",
    "_groups",
    "_reports",
    "_files",
    "plot",
    "sklearn",
    "dask",
    "_cli",
]


def imports(path):
    """The modules of the package that a file takes names from, with those names."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "spencer":
            yield from (([alias.name], []) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("spencer."):
            yield node.module.split(".")[1:], [alias.name for alias in node.names]


@pytest.mark.parametrize("part", PARTS)
def test_a_package_uses_only_what_earlier_ones_export(part):
    paths = [*PACKAGE.glob(f"{part}/*.py"), *PACKAGE.glob(f"{part}.py")]
    assert paths
    for path in paths:
        for (used, *within), names in imports(path):
            if used != part and used in PARTS:
                assert PARTS.index(used) < PARTS.index(part), f"{path} uses {used}"
                assert not within, f"{path} reaches into {used}"
                exported = (
                    [name for _, own in imports(PACKAGE / used / "__init__.py") for name in own]
                    if names
                    else []
                )
                assert set(names) <= set(exported), f"{path} takes {names} from {used}"


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(PARTS)


def test_the_unbuilt_source_says_why_it_cannot_be_imported(tmp_path):
    (tmp_path / "spencer").mkdir()
    shutil.copy(CSRC.parent / "spencer" / "__init__.py", tmp_path / "spencer")
    command = [sys.executable, "-c", "import sys; sys.path.insert(0, '.'); import spencer"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "without its compiled core" in done.stderr
