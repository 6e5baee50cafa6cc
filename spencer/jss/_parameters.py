"""Every constant of the algorithm."""

import dataclasses
import math
import numbers

from spencer.jss._inputs import positive

_MAY_BE_ZERO = {"few_rows", "light_norm", "last_free", "jitter", "near", "lead", "least_value"}
_BELOW_ONE = {"least_frozen", "least_value", "near"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """Our constants, each with the paper's in brackets. Its polylogarithms cannot be run.

    s is the largest row norm of the matrix at hand, for which the paper has the bound √n.
    """

    # Coloring
    #: The walk takes the matrix if m < few_rows · n / ln² n.  [1]
    few_rows: float = 1.0
    #: The walk takes each column whose norm is at most light_norm · √n / ln n.  [1]
    light_norm: float = 1.0

    # Dense-Coloring
    #: So many free coordinates are left to the last random rounding.  [n / ln² n]
    last_free: int = 6
    #: That rounding is the best of so many draws.  [drawn again until it is within 10√n]
    draws: int = 64
    #: A partial coloring must freeze this share of the free coordinates.  [a small constant]
    least_frozen: float = 0.05
    #: Retries in a row of one that does not, each with a larger C.  [polylog n]
    retries: int = 6

    # Partial-Coloring
    #: A column is set aside if its support exceeds large_support · ln n · nnz / n.  [1]
    large_support: float = 1.0
    #: C is where a random point would press on about crowding · n rows.  [C is a large constant]
    crowding: float = 1.0
    #: The slab's margin is then widened by a uniform factor from 1 to 1 + jitter.  [1]
    jitter: float = 0.05
    #: Coordinates this near to ±1 are rounded.  [2 / ln n]
    near: float = 0.05
    #: The search on Λ stays above this share of ‖g‖₁.  [0]
    least_value: float = 0.65

    # Solve and Regularized-Solve
    #: Values of Λ tried.  [O(log log n)]
    searches: int = 4
    #: Oracle calls for each; the later half is averaged.  [O(ln¹⁵ n), all averaged]
    rounds: int = 4
    #: A constraint's weight grows by exp(rate · violation / s).  [O(1 / ln¹¹ n)]
    rate: float = 2.0
    #: The weight δ of ‖Ax‖∞ in the oracle's objective.  [1 / ln⁴ n]
    delta: float = 0.25
    #: The oracle scales its point down if δ‖Ax‖∞ exceeds width · s.  [10]
    width: float = 2.0

    # Optimize
    #: Rows drawn in one call, and as many columns, in units of n.  [T = O(n ln⁹ n)]
    samples: float = 3.0
    #: Draws of each kind in one step, in units of √n.  [one draw]
    batch: float = 1.0
    #: A drawn row moves its own sum by up to point_step · s.  [δn / √(2T), in units of √n]
    point_step: float = 0.15
    #: A draw multiplies weights by about 1 + weight_step · Ax / (ns).  [η = √(ln m / T) / 100]
    weight_step: float = 5.0
    #: The weights see the point this many steps ahead, which damps the game's swings.  [0]
    lead: float = 1.0

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int and not isinstance(value, numbers.Integral):
                raise TypeError(f"{name} must be an integer, not {value!r}")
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
            crowding=min(max(root, 1.0), 2.5),
            samples=base.samples * effort * base.rounds / rounds,
            draws=math.ceil(base.draws * effort),
        )
