"""The algorithm of Jain, Sah and Sawhney, "Spencer's Theorem in Nearly Input-Sparsity Time".

Each part can be called alone. From the outside in: `coloring`, `sparse_coloring`,
`dense_coloring`, `partial_coloring`, `solve`, `regularized_solve`, `optimize` and `SumTree`.

The modules share these terms. The *cube* is [−1, 1]ⁿ, with a coordinate for each column. A
coordinate is *frozen* once it is ±1, and *free* until then. The *residual* of a point x is
A @ x − target. The *slab* holds the points whose residual is within some radius of zero in every
row, so each row has an upper and a lower *wall*. The *walk* is `sparse_coloring`, the *recursion*
is `dense_coloring`, and the *oracle* is `regularized_solve`. Λ is the value that Solve asks of its
objective, and s is the largest row norm.
"""

from spencer.jss._coloring import coloring, dense_coloring, sparse_coloring
from spencer.jss._optimize import Optimizer, optimize
from spencer.jss._oracle import Answer, regularized_solve
from spencer.jss._parameters import Parameters
from spencer.jss._partial import partial_coloring
from spencer.jss._solve import Solution, solve
from spencer.jss.sum_tree import SumTree

__all__ = [
    "Answer",
    "Optimizer",
    "Parameters",
    "Solution",
    "SumTree",
    "coloring",
    "dense_coloring",
    "optimize",
    "partial_coloring",
    "regularized_solve",
    "solve",
    "sparse_coloring",
]
