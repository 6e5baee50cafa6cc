"""Prints what the tests need, one package a line. With --oldest, each lower bound becomes a pin."""

import sys
import tomllib
from pathlib import Path

text = (Path(__file__).resolve().parents[2] / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(text)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
    if not requirement.startswith(("cmake", "Cython")):  # only the tests of embedding use these
        print(requirement.replace(">=", "==") if "--oldest" in sys.argv else requirement)
