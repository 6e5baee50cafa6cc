"""The directive `c-header`, which describes a C header's declarations by their comments.

    .. c-header:: path/to/header.h
       :kinds: struct type

The kinds are function, struct, type, enum and macro. A comment belongs to the declaration that
follows it, or to the one whose line it ends, and is reStructuredText. This is no C parser: it knows
the few forms that spencer.h uses, and any other form, or a missing comment, fails the build.
"""

import dataclasses
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

_COMMENT = r"/\*(?:(?!\*/).)*\*/"
# The forms of declaration, in the order in which they are tried.
_IN_FILE = {
    "skipped": r'\#ifndef (\w+)\n\#define \1\n|\#(?!define)[^\n]*|extern "C" \{|\}',
    "macro": r"\#define (?P<signature>\w+)(?P<value>[^\n]*)",
    "enum": r"typedef enum (?P<signature>\w+) \{(?P<body>.*?)\} \w+;",
    "struct": r"typedef struct (?P<signature>\w+) (?:\{(?P<body>.*?)\} )?\w+;",
    "type": r"typedef (?P<signature>[^;{]+);",
    "function": r"(?:SPENCER_API|static inline) (?P<signature>[^;{]+)(?:;|\{.*?\n\})",
}
_IN_BODY = {
    "enum": {"enumerator": r"(?P<signature>\w+ = \d+),?"},
    "struct": {"member": r"(?P<signature>[\w *,]+);"},
}
_CODE_OR_SIGN = re.compile(r"`([^`]+)`|\b((?:spencer|SPENCER)_\w+)|([|*])")


@dataclasses.dataclass(frozen=True)
class Declaration:
    kind: str  # as Sphinx's C domain calls it
    signature: str
    comment: str
    value: str  # of a macro
    members: list["Declaration"]


def _declarations(text: str, forms: dict[str, str]) -> Iterator[Declaration]:
    comment = ""
    while text := text.lstrip():
        if found := re.match(_COMMENT, text, re.DOTALL):
            comment, text = found[0], text[found.end() :]
            continue
        for kind, form in forms.items():  # noqa: B007 (the one that matched is used below)
            if found := re.match(rf"(?:{form})(?: *(?P<remark>{_COMMENT}))?", text, re.DOTALL):
                break
        else:
            raise ValueError(f"c-header cannot read {text.splitlines()[0]!r}")
        parts = found.groupdict("")
        if kind != "skipped":
            yield Declaration(
                kind,
                " ".join(parts["signature"].split()),
                _without_marks(parts["remark"] or comment),
                parts.get("value", "").strip(),
                list(_declarations(parts.get("body", ""), _IN_BODY.get(kind, {}))),
            )
        comment, text = "", text[found.end() :]


def _without_marks(comment: str) -> str:
    return re.sub(r"\n *\* ?", "\n", comment[2:-2]).strip()


def _as_markup(found: re.Match[str]) -> str:
    code, name, sign = found.groups()
    return f"``{code}``" if code else f":c:data:`{name}`" if name else f"\\{sign}"


def _signatures(declaration: Declaration) -> list[str]:
    """One for each name, where fields share a line, as in `const void *offsets, *indices`."""
    if declaration.kind != "member":
        return [declaration.signature]
    first, *others = declaration.signature.split(", ")
    return [first, *(f"{first.rpartition(' ')[0]} {other}" for other in others)]


class CHeader(SphinxDirective):
    required_arguments = 1
    option_spec: ClassVar = {"kinds": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        path = Path(self.env.relfn2path(self.arguments[0])[1])
        self.env.note_dependency(path)
        # A macro may be defined in several branches of an #if. The first has the comment.
        first: dict[str, Declaration] = {}
        for declaration in _declarations(path.read_text("utf-8"), _IN_FILE):
            first.setdefault(declaration.signature, declaration)
        wanted = [found for found in first.values() if found.kind in self.options["kinds"].split()]
        return self.parse_text_to_nodes("".join(map(self._entry, wanted)))

    def _entry(self, declaration: Declaration) -> str:
        if not declaration.comment:
            logging.getLogger(__name__).warning(
                "%s has no comment", declaration.signature, location=self.get_location()
            )
        body = _CODE_OR_SIGN.sub(_as_markup, declaration.comment) + "\n\n"
        if re.fullmatch(r'[\d"].*', declaration.value):
            body += f"Its value is ``{declaration.value}``.\n\n"
        body += "".join(map(self._entry, declaration.members))
        head = "\n   ".join(_signatures(declaration))
        if declaration.kind in ("member", "enumerator"):
            head += "\n   :no-contents-entry:"
        return f".. c:{declaration.kind}:: {head}\n\n{textwrap.indent(body, '   ')}"


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("c-header", CHeader)
    return {"parallel_read_safe": True}
