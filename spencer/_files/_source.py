"""The one place that opens, unpacks and decodes a file, and that words errors about it."""

import codecs
import contextlib
import dataclasses
import errno
import functools
import importlib
import io
import mmap
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spencer._files._options import Options
from spencer._files._parquet_folder import START, parquet_files
from spencer._files._scan import count_lines
from spencer._inputs import MAX_DIMENSION

# Rows and columns take memory even when they are empty. So a file may claim this many of them, and
# beyond that only so many for each entry that it holds.
FREE_DIMENSIONS = 25_000_000
DIMENSIONS_PER_ENTRY = 8
# A small file can unpack to more than any memory holds. So it may unpack to this many bytes, and
# beyond that only to so many times its own size.
FREE_EXPANSION, MOST_EXPANSION = 500_000_000, 100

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
    """A file's text as UTF-8, with what it takes to write it back in its own `encoding`.

    `mark` is its byte-order mark. `original` keeps the file's bytes if the encoding was guessed, so
    that a wrong guess changes nothing in the output.
    """

    utf8: Bytes
    encoding: str = "utf-8"
    mark: bytes = b""
    original: Bytes | None = None

    @property
    def content(self) -> str:
        return str(self.utf8, "utf-8")

    def edited(self, edit: Callable[[Bytes], bytes]) -> bytes:
        """The file in its own encoding after `edit`, which may rely only on its line ends."""
        data = edit(self.original or self.utf8)
        return self.mark + (
            data if self.encoding == "utf-8" else data.decode().encode(self.encoding)
        )


class Source:
    """The bytes of a file, what the user said about them, and notes on how they were read."""

    def __init__(self, file: Any, options: Options) -> None:
        self.options = options
        self.notes: list[str] = []
        self.line_name = "line"  # what messages call a line; for a workbook it is "row"
        self.hint = ""  # added to each error: a guess made earlier, which may be its cause
        self.parts: list[Path] = []  # the files of a folder
        if hasattr(file, "read"):
            name = getattr(file, "name", None)
            self.name = name if isinstance(name, str) else "<stream>"
            self.data: Bytes = file.read()
            if isinstance(self.data, str):
                self.data = codecs.BOM_UTF8 + self.data.encode("utf-8", "surrogateescape")
        elif isinstance(file, str | bytes | os.PathLike):
            self.name = os.fsdecode(file)
            if os.path.isdir(self.name):
                self._open_folder()
                return
            with open(file, "rb") as stream:
                self.data = _read_whole(stream)
        else:
            raise TypeError(f"expected a path or an open file, not {type(file).__name__}")
        self._packed_size = len(self.data)
        self._unpack()
        if not self.data:
            raise self.error("the file is empty")

    @property
    def head(self) -> bytes:
        return self.data[:1024]

    def error(self, cause: str, line: int | None = None) -> ValueError:
        hint = f" ({self.hint})" if self.hint else ""
        return ValueError(f"{self.name}{f', {self.at(line)}' if line else ''}: {cause}{hint}")

    def at(self, line: int) -> str:
        return f"{self.line_name} {line}"

    @contextlib.contextmanager
    def blaming(self, cause: str) -> Iterator[None]:
        """Turns whatever another library raises on a broken file into an error that names it."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise self.error(f"{cause}: {' '.join(str(error).split()):.150}") from None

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

    def check_expansion(self, size: int) -> None:
        if size > max(FREE_EXPANSION, MOST_EXPANSION * self._packed_size):
            raise self.error(
                f"this expands to over {FREE_EXPANSION // 10**6} MB and over {MOST_EXPANSION} "
                "times its size, which is the limit; if that is right, store it without compression"
            )

    @functools.cached_property
    def text(self) -> Text:
        mark = next((mark for mark in _BYTE_ORDER_MARKS if self.head.startswith(mark)), b"")
        encoding = _BYTE_ORDER_MARKS.get(mark) or self.options.encoding or self._unmarked_encoding()
        if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
            encoding = "utf-8"
        data = self.data[len(mark) :] if mark else self.data
        if encoding == "utf-8" and _is_ascii(data):
            text = Text(data, encoding, mark)
        else:
            text = self._decoded(data, encoding, mark)
        head = str(text.utf8[:4096], "utf-8", "ignore")[:1024]
        if len(re.findall("[\0-\x08\x0e-\x19]", head)) > 2 + len(head) // 16:
            raise self.error("this is neither text nor a binary format that can be read")
        if not re.search(rb"\S", text.utf8):
            raise self.error("the file is empty")
        return text

    def number_text(self) -> Bytes:
        """The file for a tokenizer of numbers: plain spaces, and a line end at the end."""
        data = self.data
        if self.options.encoding or b"\0" in self.head or not _is_ascii(data):
            data = self.text.content.replace("\xa0", " ").replace("−", "-").encode()
        return ended(data)

    def ignored_lines(self, text: Bytes) -> set[int]:
        """The lines that the user leaves out, and the ``` lines around text from Markdown."""
        last, ignored = count_lines(text), set(self.options.ignore_lines or ())
        if max(ignored, default=0) > last:
            raise self.error(f"there is no {self.at(max(ignored))} to ignore; the last is {last}")
        is_opened, is_closed = text[:3] == b"```", re.search(rb"[\r\n]```\s*\Z", text[-16:])
        return ignored | {line for line, fence in ((1, is_opened), (last, is_closed)) if fence}

    def lines(self) -> list[str]:
        """The lines with their ends. Those that are to be ignored are empty."""
        text = ended(self.text.utf8)
        lines = split_lines(str(text, "utf-8"))
        for number in self.ignored_lines(text):
            lines[number - 1] = "\n"
        return lines

    def _decoded(self, data: Bytes, encoding: str, mark: bytes) -> Text:
        try:
            content = str(data, encoding)
        except UnicodeDecodeError as error:
            line = line_count(data[: error.start].decode(encoding, "replace"))
            if encoding != "utf-8" or self.options.encoding:
                raise self.error(f"not valid {encoding} text: {error.reason}", line) from None
            # Every code page agrees on digits and separators, so only names can come out wrong.
            self.notes.append(
                f"line {line} is not UTF-8 and was read as Windows-1252; "
                f"{self.options.spell('encoding')} chooses another code page"
            )
            content = str(data, encoding, "surrogateescape").translate(_WINDOWS_1252)
            return Text(content.encode(), encoding, mark, original=data)
        is_same = encoding == "utf-8" and not content.startswith("\ufeff")
        return Text(data if is_same else content.lstrip("\ufeff").encode(), encoding, mark)

    def _unmarked_encoding(self) -> str:
        head = self.head
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 8:
            return "utf-16-le" if odd > even else "utf-16-be"
        return "utf-8"

    def _open_folder(self) -> None:
        self.parts = parquet_files(self.name)
        if not self.parts:
            cause = "Is a directory, and holds no Parquet files"
            raise IsADirectoryError(errno.EISDIR, cause, self.name)
        if self.options.format not in (None, "parquet"):
            raise self.error("a folder can be read only as Parquet")
        self._packed_size = sum(path.stat().st_size for path in self.parts)
        self.data = START + b"\0"  # enough to tell the format by

    def _unpacked(self, module: str) -> Iterator[bytes]:
        try:
            with importlib.import_module(module).open(io.BytesIO(self.data)) as stream:
                while piece := stream.read(_LARGE_FILE):
                    yield piece
        except EOFError:
            raise self.error(f"the {module} data is truncated") from None
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # each library has error types of its own
            raise self.error(f"the {module} data is corrupt: {error}") from None

    def _unpack(self) -> None:
        for start, module in _PACKINGS.items():
            if re.match(start, self.head):
                whole = io.BytesIO()
                for piece in self._unpacked(module):
                    self.check_expansion(whole.tell() + len(piece))
                    whole.write(piece)
                self.data = whole.getvalue()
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


def _is_ascii(data: Bytes) -> bool:
    return bool(np.frombuffer(data, np.uint8).max(initial=0) < 128)


def ended(text: Bytes) -> Bytes:
    """The text with a line end after its last line, which the tokenizers need."""
    return text if text[-1:] in (b"\n", b"\r") else text[:].rstrip(b"\x1a") + b"\n"


def extension(name: str) -> str:
    """A name's extension in lower case, past any compression: "csv" for "A.CSV.gz"."""
    return os.path.splitext(re.sub(r"\.(gz|bz2|xz)$", "", name.lower()))[1][1:]


def extra(module: str, name: str) -> Any:
    """Imports an optional module. If it is missing, says which of spencer's extras brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f'this format needs {package}: pip install "spencer-discrepancy[{name}]"'
        ) from None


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
