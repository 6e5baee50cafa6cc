"""Fits autodoc to spencer's docstrings, and checks that the reference has every public name.

The docstrings have numpydoc's sections without its types, and are written to be read in a terminal.
The entries under Parameters are already a definition list of reStructuredText, so only the headings
and the formulas need a change.
"""

import importlib
import inspect
import re
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)
_MARKUP = r"^ *>>> .*(?:\n.+)*|``[^`]+``|`[^`]+`|\B\*\w[\w ]*\b\*\B"  # examples, code, emphasis
_MARKUP_OR_SIGN = re.compile(rf"({_MARKUP})|([|*])", re.MULTILINE)


def _to_restructured_text(
    app: Sphinx, kind: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    # Any other | or * belongs to a formula, such as max|A @ x|, and must be escaped.
    text = _MARKUP_OR_SIGN.sub(lambda found: found[1] or "\\" + found[2], "\n".join(lines))
    lines[:] = _HEADING.sub(r".. rubric:: \1\n", text).split("\n")


def _is_skipped(app: Sphinx, kind: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A class lists its attributes in its docstring, so only spencer's own methods get entries."""
    if skip or kind == "module":
        return skip
    home = getattr(member, "__module__", None) or ""
    return not (inspect.isroutine(member) and home.startswith("spencer"))


def _check_coverage(app: Sphinx, env: BuildEnvironment) -> None:
    for module in app.config.public_modules:
        for name in importlib.import_module(module).__all__:
            if f"{module}.{name}" not in env.domains["py"].objects:
                logging.getLogger(__name__).warning("docs/reference/ lacks %s.%s", module, name)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("public_modules", [], "env")
    app.connect("autodoc-process-docstring", _to_restructured_text)
    app.connect("autodoc-skip-member", _is_skipped)
    app.connect("env-check-consistency", _check_coverage)
    return {"parallel_read_safe": True}
