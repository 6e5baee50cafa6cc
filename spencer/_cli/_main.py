"""Runs a command, and turns whatever stops it into one line and an exit status."""

import contextlib
import io
import math
import os
import sys
import warnings
from collections.abc import Sequence

from spencer._cli._arguments import parser
from spencer._cli._balance_table import balance
from spencer._cli._commands import check, color, demo
from spencer._cli._order_table import order
from spencer._cli._output import tell
from spencer._cli._sample_table import sample
from spencer._cli._split_table import split
from spencer._cli._thin_table import thin

_COMMANDS = {
    "color": color,
    "check": check,
    "split": split,
    "sample": sample,
    "thin": thin,
    "order": order,
    "balance": balance,
    "demo": demo,
}
# What a shell reports for a process that the signal has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
_MOST_FILES = 12


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"spencer: warning: {message}")
            return _run(argv)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        return _PIPE_CLOSED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}")
    except MemoryError:
        return _fail("out of memory")
    except (ValueError, ImportError) as error:
        return _fail(str(error))
    finally:
        _drop_unwritable_output()


def _run(argv: Sequence[str] | None) -> int:
    commands = parser()
    arguments = commands.parse_args(argv)
    if arguments.command is None:
        commands.print_help(sys.stderr)
        return 2
    if getattr(arguments, "effort", 1) == math.inf and arguments.time_limit in (None, math.inf):
        return _fail("--effort inf needs a --time-limit to end the search", 2)
    arguments.words, arguments.written = sys.argv[1:] if argv is None else list(argv), []
    _COMMANDS[arguments.command](arguments)
    if not getattr(arguments, "quiet", False):
        _tell_written(arguments.written)
    return 0


def _tell_written(files: list[str]) -> None:
    for file in files[:_MOST_FILES]:
        tell(f"spencer: wrote {file}")
    if len(files) > _MOST_FILES:
        tell(f"spencer: wrote {len(files):,} files in all")


def _fail(message: str, status: int = 1) -> int:
    with contextlib.suppress(OSError):
        tell(f"spencer: {' '.join(message.splitlines())}")
    return status


def _drop_unwritable_output() -> None:
    """Python flushes again as it exits, and would print a second complaint."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
