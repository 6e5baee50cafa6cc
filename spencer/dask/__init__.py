"""Splits and colorings of what does not fit in memory: pip install 'spencer-discrepancy[dask]'."""

try:
    import dask.array
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise ImportError(
        'spencer.dask needs Dask: pip install "spencer-discrepancy[dask]"', name="dask"
    ) from error

from spencer.dask._color import color
from spencer.dask._split import split

__all__ = ["color", "split"]
