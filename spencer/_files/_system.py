"""What differs between Windows and other systems, in shells and in the names of files."""

import ntpath
import re
import shlex
import sys

_PLAIN_WORD = re.compile(r"[\w+=:,./\\-]+")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|(com|lpt)[1-9]|conin\$|conout\$) *(\..*)?")


def is_windows() -> bool:
    return sys.platform == "win32"


def quoted(word: str) -> str:
    """The word as it must be typed. Windows' cmd.exe takes single quotes as part of a word."""
    if not is_windows():
        return shlex.quote(word)
    if _PLAIN_WORD.fullmatch(word):
        return word
    # Backslashes are special only before a quote, and that includes the closing one.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def is_reserved(path: str) -> bool:
    """Whether this system takes the name for a device, as Windows does with con.csv or nul.txt."""
    return is_windows() and bool(_DEVICE.fullmatch(ntpath.basename(path)))
