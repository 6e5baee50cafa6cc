import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


@pytest.mark.parametrize("page", [page for page, blocks in EXAMPLES.items() if blocks])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for word, package in (("sklearn", "sklearn"), ("plot.", "matplotlib"), ("dask", "dask")):
        if word in "".join(EXAMPLES[page]):
            pytest.importorskip(package)
    exec("\n".join(EXAMPLES[page]), {})
