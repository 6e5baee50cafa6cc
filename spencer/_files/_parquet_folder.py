"""A folder of Parquet files, as Spark, Dask and pandas write a large table."""

import os
import re
import urllib.parse
from pathlib import Path

START = b"PAR1"
_ENDINGS = (".parquet", ".pq", ".parq")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def parquet_files(folder: str) -> list[Path]:
    """With part 2 before part 10. Names that start with . or _ are the writer's bookkeeping."""

    def refuse(error: OSError) -> None:
        raise error

    found, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if os.path.realpath(parent) in seen:
            folders.clear()
            continue
        seen.add(os.path.realpath(parent))
        folders[:] = [name for name in folders if name[0] not in "._" or "=" in name]
        found += [Path(parent, name) for name in names if name[0] not in "._"]
    return sorted(filter(_is_parquet, found), key=_order)


def keys_of(path: Path, folder: str) -> dict[str, str | None]:
    """The values that folders such as site=north give to all rows of a file."""
    pairs = (name.partition("=") for name in path.relative_to(folder).parts[:-1])
    unquote = urllib.parse.unquote
    return {unquote(k): None if v == _NO_VALUE else unquote(v) for k, sign, v in pairs if sign}


def _is_parquet(path: Path) -> bool:
    if path.suffix or not path.is_file():
        return path.suffix.lower() in _ENDINGS
    with path.open("rb") as stream:  # Hive gives its files no extension
        return stream.read(len(START)) == START


def _order(path: Path) -> list[object]:
    return [int(s) if at % 2 else s for at, s in enumerate(re.split("([0-9]+)", path.as_posix()))]
