"""Every constant of the algorithm, and a switch for each of its main departures from the paper."""

import dataclasses
import math
import numbers

from spencer.jss._inputs import positive

_MAY_BE_ZERO = {
    *("few_rows", "light_norm", "reserve", "last_free"),
    *("jitter", "near", "least_value", "batch", "lead"),
}
_BELOW_ONE = {"least_frozen", "least_value", "near"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """Our constants, each with the paper's in brackets. Its polylogarithms cannot be run.

    s is the largest row norm of the matrix at hand, for which the paper has the bound √n. m counts
    the rows that are not empty.
    """

    # Coloring
    #: Every column is light if m < few_rows · n / ln² n.  [1]
    few_rows: float = 16.0
    #: A column is light if its norm is at most light_norm · max|a| · √n / ln n.  [1]
    light_norm: float = 1.0

    # Dense-Coloring
    #: So many free coordinates are left to the last random rounding.  [n / ln² n]
    last_free: int = 6
    #: That rounding is the best of so many draws.  [drawn again until it is within 10√n]
    draws: int = 64
    #: A partial coloring freezes at least this share of its coordinates.  [a small constant]
    least_frozen: float = 0.1
    #: Without `narrowing`, one that does not is drawn again up to so many times.  [polylog n]
    retries: int = 6

    # Partial-Coloring
    #: A column is set aside if its support exceeds large_support · ln n · nnz / n.  [1]
    large_support: float = 1.0
    #: C is where a random point would press on about crowding · n rows.  [C is a large constant]
    crowding: float = 1.7
    #: The slab's margin is then widened by a uniform factor from 1 to 1 + jitter.  [1]
    jitter: float = 0.05
    #: Coordinates this near to ±1 are rounded.  [2 / ln n]
    near: float = 0.01
    #: The search on Λ stays above this share of ‖g‖₁.  [0]
    least_value: float = 0.5

    # Solve and Regularized-Solve
    #: Values of Λ tried.  [O(log log n)]
    searches: int = 4
    #: Oracle calls for each.  [O(ln¹⁵ n)]
    rounds: int = 6
    #: A constraint's weight grows by exp(rate · violation / s).  [O(1 / ln¹¹ n)]
    rate: float = 2.0
    #: The weight δ of ‖Ax‖∞ in the oracle's objective.  [1 / ln⁴ n]
    delta: float = 0.25
    #: The oracle scales its point down if δ‖Ax‖∞ exceeds width · s.  [10]
    width: float = 2.0

    # Optimize
    #: Rows drawn in one call, and as many columns, in units of n. Beyond 3, the two steps below
    #: shrink with its square root and its fourth root.  [T = O(n ln⁹ n)]
    samples: float = 3.0
    #: Draws of each kind in one step, in units of √n, or of more if A is sparse.  [0: one draw]
    batch: float = 1.0
    #: A drawn row moves its own sum by up to point_step · s.  [δn / √(2T), in units of √n]
    point_step: float = 0.22
    #: A draw multiplies weights by about 1 + weight_step · Ax / (ns).  [η = √(ln m / T) / 100]
    weight_step: float = 5.0
    #: The weights see the point this many steps ahead.  [0]
    lead: float = 0.0

    # Departures
    #: The shortest reserve · m light columns go to the recursion, and not to the walk.  [0]
    reserve: float = 16.0
    #: The signs are random if m > many_rows · n².  [1]
    many_rows: float = math.inf
    #: Lengths are measured row norms, and stiff rows are softened.  [s = √n · max|a|]
    measured: bool = True
    #: C, in place of `crowding`, where lengths are not measured.  [a large constant]
    slab: float = 1.0
    #: Each slab is centered on the row sums so far.  [on zero]
    centered: bool = True
    #: The objective has the signs of the point so far, and favors large entries.  [a fresh g]
    leaning: bool = True
    #: Partial-Coloring fixes Λ and narrows the slab.  [it calls Solve, with its last shrink]
    narrowing: bool = True
    #: Solve takes Newton's steps on Λ, and fits δ to the slab.  [a binary search, one δ]
    newton: bool = True
    #: Points and weights carry over, and the later half of the rounds is averaged.  [no; all]
    warm_start: bool = True
    #: Only A(x − start) is estimated, and by sizes.  [Ax by squares, with Mult for every update]
    anchored: bool = True

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int and not isinstance(value, numbers.Integral):
                raise TypeError(f"{name} must be an integer, not {value!r}")
            if field.type is bool:
                if value not in (True, False):
                    raise TypeError(f"{name} must be True or False, not {value!r}")
            elif (name, value) != ("many_rows", math.inf):
                positive(value, name, or_zero=name in _MAY_BE_ZERO)
            if name in _BELOW_ONE and value >= 1:
                raise ValueError(f"{name} must be below 1, not {value!r}")

    @classmethod
    def for_effort(cls, effort: float) -> "Parameters":
        """Parameters whose inner loops do about `effort` times the default work."""
        base, root = cls(), math.sqrt(positive(effort, "effort"))
        rounds = max(2, round(base.rounds * root))
        return cls(
            rounds=rounds,
            # A better solver alone only pushes more rows to the slab's edge, so narrow it too.
            crowding=base.crowding * min(max(root, 0.5), 1.5),
            samples=base.samples * effort * base.rounds / rounds,
            draws=math.ceil(base.draws * effort),
        )

    @classmethod
    def literal(cls) -> "Parameters":
        """The algorithm as the paper has it, with constants that can be run. It is slow."""
        switches = {field.name: False for field in dataclasses.fields(cls) if field.type is bool}
        return cls(
            few_rows=1,
            reserve=0,
            many_rows=1,
            draws=1,
            jitter=1,
            near=0.3,
            least_value=0,
            rounds=40,
            rate=3,
            delta=0.1,
            samples=5,
            batch=0,
            point_step=1,
            weight_step=1,
            **switches,
        )
