import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import numpy as np
import pytest

import spencer

ROOT = Path(__file__).resolve().parents[1]
EMBED = ROOT / "examples" / "embed.c"
HEADER = Path(spencer.get_include(), "spencer.h")
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix compiler")


def tool(name):
    search = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    return shutil.which(name, path=search) or pytest.skip(f"needs {name}")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def symbols(*arguments):
    lines = [line.split() for line in run(tool("nm"), *arguments).splitlines()]
    return [tuple(words[-2:]) for words in lines if len(words) > 1]


def assert_same_as_python(output):
    state, bits = 1, []
    for _ in range(400 * 400):
        state = (state * 1664525 + 1013904223) % 2**32
        bits.append(state >> 31)
    x = spencer.color(2 * np.reshape(bits, (400, 400)) - 1, rng=7)
    assert output.split()[-1] == "".join("+" if sign > 0 else "-" for sign in x)


@pytest.mark.parametrize("compiler", [["cc", "-std=c11"], ["c++", "-std=c++11", "-xc++"]])
def test_the_c_example_gives_pythons_coloring(compiler, tmp_path):
    paths = [f"-I{spencer.get_include()}", f"-L{spencer.get_library_dir()}"]
    link = ["-lspencer", "-lm", "-pthread", "-o", tmp_path / "embed"]
    run(tool(compiler[0]), *compiler[1:], *STRICT, EMBED, *paths, *link)
    assert_same_as_python(run(tmp_path / "embed"))


def test_the_cython_example(tmp_path, monkeypatch):
    pytest.importorskip("Cython")
    shutil.copytree(ROOT / "examples" / "cython", tmp_path, dirs_exist_ok=True)
    paths = {"PYTHONPATH": str(Path(spencer.__file__).parents[1]), "CFLAGS": "-O0"}
    run(sys.executable, "setup.py", "build_ext", "-i", cwd=tmp_path, env=os.environ | paths)
    monkeypatch.syspath_prepend(tmp_path)
    import reuse

    rng = np.random.default_rng(0)
    A, linear = rng.normal(size=(60, 60)), -rng.normal(size=60)
    assert (reuse.color(A, 3) == spencer.color(A, rng=3)).all()
    with pytest.raises(ValueError, match="NaN"):
        reuse.color(A * np.nan, 3)
    assert reuse.draw_without_replacement([1, 0, 2, 1], np.full(3, 0.6)).tolist() == [2, 3, 0]
    x = reuse.optimize(A, linear, 1.0, 500)
    assert np.abs(x).max() <= 1
    assert linear @ x + np.abs(A @ x).max() < -10  # zero scores 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads GNU nm's output")
def test_the_library_keeps_to_itself():
    found = symbols(Path(spencer.get_library_dir(), "libspencer.a"))
    exported = [name for kind, name in found if kind in "TDRB"]
    assert "spencer_color" in exported
    assert [name for name in exported if not name.startswith("spencer_")] == []
    assert [name for kind, name in found if kind in "bBC"] == []  # zeroed globals
    banned = re.compile(r"print|puts|putc|fwrite|exit|abort|assert|signal$|sigaction")
    assert [name for kind, name in found if kind == "U" and banned.search(name)] == []


def test_the_cython_declarations_cover_the_header():
    declared = Path(spencer.__file__).with_name("c_api.pxd").read_text()
    names = set(re.findall(r"\b(spencer_\w+)\(|\b(SPENCER_\w+) = ", HEADER.read_text()))
    missing = [a or b for a, b in names if (a or b) not in declared]
    assert missing == ["spencer_init_settings"]  # reached through spencer_default_settings


def test_one_version():
    assert f'#define SPENCER_VERSION "{spencer.__version__}"' in HEADER.read_text()
    installed = Path(spencer.__file__).parents[1].glob("spencer_discrepancy-*.dist-info")
    assert {path.stem.partition("-")[2] for path in installed} <= {spencer.__version__}
    assert "version" not in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    build, prefix = tmp_path_factory.mktemp("build"), tmp_path_factory.mktemp("prefix")
    flags = "-Og -DSPENCER_NO_FORCED_INLINE"  # the least time to compile and then run
    quick = ["-DCMAKE_BUILD_TYPE=None", f"-DCMAKE_C_FLAGS={flags}", "-DCMAKE_INSTALL_LIBDIR=lib"]
    run(tool("cmake"), "-S", ROOT / "csrc", "-B", build, *quick)
    run(tool("cmake"), "--build", build, "--parallel", "2")
    run(tool("cmake"), "--install", build, "--prefix", prefix)
    return prefix


@pytest.mark.parametrize("library", ["spencer", "spencer_static"])
def test_the_cmake_package(prefix, library, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(user C)\n"
        f'find_package(spencer 0.1 REQUIRED)\nadd_executable(embed "{EMBED}")\n'
        f"target_link_libraries(embed spencer::{library})\n"
    )
    run(tool("cmake"), "-S", tmp_path, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    run(tool("cmake"), "--build", tmp_path)
    assert_same_as_python(run(tmp_path / "embed"))


def test_pkg_config(prefix, tmp_path):
    environment = os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    flags = run(tool("pkg-config"), "--cflags", "--libs", "spencer", env=environment).split()
    run(tool("cc"), EMBED, *flags, f"-Wl,-rpath,{prefix}/lib", "-o", tmp_path / "embed")
    assert_same_as_python(run(tmp_path / "embed"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads GNU nm's output")
def test_the_shared_library_exports_the_header_alone(prefix):
    exported = {name for _, name in symbols("-D", "--defined-only", prefix / "lib/libspencer.so")}
    assert exported == set(re.findall(r"\nSPENCER_API [^(]*?(\w+)\(", HEADER.read_text()))
