import io
import os
import shlex
import sys
from pathlib import Path

import pytest

from spencer._cli import main


@pytest.fixture(scope="session")
def public_data():
    """The folder of public matrices, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SPENCER_DATA", default)).resolve()
    if not folder.is_dir():
        pytest.skip("no public data; set SPENCER_DATA")
    return folder


@pytest.fixture(params=["default", "portable"])
def kernels(request, monkeypatch):
    """Runs a test once on each kernel path."""
    monkeypatch.setenv("SPENCER_KERNELS", request.param)
    return request.param


@pytest.fixture
def command(tmp_path, capsysbinary, monkeypatch):
    """Runs `spencer` in an empty folder, and returns its output and its error output."""
    monkeypatch.chdir(tmp_path)

    def run(words, stdin=b"", status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            found = main(shlex.split(words))
        except SystemExit as stop:
            found = stop.code
        out, err = (data.decode() for data in capsysbinary.readouterr())
        assert found == status, err
        return out, err

    return run
