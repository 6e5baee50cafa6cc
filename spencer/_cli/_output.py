"""Writes results whole or not at all, and never over an input by accident."""

import argparse
import contextlib
import errno
import importlib
import io
import json
import math
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spencer._files import is_windows
from spencer._reports import printable

JSON_VERSION = 1
_PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_IMAGES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PAGES = (".html", ".htm")


def tell(message: str) -> None:
    if sys.stderr is not None:
        with _noticing_closed_pipe():
            print(printable(message), file=sys.stderr, flush=True)


def is_terminal(stream: Any) -> bool:
    return stream is not None and bool(stream.isatty())


def check_outputs(
    inputs: Sequence[str], output: str | None, plot: str | None, report: str | None = None
) -> None:
    """Refuses, before the search starts, outputs that cannot be written or that are an input."""
    for option, path, endings in (("--plot", plot, _IMAGES), ("--report", report, _PAGES)):
        if path is not None and Path(path).suffix.lower() not in endings:
            raise ValueError(f"{option} {path}: the name must end in {', '.join(endings)}")
        if path and output and os.path.realpath(output) == os.path.realpath(path):
            raise ValueError(f"-o and {option} both name {path}")
    if plot is not None:
        _use_matplotlib()
    for path in (output, plot, report):
        if path is None or path == "-":
            continue
        if any(_is_input(path, name) for name in inputs):
            raise ValueError(f"{path}: this is the input; choose another name for the output")
        if os.path.isdir(path) or not os.path.basename(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), path)
        if not _is_device(path):
            with _draft(path), _noticing_lock(path):
                if is_windows() and os.path.exists(path):
                    open(path, "r+b").close()  # fails while a spreadsheet has it open


def save(arguments: argparse.Namespace, path: str | None, content: str | bytes, what: str) -> None:
    """Writes a file, and adds it to those that the command lists when it ends."""
    write(path, content)
    if path not in (None, "-"):
        arguments.written.append(f"{path}: {what}")


def write(path: str | None, content: str | bytes) -> None:
    """Writes to the path, or else to standard output. A name such as x.gz is compressed."""
    if path is None or path == "-":
        with _blaming("standard output"), _noticing_closed_pipe():
            _write_standard_output(content)
        return
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    if packer := _PACKERS.get(Path(path).suffix.lower()):
        data = importlib.import_module(packer).compress(data)
    if _is_device(path):
        with _blaming(path), open(path, "ab") as stream:
            stream.write(data)
        return
    with _draft(path) as draft:
        with open(draft, "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if os.path.exists(path):
            shutil.copymode(path, draft)
        with _noticing_lock(path):
            os.replace(draft, os.path.realpath(path))


def json_text(fields: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(plain, value))
        if isinstance(value, float) and not math.isfinite(value):
            return None  # JSON has no infinity
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    return json.dumps(plain({"format_version": JSON_VERSION} | fields)) + "\n"


def npy(array: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def image(path: str, draw: Callable[[], Any]) -> bytes:
    """The plot whose axes `draw` returns, in the format that the path's extension names."""
    from matplotlib import pyplot

    figure, stream = draw().figure, io.BytesIO()
    figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=110)
    pyplot.close(figure)
    return stream.getvalue()


def _use_matplotlib() -> None:
    try:
        import matplotlib
    except ImportError:
        raise ImportError(
            '--plot needs matplotlib: pip install "spencer-discrepancy[plot]"'
        ) from None
    matplotlib.use("agg")


def _write_standard_output(content: str | bytes) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "closed")
    if is_terminal(sys.stdout):
        text = content if isinstance(content, str) else content.decode("utf-8", "replace")
        content = printable(text).encode(sys.stdout.encoding, "backslashreplace")
    elif isinstance(content, str):
        # What goes to a file or a pipe must not depend on the locale.
        content = content.encode("utf-8", "backslashreplace")
    rest = memoryview(content)
    while rest:  # an unbuffered stream may take only a part
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.flush()


def _is_device(path: str) -> bool:
    """A pipe, a terminal or an open descriptor, which is written to and not replaced."""
    is_descriptor = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/"))
    return is_descriptor or (os.path.exists(path) and not os.path.isfile(path))


def _is_input(path: str, name: str) -> bool:
    try:
        known = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(name)
        if not known.st_ino:  # some network drives give every file the number 0
            return os.path.realpath(path) == os.path.realpath(name)
        return os.path.isfile(path) and os.path.samestat(os.stat(path), known)
    except (OSError, AttributeError):
        return False


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Makes an error of the system name this file, and not a temporary one or none."""
    try:
        yield
    except OSError as error:
        error.filename = name
        raise


@contextlib.contextmanager
def _noticing_closed_pipe() -> Iterator[None]:
    """Windows reports a pipe that nobody reads any more as an invalid argument."""
    try:
        yield
    except OSError as error:
        if is_windows() and error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise


@contextlib.contextmanager
def _noticing_lock(path: str) -> Iterator[None]:
    """Windows does not replace a file that is open, and says only that access is denied."""
    try:
        yield
    except PermissionError:
        if is_windows():
            cause = "cannot be replaced; if another program has it open, close it there"
            raise PermissionError(errno.EACCES, cause, path) from None
        raise


@contextlib.contextmanager
def _draft(path: str) -> Iterator[Path]:
    """An empty file in the folder of `path`, removed afterwards unless it was renamed."""
    draft = Path(os.path.realpath(path)).with_name(f".spencer-{secrets.token_hex(8)}.tmp")
    with _blaming(path):
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
