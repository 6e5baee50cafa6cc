"""An operating system's headers take plain names, such as SIZE, so they must not spread."""

import re
from pathlib import Path

CSRC = Path(__file__).resolve().parents[1] / "csrc"
STANDARD = """assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal
    stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string tgmath time
    uchar wchar wctype"""
INTRINSICS = "arm_neon immintrin intrin"  # which come with the compiler


def test_only_source_files_of_the_runtime_include_system_headers():
    harmless = {f"{name}.h" for name in f"{STANDARD} {INTRINSICS}".split()}
    found = {
        (path.relative_to(CSRC).as_posix(), header)
        for path in CSRC.rglob("*.[ch]")
        for header in re.findall(r"#\s*include\s*<(.*?)>", path.read_text(encoding="utf-8"))
        if header not in harmless
    }
    assert {"windows.h", "pthread.h"} <= {header for _, header in found}
    assert [pair for pair in found if not re.fullmatch(r"runtime/\w+\.c", pair[0])] == []
