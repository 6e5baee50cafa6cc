"""Where the package keeps what a C compiler needs."""

from pathlib import Path


def get_include() -> str:
    """The folder that holds spencer.h."""
    return str(Path(__file__).resolve().with_name("include"))


def get_library_dir() -> str:
    """The folder that holds the static library: link with `-lspencer -lm -pthread`."""
    return str(Path(__file__).resolve().with_name("lib"))
