"""The `spencer` command.

_arguments parses the options, and _input and _rows read the files. _commands holds the commands on
matrices, and each command on tables has a file such as _split_table. _output writes the results.
"""

from spencer._cli._main import main

__all__ = ["main"]
