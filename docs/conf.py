"""Sphinx's settings for the site that `make docs` builds. It documents the installed package."""

import sys
from pathlib import Path

import spencer

sys.path.append(str(Path(__file__).with_name("_extensions")))

project = "spencer"
version = release = spencer.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "c_header",
    "docstrings",
    "plain_markdown",
]

# The sidebar: each caption, and the pages under it. "self" is the first page.
navigation = {
    "": ["Start here <self>"],
    "Guides": [
        "splitting",
        "trials",
        "reports",
        "sampling",
        "selecting",
        "coloring",
        "dask",
        "command-line",
        "files",
        "embedding",
    ],
    "Background": ["discrepancy", "methods", "paper", "benchmarks"],
    "The project": ["platforms", "contributing"],
    "Reference": [
        "Overview <reference/index>",
        "reference/rows",
        "reference/reports",
        "reference/coloring",
        "reference/files",
        "reference/sklearn",
        "reference/dask",
        "reference/plot",
        "reference/jss",
        "reference/c",
    ],
}

# The build warns of any name in these modules' __all__ that the reference lacks.
public_modules = ["spencer", "spencer.dask", "spencer.jss", "spencer.plot", "spencer.sklearn"]

myst_heading_anchors = 6  # GitHub's anchors, at every depth
smartquotes = False  # "auto" and --seed must read as they are typed
default_role = "py:obj"  # `name` in a docstring is code, and a link if the reference has it
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"  # most are Any, and the docstrings say more
autosummary_generate = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"spencer {version}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
