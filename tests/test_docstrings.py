"""Every public function, class and method has the sections of the reference, and its example runs.

The names come from each public module's __all__, so a new one is held to this at once.
"""

import ast
import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import spencer

# What a module needs beyond NumPy and SciPy.
NEEDS = {
    "spencer.dask": "dask.dataframe",
    "spencer.plot": "matplotlib",
    "spencer.sklearn": "sklearn",
}
MODULES = ["spencer"] + [
    f"spencer.{found.name}"
    for found in pkgutil.iter_modules(spencer.__path__)
    if found.name[0] != "_"
]


def own_members(cls):
    """The public members that a class has from spencer, and not from another library's class."""
    bases = [base for base in cls.__mro__ if base.__module__.startswith("spencer")]
    names = {name for base in bases for name in vars(base) if name[0] != "_"}
    members = {name: getattr(cls, name) for name in sorted(names)}
    # scikit-learn adds methods of its own to each subclass.
    return {
        name: member
        for name, member in members.items()
        if not (is_method(member) and member.__module__.startswith("sklearn"))
    }


def is_method(member):
    return callable(member) and inspect.isroutine(member)


def public_objects():
    for module_name in MODULES:
        try:
            module = importlib.import_module(module_name)
        except ImportError:
            if module_name not in NEEDS:
                raise
            yield pytest.param(module_name, None, id=module_name)  # which `sections` skips
            continue
        for name in module.__all__:
            found = getattr(module, name)
            if callable(found):
                yield pytest.param(module_name, found, id=f"{module_name}.{name}")
            for key, member in own_members(found).items() if inspect.isclass(found) else ():
                if is_method(member):
                    yield pytest.param(module_name, member, id=f"{module_name}.{name}.{key}")


each_public_object = pytest.mark.parametrize(("module", "found"), list(public_objects()))


def sections(module, found):
    """The text under each heading of a docstring."""
    if module in NEEDS:
        pytest.importorskip(NEEDS[module])
    summary, *rest = re.split(r"\n\n(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(found.__doc__ or ""))
    assert summary, "there is no docstring"
    return dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section):
    """The names that a section describes. Each line of names must have indented text below it."""
    heads = re.findall(r"^(\S.*)\n {4}\S", section, re.MULTILINE)
    assert heads == re.findall(r"^\S.*", section, re.MULTILINE)
    return [name.lstrip("*") for head in heads for name in head.partition(" : ")[0].split(", ")]


def stub_of(found):
    """The definition of a compiled class or method in its module's stub; None if it is Python."""
    stub = Path(spencer.__path__[0]).parent / (found.__module__.replace(".", "/") + ".pyi")
    if not stub.exists():
        return None
    node = ast.parse(stub.read_text(encoding="utf-8"))
    for name in found.__qualname__.split(".") + ["__init__"] * inspect.isclass(found):
        node = next(child for child in node.body if getattr(child, "name", None) == name)
    return node


def arguments(found):
    if stub := stub_of(found):
        names = [node.arg for node in ast.walk(stub.args) if isinstance(node, ast.arg)]
    else:
        names = inspect.signature(found).parameters
    return [name for name in names if name not in ("self", "cls")]


def returns_nothing(found):
    if stub := stub_of(found):
        return ast.unparse(stub.returns) == "None"
    return inspect.signature(found).return_annotation is None


@each_public_object
def test_parameters_are_those_of_the_signature(module, found):
    parts = sections(module, found)
    if dataclasses.is_dataclass(found) and "Parameters" not in parts:
        return  # a result, which callers do not make; its fields are tested as attributes
    assert sorted(entries(parts.get("Parameters", ""))) == sorted(arguments(found))


@each_public_object
def test_the_result_is_described(module, found):
    parts = sections(module, found)
    if not inspect.isclass(found):
        assert "Returns" in parts or returns_nothing(found)
        return
    names = {name for name, member in own_members(found).items() if not is_method(member)}
    names |= {name for name in getattr(found, "__dataclass_fields__", ()) if name[0] != "_"}
    described = set(entries(parts.get("Attributes", "")))
    assert names <= described | set(entries(parts.get("Parameters", "")))
    assert described <= names | set(arguments(found))


@each_public_object
def test_the_example_runs(module, found, tmp_path, monkeypatch):
    text = sections(module, found).get("Examples", "")
    monkeypatch.chdir(tmp_path)
    if module == "spencer.plot":
        pyplot = importlib.import_module("matplotlib.pyplot")
        pyplot.switch_backend("agg")
    # Only what docs/reference/index.md tells the reader to import.
    test = doctest.DocTestParser().get_doctest(
        text, {"np": np, "spencer": spencer}, module, None, 0
    )
    assert test.examples
    report = []
    results = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        test, out=report.append
    )
    if module == "spencer.plot":
        pyplot.close("all")
    assert not results.failed, "".join(report)
