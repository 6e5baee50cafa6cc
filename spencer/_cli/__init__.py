"""The `spencer` command: _arguments parses, _commands and _split_table work, _output writes."""

from spencer._cli._main import main

__all__ = ["main"]
