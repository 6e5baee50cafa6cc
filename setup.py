"""Builds csrc/ into a static library, links every Cython module against it, and ships it."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

WINDOWS = sys.platform == "win32"
CHECKED = os.environ.get("SPENCER_BOUNDS_CHECKS") == "1"
INCLUDE_DIRS = ["csrc/include", "csrc"]
# Fused multiply-adds would make a seed's coloring depend on the processor.
C_FLAGS = (
    ["/O2", "/std:c11"]
    if WINDOWS
    else ["-O3", "-std=c11", "-ffp-contract=off", "-fno-wrapv", "-fvisibility=hidden", "-g0"]
)
# One wheel serves every Python from 3.11 on. Free-threaded builds have no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
BUILD = "build/checked-objects" if CHECKED else "build"


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


SOURCES = files("csrc", "**/*.c")
HEADERS = files("csrc", "**/*.h")
# Cython writes its memoryview code here once. A copy in each module would be most of the build.
SHARED_SOURCE = "spencer/_cython_runtime.c"
LIBRARY = "spencer.lib" if WINDOWS else "libspencer.a"


class BuildLibrary(build_clib):
    def run(self) -> None:
        # An old archive would keep the objects of sources that have moved.
        Path(self.build_clib, LIBRARY).unlink(missing_ok=True)
        super().run()


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        super().run()
        package = Path("spencer") if self.inplace else Path(self.build_lib, "spencer")
        library = Path(self.get_finalized_command("build_clib").build_clib, LIBRARY)
        for source, folder in ((library, "lib"), (Path("csrc/include/spencer.h"), "include")):
            self.mkpath(str(package / folder))
            self.copy_file(str(source), str(package / folder))


def module_name(source: str) -> str:
    return source.rpartition(".")[0].replace("/", ".")


def extension(source: str) -> Extension:
    return Extension(
        module_name(source),
        [source],
        include_dirs=INCLUDE_DIRS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
        depends=SOURCES + HEADERS,
        extra_compile_args=[*C_FLAGS, "-Og"] if CHECKED and not WINDOWS else C_FLAGS,
        extra_link_args=[] if WINDOWS else ["-pthread", "-lm"],
    )


setup(
    libraries=[
        (
            "spencer",
            {
                "sources": SOURCES,
                "include_dirs": INCLUDE_DIRS,
                "cflags": C_FLAGS,
                "obj_deps": {"": HEADERS},
            },
        )
    ],
    ext_modules=cythonize(
        [extension(source) for source in [*files("spencer", "**/*.pyx"), SHARED_SOURCE]],
        shared_utility_qualified_name=module_name(SHARED_SOURCE),
        build_dir=f"{BUILD}/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={
        "build": {"build_base": BUILD, "parallel": os.cpu_count()},
        # Bounds checks change only the Cython modules, so both builds share the library's objects.
        "build_clib": {"build_temp": f"build/core.{sysconfig.get_platform()}"},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
    cmdclass={"build_clib": BuildLibrary, "build_ext": BuildExtensions},
)
