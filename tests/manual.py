"""Runs the examples of the manual. As a script, it rewrites the outputs and plots that they show.

A page's blocks run in order, in one empty folder:

- `python` blocks share their variables. A `text` block directly below one shows what it prints.
- In a `console` block, a line that starts with `$` is a command, and its output follows it.
- A `c` block that starts with `/* name.c */` is saved under that name.

Other blocks, such as `sh`, are not run.
"""

import argparse
import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import spencer

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_SEED = re.compile(r"(rng=|default_rng\(|random_state=|--seed |\.seed = )(\d+)")


class Example(NamedTuple):
    language: str
    code: str
    shown: slice | None  # where the page has its output


def examples(text: str) -> Iterator[Example]:
    for block in _BLOCK.finditer(text):
        language, code = block.groups()
        if language == "console":
            for command in _COMMAND.finditer(text, *block.span(2)):
                yield Example(language, command[1], slice(*command.span(2)))
        elif language in ("python", "c"):
            below = _BLOCK.match(text, block.end() + 1)
            is_shown = below and below[1] == "text"
            yield Example(language, code, slice(*below.span(2)) if is_shown else None)


def run(chosen: list[Example], folder: Path, seed_shift: int = 0) -> list[str]:
    """What each example prints, with `seed_shift` added to every seed in it."""
    variables: dict[str, Any] = {}
    outputs = []
    with contextlib.chdir(folder), warnings.catch_warnings(action="error"):
        for language, code, _ in chosen:
            code = _SEED.sub(lambda seed: f"{seed[1]}{int(seed[2]) + seed_shift}", code)
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                if language == "python":
                    exec(code, variables)
                elif language == "console":
                    print(_run_command(code), end="")
                elif name := re.match(r"/\* (\w+\.c) \*/", code):
                    Path(name[1]).write_text(code, "utf-8")
            outputs.append(printed.getvalue())
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")  # it warns once twenty figures are open
    return outputs


def _run_command(command: str) -> str:
    """Both streams, in the order in which a terminal would show them."""
    # A build in place has no `spencer` script, and `python` may be another interpreter.
    python = shlex.quote(sys.executable)
    script = f'python() {{ {python} "$@"; }}; spencer() {{ python -m spencer "$@"; }}; {command}'
    environment = os.environ | {
        "PYTHONPATH": str(Path(spencer.__file__).parents[1]),
        "PYTHONUNBUFFERED": "1",
    }
    streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(
        script, shell=True, env=environment, encoding="utf-8", timeout=300, **streams
    )
    if done.returncode:
        raise RuntimeError(f"`{command}` ended with status {done.returncode}:\n{done.stdout}")
    return str(done.stdout)


def rewrite(page: Path) -> None:
    """An image is replaced if the page shows it, and an example saves a file of its name."""
    text = page.read_text("utf-8")
    chosen = list(examples(text))
    with tempfile.TemporaryDirectory() as folder:
        outputs = run(chosen, Path(folder))
        for image in map(page.parent.joinpath, re.findall(r"!\[.*?\]\((.*?)\)", text)):
            if (drawn := Path(folder, image.name)).exists():
                shutil.copyfile(drawn, image)
    for example, output in reversed(list(zip(chosen, outputs, strict=True))):
        if example.shown:
            text = text[: example.shown.start] + output + text[example.shown.stop :]
    page.write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="by default, all")
    for page in parser.parse_args().pages or PAGES:
        rewrite(page)
