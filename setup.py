"""Builds csrc/ into a static library, links every Cython module against it, and ships it."""

import os
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CHECKED = os.environ.get("SPENCER_BOUNDS_CHECKS") == "1"
INCLUDE_DIRS = ["csrc/include", "csrc"]
# Fused multiply-adds would make a seed's coloring depend on the processor. MSVC has a pragma.
GNU_FLAGS = ["-std=c11", "-ffp-contract=off", "-fno-wrapv", "-fvisibility=hidden", "-g0"]
# With setuptools' /GL, only this very release of MSVC could link to the shipped library.
MSVC_FLAGS = ["/std:c11", "/utf-8", "/GL-"]
# One wheel serves every Python from 3.11 on. Free-threaded builds have no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
PLATFORM = sysconfig.get_platform()
BUILD = "build/checked-objects" if CHECKED else "build"


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


SOURCES = files("csrc", "**/*.c")
HEADERS = files("csrc", "**/*.h")
HEADER = Path("csrc/include/spencer.h")
# Cython writes its memoryview code here once. A copy in each module would be most of the build.
SHARED_SOURCE = "spencer/_cython_runtime.c"
# These have no loop over data, and compile in half the time at a lower level than -O3.
LOWER_LEVELS = {"spencer._core": "-O1", "spencer._cython_runtime": "-O2"}
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def flags(compiler, level: str = "-O3") -> list[str]:
    return MSVC_FLAGS if compiler.compiler_type == "msvc" else [level, *GNU_FLAGS]


def prepare_for_threads(compiler, objects: list[str]) -> None:
    """Does what setuptools would do at the first compilation, where threads would race."""
    if compiler.compiler_type == "msvc" and not compiler.initialized:
        compiler.initialize()
    for path in objects:
        Path(path).parent.mkdir(parents=True, exist_ok=True)


class BuildLibrary(build_clib):
    """Compiles on all cores, and only what has changed."""

    def build_libraries(self, libraries) -> None:
        objects = self.compiler.object_filenames(SOURCES, output_dir=self.build_temp)
        prepare_for_threads(self.compiler, objects)
        stale = [
            source
            for source, path in zip(SOURCES, objects, strict=True)
            if self.force or newer_group([source, *HEADERS, "setup.py"], path)
        ]
        # The kernels take far the longest, so the other files must fill in beside them.
        stale.sort(key=lambda source: not source.startswith("csrc/kernels/kernels_"))
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(self.compile, stale))
        # An old archive would keep the objects of sources that have moved.
        self.archive().unlink(missing_ok=True)
        Path(self.build_clib).mkdir(parents=True, exist_ok=True)
        self.compiler.create_static_lib(objects, "spencer", self.build_clib)

    def compile(self, source: str) -> None:
        options = flags(self.compiler)
        if options is MSVC_FLAGS and source.endswith("_avx2.c") and PLATFORM == "win-amd64":
            # Or MSVC mixes in older SSE instructions, and each change of kind can stall.
            options = [*options, "/arch:AVX2"]
        self.compiler.compile(
            [source],
            self.build_temp,
            include_dirs=INCLUDE_DIRS,
            debug=self.debug,
            extra_postargs=options,
        )

    def archive(self) -> Path:
        return Path(self.compiler.library_filename("spencer", output_dir=self.build_clib))


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        super().run()
        package = Path("spencer") if self.inplace else Path(self.build_lib, "spencer")
        library = self.get_finalized_command("build_clib").archive()
        for source, folder in ((library, "lib"), (HEADER, "include")):
            self.mkpath(str(package / folder))
            self.copy_file(str(source), str(package / folder))

    def build_extensions(self) -> None:
        for module in self.extensions:
            level = "-Og" if CHECKED else LOWER_LEVELS.get(module.name, "-O3")
            module.extra_compile_args = flags(self.compiler, level)
            if self.compiler.compiler_type == "unix":
                module.extra_link_args = ["-pthread", "-lm"]
            objects = self.compiler.object_filenames(module.sources, output_dir=self.build_temp)
            prepare_for_threads(self.compiler, [*objects, self.get_ext_fullpath(module.name)])
        super().build_extensions()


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
    )


setup(
    version=re.search(r'#define SPENCER_VERSION "(.+)"', HEADER.read_text(encoding="utf-8"))[1],
    libraries=[("spencer", {"sources": SOURCES})],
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
        "build": {"build_base": BUILD, "parallel": CORES},
        # Bounds checks change only the Cython modules, so both builds share the library's objects.
        "build_clib": {"build_temp": f"build/core.{PLATFORM}"},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
    cmdclass={"build_clib": BuildLibrary, "build_ext": BuildExtensions},
)
