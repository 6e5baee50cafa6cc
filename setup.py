"""Builds csrc/ into a static library, and links every Cython module against it."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

WINDOWS = sys.platform == "win32"
CHECKED = os.environ.get("SPENCER_BOUNDS_CHECKS") == "1"
INCLUDE_DIRS = ["csrc/include", "csrc"]
# Fused multiply-adds would make a seed's coloring depend on the processor.
C_FLAGS = (
    ["/O2", "/std:c11"]
    if WINDOWS
    else ["-O3", "-std=c11", "-ffp-contract=off", "-fno-wrapv", "-g0"]
)


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


SOURCES = files("csrc", "*.c")
HEADERS = files("csrc", "*.h") + files("csrc/include", "*.h")


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        super().run()


def extension(source: str) -> Extension:
    return Extension(
        source.removesuffix(".pyx").replace("/", "."),
        [source],
        include_dirs=INCLUDE_DIRS,
        depends=SOURCES + HEADERS,
        extra_compile_args=C_FLAGS,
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
        [extension(source) for source in files("spencer", "**/*.pyx")],
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
)
