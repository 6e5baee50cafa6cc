"""The command: _arguments parses, _commands and the _table files work, _output writes."""

from spencer._cli._main import main

__all__ = ["main"]
