"""The online walk: a sign for each vector before the next is known."""

import numbers
import operator
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from spencer._coloring._uneven_walker import UnevenWalker, restore_walker, store_walker
from spencer._inputs import MAX_DIMENSION, canonical, real_array
from spencer._walker import Walker


class Walk:
    """Give each vector of a stream a sign as it arrives, so that their signed sum stays small.

    This is the self-balancing walk of Alweiss, Liu and Sawhney. It needs neither the number of
    vectors nor their overall scale, but it takes the m entries in the units given: one in dollars
    outweighs one in years. A pickled or copied walk goes on exactly as the original would. Steps
    from several threads take effect one after another.

    Parameters
    ----------
    m
        The length of the vectors.
    rng
        A seed or a NumPy generator. One seed and one stream give the same signs.
    share
        The chance that each sign is +1, from 0 to 1.

    Attributes
    ----------
    m, share
        As they were given.
    count
        The number of vectors signed so far.
    sums
        A copy of what stays small: the sum of (sign − mean sign) × vector so far. The mean sign is
        2 × share − 1, so by default this is the signed sum.

    Examples
    --------
    Assign a thousand patients to two arms as they come. With coins, the arms' totals of each
    measurement would differ by about 30.

    >>> patients = np.random.default_rng(0).normal(size=(1000, 3))
    >>> walk = spencer.Walk(3, rng=0)
    >>> arms = [walk.step(patient) for patient in patients]
    >>> print(walk.count, abs(walk.sums).max() < 6)
    1000 True
    """

    __module__ = "spencer"  # pickles name the public place, which never moves

    def __init__(self, m: int, rng: Any = None, *, share: float = 0.5) -> None:
        m = operator.index(m)
        if not 0 <= m <= MAX_DIMENSION:
            raise ValueError(f"m must be between 0 and {MAX_DIMENSION:,}, not {m}")
        if isinstance(share, bool) or not isinstance(share, numbers.Real):
            raise TypeError(f"share must be a number from 0 to 1, not {share!r}")
        if not 0 <= share <= 1:
            raise ValueError(f"share must be a number from 0 to 1, not {share!r}")
        seed = int(np.random.default_rng(rng).integers(1 << 64, dtype=np.uint64))
        self._walker: Walker | UnevenWalker
        self._walker = Walker(m, seed) if share == 0.5 else UnevenWalker(m, float(share), seed)

    @property
    def share(self) -> float:
        """The chance that a sign is +1."""
        return self._walker.share if isinstance(self._walker, UnevenWalker) else 0.5

    @property
    def m(self) -> int:
        """The length of the vectors."""
        return self._walker.rows

    @property
    def count(self) -> int:
        """The number of vectors signed so far."""
        return self._walker.count

    @property
    def sums(self) -> NDArray[np.float64]:
        """A copy of what stays small: the sum of (sign − mean sign) × vector so far.

        The mean sign is 2 × share − 1, so with equal shares this is the signed sum.
        """
        walker = self._walker
        return walker.sums() if isinstance(walker, UnevenWalker) else walker.state()[0]

    def step(self, vector: Any, *, indices: Any = None) -> int:
        """Give the next vector its sign, and update `sums`.

        A step takes time in proportion to the entries given. A vector that is refused leaves the
        walk as it was.

        Parameters
        ----------
        vector
            m numbers, or a SciPy sparse vector, row or column.
        indices
            If given, `vector` holds the entries at these distinct positions, and the rest are 0.

        Returns
        -------
        The int +1 or −1.

        Examples
        --------
        The same vector twice gets opposite signs.

        >>> walk = spencer.Walk(3, rng=0)
        >>> walk.step([0, 2.5, 0]) + walk.step([2.5], indices=[1])
        0
        """
        if not isinstance(vector, np.ndarray) and sp.issparse(vector):
            if indices is not None:
                raise ValueError("a sparse vector has its own indices; pass no others")
            vector, indices = self._stored_entries(vector)
        values = real_array(vector, "vector")
        if indices is not None:
            indices = _positions(indices)
        length = self.m if indices is None else len(indices)
        if values.shape != (length,):
            raise ValueError(f"vector must have shape ({length},), not {values.shape}")
        values = np.ascontiguousarray(values, np.float64)
        return self._walker.step(values, indices) or self._refuse(values, indices)

    def __repr__(self) -> str:
        share = "" if self.share == 0.5 else f", share={self.share:g}"
        return f"<spencer.Walk: m={self.m}, count={self.count}{share}>"

    # A walk with equal shares is stored in format 1, and any other in format 2.
    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._walker, UnevenWalker):
            return {"version": 2, **self._walker.stored()}
        return {"version": 1, **store_walker(self._walker)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version") not in (1, 2):
            raise ValueError(
                f"this Walk was saved in format {state.get('version')}, and this release of "
                "spencer reads formats 1 and 2"
            )
        self._walker = (restore_walker if state["version"] == 1 else UnevenWalker.restored)(state)

    def _stored_entries(self, vector: Any) -> tuple[NDArray[Any], NDArray[Any]]:
        m = self.m
        if vector.shape not in ((m,), (1, m), (m, 1)):
            raise ValueError(
                f"vector must have shape ({m},), (1, {m}) or ({m}, 1), not {vector.shape}"
            )
        if vector.shape != (1, m) and not (vector.format == "csc" and vector.ndim == 2):
            # Stored as a column of a CSR array, it would take memory for all m positions.
            vector = (vector if vector.format in ("coo", "dok") else _checked(vector)).tocoo()
            vector = vector.reshape((1, m))
        line = canonical(vector)
        if len(line.indptr) != 2:
            line = line.tocsr()
        return line.data, line.indices

    def _refuse(self, values: NDArray[np.float64], indices: NDArray[np.int64] | None) -> NoReturn:
        rows = np.arange(self.m) if indices is None else indices
        outside = (rows < 0) | (rows >= self.m)
        if outside.any():
            at = np.argmax(outside)
            raise ValueError(f"indices[{at}] is {rows[at]}, outside 0 to {self.m - 1}")
        distinct, counts = np.unique(rows, return_counts=True)
        if len(distinct) < len(rows):
            raise ValueError(f"indices holds {distinct[np.argmax(counts)]} more than once")
        if not np.isfinite(values).all():
            at = np.argmin(np.isfinite(values))
            what = "NaN" if np.isnan(values[at]) else "infinite"
            raise ValueError(f"vector[{rows[at]}] is {what}; every entry must be finite")
        raise ValueError("the vector is so large that the sums could overflow; scale it down")


def _checked(vector: Any) -> Any:
    """A compressed vector whose indices SciPy can safely follow."""
    if vector.ndim == 2:
        return canonical(vector)
    return sp.csr_array((vector.data, vector.indices, vector.indptr), shape=(1, vector.shape[0]))


def _positions(indices: Any) -> NDArray[np.int64]:
    if np.ma.is_masked(indices):
        raise ValueError("indices has masked entries; drop them, with their values")
    array = np.asarray(indices)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(
            f"indices must be a vector of integers, not {array.dtype} of shape {array.shape}"
        )
    return np.require(array, np.int64, ["C", "A"])
