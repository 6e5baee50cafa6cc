"""Run `python setup.py build_ext --inplace` here, with spencer, Cython and setuptools installed."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import spencer

extension = Extension(
    "reuse",
    ["reuse.pyx"],
    include_dirs=[spencer.get_include()],
    library_dirs=[spencer.get_library_dir()],
    libraries=["spencer"] if sys.platform == "win32" else ["spencer", "m", "pthread"],
)
package_parent = str(Path(spencer.__file__).parents[1])  # where Cython finds the .pxd files
setup(ext_modules=cythonize([extension], include_path=[package_parent], language_level=3))
