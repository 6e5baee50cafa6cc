"""The one place that opens, unpacks and decodes a file, and that words errors about it."""

import codecs
import contextlib
import dataclasses
import functools
import importlib
import io
import mmap
import os
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from spencer._arrays import MAX_DIMENSION
from spencer._files._options import Options

# Rows and columns take memory even when empty, so a file must hold entries to match its shape.
FREE_DIMENSIONS = 25_000_000
DIMENSIONS_PER_ENTRY = 8

Bytes = bytes | mmap.mmap

_LARGE_FILE = 1 << 24
_PACKINGS = {b"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P)": "bz2", b"\xfd7zXZ\0": "lzma"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FOREIGN = {
    b"PK\3\4": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0": "a MATLAB file",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclasses.dataclass(frozen=True)
class Named:
    """A matrix, with the names that its file gives to rows and columns."""

    matrix: Any
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None


@dataclasses.dataclass(frozen=True)
class Text:
    """Decoded text. `verbatim` has the same length, and `encode` turns it back into the file."""

    content: str
    verbatim: str
    encoding: str
    mark: bytes

    @property
    def is_guess(self) -> bool:
        return self.content is not self.verbatim

    def encode(self, text: str) -> bytes:
        return self.mark + text.encode(self.encoding, "surrogateescape")


class Source:
    """The bytes of a file, what the user said about them, and notes on how they were read."""

    def __init__(self, file: Any, options: Options) -> None:
        self.options = options
        self.notes: list[str] = []
        if hasattr(file, "read"):
            name = getattr(file, "name", None)
            self.name = name if isinstance(name, str) else "<stream>"
            self.data: Bytes = file.read()
            if isinstance(self.data, str):
                self.data = codecs.BOM_UTF8 + self.data.encode("utf-8", "surrogateescape")
        elif isinstance(file, str | bytes | os.PathLike):
            self.name = os.fsdecode(file)
            with open(file, "rb") as stream:
                self.data = _read_whole(stream)
        else:
            raise TypeError(f"expected a path or an open file, not {type(file).__name__}")
        self._unpack()
        if not self.data:
            raise self.error("the file is empty")

    @property
    def head(self) -> bytes:
        return self.data[:1024]

    def error(self, cause: str, line: int | None = None) -> ValueError:
        return ValueError(f"{self.name}{f', line {line}' if line else ''}: {cause}")

    def check_shape(self, shape: Sequence[int], entries: int, line: int | None = None) -> None:
        size = f"a size of {shape[0]:,} x {shape[1]:,}"
        if max(shape) > MAX_DIMENSION:
            raise self.error(f"{size} is over the limit of {MAX_DIMENSION:,} rows or columns", line)
        if sum(shape) > FREE_DIMENSIONS + DIMENSIONS_PER_ENTRY * entries:
            raise self.error(
                f"{size} is too large for a file with {counted(entries, 'entry', 'entries')}: "
                "its empty rows and columns alone would take gigabytes of memory",
                line,
            )

    @functools.cached_property
    def text(self) -> Text:
        for start, kind in _FOREIGN.items():
            if self.head.startswith(start):
                raise self.error(f"this is {kind}; save the data as CSV or Matrix Market")
        mark = next((mark for mark in _BYTE_ORDER_MARKS if self.head.startswith(mark)), b"")
        encoding = _BYTE_ORDER_MARKS.get(mark) or self.options.encoding or self._unmarked_encoding()
        if codecs.lookup(encoding).name == "utf-8-sig":
            encoding = "utf-8"
        data = self.data[len(mark) :]
        try:
            content = verbatim = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = line_count(data[: error.start].decode(encoding, "replace"))
            if encoding != "utf-8" or self.options.encoding:
                raise self.error(f"not valid {encoding} text: {error.reason}", line) from None
            # Every code page agrees on digits and separators, so only names can come out wrong.
            verbatim = data.decode(encoding, "surrogateescape")
            content = verbatim.translate(_WINDOWS_1252)
            self.notes.append(
                f"line {line} is not UTF-8 and was read as Windows-1252; "
                f"{self.options.spell('encoding')} chooses another code page"
            )
        if len(re.findall("[\0-\x08\x0e-\x19]", content[:1024])) > 2 + len(content[:1024]) // 16:
            raise self.error("this is neither text nor a NumPy file")
        if not content or content.isspace():
            raise self.error("the file is empty")
        return Text(content, verbatim, encoding, mark)

    def number_text(self) -> Bytes:
        """The file for a tokenizer of numbers: plain spaces, and a line end at the end."""
        data = self.data
        if self.options.encoding or b"\0" in self.head or np.frombuffer(data, np.uint8).max() > 127:
            data = (
                self.text.content.lstrip("\ufeff").replace("\xa0", " ").replace("−", "-").encode()
            )
        return data if data[-1:] in (b"\n", b"\r") else data[:].rstrip(b"\x1a") + b"\n"

    def lines(self) -> list[str]:
        """The lines with their ends. Those that the user wants ignored are empty."""
        lines = split_lines(self.text.content)
        for number in self.options.ignore_lines or ():
            if number > len(lines):
                raise self.error(f"there is no line {number} to ignore; the last is {len(lines)}")
            lines[number - 1] = "\n"
        lines[0] = lines[0].lstrip("\ufeff")
        lines[-1] = lines[-1].rstrip("\x1a")
        for end in (0, -1):
            if lines[end].startswith("```"):  # the fence around text copied from Markdown
                lines[end] = "\n"
        return lines

    def _unmarked_encoding(self) -> str:
        head = self.head
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 8:
            return "utf-16-le" if odd > even else "utf-16-be"
        return "utf-8"

    def _unpack(self) -> None:
        for start, module in _PACKINGS.items():
            if re.match(start, self.head):
                unpacker = importlib.import_module(module)
                try:
                    with unpacker.open(io.BytesIO(self.data)) as stream:
                        self.data = stream.read()
                except EOFError:
                    raise self.error(f"the {module} data is truncated") from None
                except MemoryError:
                    raise
                except Exception as error:  # each library has error types of its own
                    raise self.error(f"the {module} data is corrupt: {error}") from None
                if self.data[257:262] == b"ustar":
                    raise self.error("this is a tar archive; extract the file from it first")
                return


def _read_whole(stream: io.BufferedReader) -> Bytes:
    """Reads a large file into huge pages where there are any, which spares most page faults.

    Mapping the file itself would crash the process if someone shortened it meanwhile.
    """
    size = os.fstat(stream.fileno()).st_size
    if size < _LARGE_FILE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return stream.read()
    data = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):
        data.madvise(mmap.MADV_HUGEPAGE)
    filled = stream.readinto(data)
    return data if filled == size else data[:filled]


def split_lines(text: str) -> list[str]:
    """Splits at LF, CRLF and CR alone, where str.splitlines would split at form feeds too."""
    return io.StringIO(text, newline="").readlines()


def line_count(before: str) -> int:
    """The number of the line that goes on after the given text."""
    return 1 + before.count("\n") + before.count("\r") - before.count("\r\n")


def tidy(cell: str) -> str:
    """A name or value without its padding, and with accents stored in one way."""
    cell = cell.strip().strip("\0")
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell.strip("\u200b\ufeff"))


def shown(token: str) -> str:
    return repr(token if len(token) <= 40 else token[:37] + "...")


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
