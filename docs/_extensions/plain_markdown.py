"""Lets the pages be plain Markdown, which reads the same in the repository and on the site.

The sidebar comes from the setting `navigation`, so no page holds a toctree. A file or folder
outside docs/ that a page links to gets a page of its own, which shows its text. A full name
in code, such as `spencer.split`, becomes a link to the reference.
"""

import html
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from pygments.lexers import find_lexer_class_for_filename
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

_UPWARD_LINK = re.compile(r"\]\((\.\./[^)#\s]*)[^)]*\)")


def _outside_target(app: Sphinx, page: str, link: re.Match[str]) -> Path | None:
    """What a link of this page leads to, unless that lies within docs/."""
    target = (app.env.doc2path(page).parent / link[1]).resolve()
    return None if target.is_relative_to(app.srcdir) else target


def _in_repository(app: Sphinx, path: Path) -> str:
    return Path(os.path.relpath(path, app.srcdir.parent)).as_posix()


def _redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    def redirected(link: re.Match[str]) -> str:
        target = _outside_target(app, page, link)
        if target is None:
            return link[0]
        if not target.exists():
            logging.getLogger(__name__).warning("%s does not exist", link[1], location=page)
        address = app.builder.get_relative_uri(page, f"source/{_in_repository(app, target)}")
        return f"](site:{address})"

    source[0] = _UPWARD_LINK.sub(redirected, source[0])


def _listing(app: Sphinx, target: Path) -> str:
    """The HTML of a file, or of the files in a folder that are written in a known language."""
    parts = [f"<h1>{html.escape(_in_repository(app, target))}</h1>"]
    for path in sorted(target.iterdir()) if target.is_dir() else [target]:
        lexer = find_lexer_class_for_filename(path.name)
        if path == target or (lexer and path.is_file()):
            text, language = path.read_text("utf-8"), lexer.aliases[0] if lexer else "text"
            parts += [f"<h2>{html.escape(path.name)}</h2>"] if path != target else []
            parts.append(app.builder.highlighter.highlight_block(text, language, force=True))
    return "\n".join(parts)


def _source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    targets = {
        _outside_target(app, page, link)
        for page in app.env.found_docs
        for link in _UPWARD_LINK.finditer(app.env.doc2path(page).read_text("utf-8"))
    }
    for target in targets:
        if target and target.exists():
            name = _in_repository(app, target)
            yield f"source/{name}", {"title": name, "body": _listing(app, target)}, "page.html"


def _link_names(app: Sphinx, tree: nodes.document) -> None:
    """A name that the reference lacks stays plain code."""
    for code in list(tree.findall(nodes.literal)):
        name = code.astext()
        if isinstance(code.parent, nodes.paragraph) and re.fullmatch(r"spencer(\.\w+)+", name):
            link = pending_xref("", refdomain="py", reftype="obj", reftarget=name)
            code.parent.replace(code, link)
            link += code


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for caption, pages in app.config.navigation.items():
            options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
            source[0] += "\n".join(["\n", "```{toctree}", *options, "", *pages, "```"])


def _add_site_scheme(app: Sphinx, config: Config) -> None:
    """MyST takes any address without a scheme for a source page, and these have no source."""
    config.myst_url_schemes = {**config.myst_url_schemes, "site": "{{path}}"}


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("navigation", {}, "env")
    app.connect("config-inited", _add_site_scheme)
    app.connect("source-read", _redirect_links)
    app.connect("source-read", _add_navigation)
    app.connect("doctree-read", _link_names)
    app.connect("html-collect-pages", _source_pages)
    return {"parallel_read_safe": True}
