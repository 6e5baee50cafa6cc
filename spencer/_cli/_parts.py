"""The names of the files that `-o "part-{group}.csv"` asks for."""

import argparse
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from spencer._cli._output import check_outputs
from spencer._files import is_reserved, shown

GROUP = "{group}"
# What would lead to another folder, or cannot be in a name on some system.
_UNFIT = re.compile(r'[/\\:*?"<>|\x00-\x1f]|\A\.+\Z')


def single_output(arguments: argparse.Namespace) -> str | None:
    """The one file that -o names, or None if it has {group} and so names a file for each group."""
    return None if GROUP in (arguments.output or "") else arguments.output


def part_paths(arguments: argparse.Namespace, groups: Sequence[Any]) -> dict[Any, str]:
    paths, seen = {}, dict[str, str]()
    for group, label in zip(groups, map(str, groups), strict=True):
        if _UNFIT.search(label):
            raise ValueError(f"the label {shown(label)} cannot be part of a file's name")
        twin = seen.setdefault(unicodedata.normalize("NFC", label).casefold(), label)
        if twin != label:
            raise ValueError(
                f"{shown(twin)} and {shown(label)} would name one file on some systems"
            )
        paths[group] = arguments.output.replace(GROUP, label)
        if is_reserved(paths[group]):
            raise ValueError(
                f"{paths[group]}: Windows keeps this name for a device; "
                f"choose another label, or put a word before {GROUP}"
            )
        check_outputs([arguments.file], paths[group], None, arguments.report)
    return paths
