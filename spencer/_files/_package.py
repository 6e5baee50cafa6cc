"""The zip archive of XML parts that an .xlsx file is, and how its parts spell text and places."""

import codecs
import functools
import io
import posixpath
import re
import urllib.parse
import zipfile
from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

from spencer._files._source import Source, shown

BROKEN = "not a whole .xlsx workbook"
MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 2**20, 2**14, 32767

# A workbook spells what XML forbids as _x0007_, and so must spell out an underscore like that one.
_TO_ESCAPE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
_ESCAPE = re.compile("_x([0-9a-fA-F]{4})_")
_ENTITIES = {ord(c): f"&#{ord(c)};" for c in '&<>"\t\n\r'}
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+)(?::\$?([A-Z]+)\$?(\d+))?")


class Range(NamedTuple):
    """Rows and columns count from 1, and both ends belong to it."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def of(cls, text: str) -> "Range":
        if not (match := _RANGE.fullmatch(text)):
            return cls(0, 0, 0, 0)  # which touches no cell
        left, top, right, bottom = match.groups()
        return cls(column_number(left), int(top), column_number(right or left), int(bottom or top))

    def meets(self, lines: range) -> bool:
        return self.top < lines.stop and self.bottom >= lines.start


class Package:
    def __init__(self, source: Source) -> None:
        with source.blaming(BROKEN):
            self._archive = zipfile.ZipFile(io.BytesIO(source.data))
        source.check_expansion(sum(part.file_size for part in self._archive.infolist()))
        self._parts = {_key(part.filename): part for part in self._archive.infolist()}

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def xml(self, name: str) -> bytes:
        """The XML of the part of this name, as UTF-8."""
        if name not in self:
            raise ValueError(f"{name} is missing")
        data = self._read(self._parts[_key(name)])
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = re.sub(r"^<\?xml.*?\?>", "", data.decode("utf-16")).encode()
        if b"<!DOCTYPE" in data:  # whose entities could expand without bound
            raise ValueError(f"{name} declares a document type, as no workbook may")
        return data

    def tree(self, name: str) -> Any:
        return ElementTree.fromstring(self.xml(name))

    def related(self, name: str, kind: str) -> dict[str, str]:
        """The names of the parts of one kind that this part refers to, by their ids."""
        links = self.tree(links_of(name)) if links_of(name) in self else ()
        folder = posixpath.dirname(name)
        return {
            link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target")))
            for link in links
            if link.get("Type").endswith(f"/{kind}")
        }

    def saved(self, changes: Mapping[str, bytes | None]) -> bytes:
        """With these parts replaced, or for None removed, and all others as they are."""
        changed = {_key(name): data for name, data in changes.items()}
        parts = {
            part.filename: changed[key] if key in changed else self._read(part)
            for key, part in self._parts.items()
        }
        return zipped({name: data for name, data in parts.items() if data is not None})

    def _read(self, part: zipfile.ZipInfo) -> bytes:
        with self._archive.open(part) as stream:
            return stream.read(part.file_size)


def _key(name: str) -> str:
    return urllib.parse.unquote(name).replace("\\", "/").lstrip("/").lower()


def links_of(name: str) -> str:
    folder, base = posixpath.split(name)
    return posixpath.join(folder, "_rels", f"{base}.rels")


def zipped(parts: Mapping[str, bytes]) -> bytes:
    """A zip archive without time stamps, so that the same result always gives the same file."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)
    return stream.getvalue()


@functools.cache
def column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{shown(letters)} names no column")
    return functools.reduce(lambda n, letter: 26 * n + ord(letter) - 64, letters.upper(), 0)


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def escaped(text: str) -> str:
    """The text as it must be written in an XML element or attribute of a workbook."""
    if len(text) > LONGEST_TEXT:
        raise ValueError(
            f"a workbook's cell holds {LONGEST_TEXT:,} characters, but {shown(text)} has "
            f"{len(text):,}; write CSV or Parquet"
        )
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text).translate(_ENTITIES)


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
