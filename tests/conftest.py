import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public matrices, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SPENCER_DATA", default))
    if not folder.is_dir():
        pytest.skip("no public data; set SPENCER_DATA")
    return folder


@pytest.fixture(params=["default", "portable"])
def kernels(request, monkeypatch):
    """Runs a test once on each kernel path."""
    monkeypatch.setenv("SPENCER_KERNELS", request.param)
    return request.param
