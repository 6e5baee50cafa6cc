"""Where the package keeps what a C compiler needs."""

from pathlib import Path


def get_include() -> str:
    """Finds the C header, for a program that calls the library without Python.

    Returns
    -------
    folder : str
        The folder that holds spencer.h, to give to a compiler with `-I`.

    Examples
    --------
    >>> import spencer
    >>> from pathlib import Path
    >>> Path(spencer.get_include(), "spencer.h").is_file()
    True
    """
    return str(Path(__file__).resolve().with_name("include"))


def get_library_dir() -> str:
    """Finds the static C library, for a program that calls it without Python.

    Returns
    -------
    folder : str
        The folder to give to a linker with `-L`, followed by `-lspencer -lm -pthread`. It holds
        libspencer.a, or spencer.lib if the package was built with Microsoft's compiler.

    Examples
    --------
    >>> import os
    >>> import spencer
    >>> os.listdir(spencer.get_library_dir()) in (["libspencer.a"], ["spencer.lib"])
    True
    """
    return str(Path(__file__).resolve().with_name("lib"))
