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
    """The constants of the algorithm, and a switch for each main departure from the paper.

    The paper's own choices are in brackets. Its powers of ln n are too large to run.

    The matrix A has n columns and m rows that are not empty, and s is its largest row norm. It is
    *sparse* if at most an eighth of its entries are not zero. The *walk* is `sparse_coloring`, and
    the *recursion* is `dense_coloring`. A *light* column is one that the paper gives to the walk.
    The *slab* is the set of points whose row sums all lie within some radius of their targets.

    Parameters
    ----------
    few_rows
        Every column is light if m < few_rows · n / ln² n. [1]
    light_norm
        A column is light if its norm is at most light_norm · max|A| · √n / ln n. [1]
    last_free
        The recursion leaves up to so many columns to a last random rounding. [n / ln² n]
    draws
        That rounding is the best of so many. [It is repeated until it is within 10√n.]
    least_frozen
        A partial coloring takes at least this share of its columns to ±1. [a small constant]
    retries
        Without `narrowing`, one that does not is drawn again up to so many times. [polylog n]
    large_support
        A partial coloring gives a random sign to a column that has more than large_support · ln n
        times the mean number of entries. [1]
    crowding
        The slab is so narrow that about crowding · n rows would be near its edge or beyond it at a
        random point. [Its radius is a large constant times √(n ln(m/n + 2)).]
    jitter
        The slab is then widened by a random factor from 1 to 1 + jitter. [1]
    near
        A partial coloring rounds the entries that end this near to ±1. [2 / ln n]
    least_value
        A partial coloring asks for at least this share of the highest value that its objective has
        in [−1, 1]ⁿ. [0]
    searches
        How many values of the objective `solve` tries. [O(log log n)]
    rounds
        How often it calls `regularized_solve` for each value. [O(ln¹⁵ n)]
    rate
        After each call, a constraint's weight grows by the factor exp(rate · violation / s). [O(1 /
        ln¹¹ n)]
    delta
        The weight that `regularized_solve` gives to the largest row sum. [1 / ln⁴ n]
    width
        It scales its point down if delta times that sum exceeds width · s. [10]
    samples
        One run of `Optimizer` draws samples · n rows, and as many columns. Beyond 3, `point_step`
        shrinks with its square root, and `weight_step` with its fourth root. [T = O(n ln⁹ n) draws]
    batch
        One step draws batch · √n rows and as many columns, or more if A is sparse. Zero means one
        of each. [0]
    point_step
        A drawn row moves its own sum by up to point_step · s. [δn / √(2T), in units of √n]
    weight_step
        A drawn column multiplies a row's weight by about 1 + weight_step · (row sum) / (ns). [η =
        √(ln m / T) / 100]
    lead
        The weights see the point as if it had repeated its last move so many times. [0]
    reserve
        The shortest reserve · m light columns go to the recursion, and not to the walk. [0]
    many_rows
        The signs are random if m > many_rows · n². [1]
    measured
        Whether to measure the rows and columns, and to treat very long ones apart. [No: s is taken
        to be √n · max|A|.]
    slab
        Without `measured`, the slab's radius is slab · s · √ln(m/n + 2). [a large constant]
    centered
        Whether each partial coloring tries to undo the row sums so far. [No.]
    leaning
        Whether a partial coloring pushes each entry toward the sign that it already leans to, and
        columns with large entries hardest. [No: the directions are random.]
    narrowing
        Whether a partial coloring fixes the objective's value and narrows the slab. [No: it fixes
        the slab and calls Solve.]
    newton
        Whether `solve` picks each value by Newton's method, and adjusts `delta`. [No: it bisects.]
    warm_start
        Whether each call of `regularized_solve` goes on from the last, and only the later half of
        the calls is averaged. [No.]
    anchored
        Whether `Optimizer` estimates only the change in A @ x since its run began. [No: it
        estimates all of A @ x.]
    budget
        The share of the default's work that `coloring` may spend. Below 1 on a sparse matrix, and
        below 0.3 on a dense one, the walk takes more of the columns. The recursion then runs with
        the `rounds`, `samples` and `crowding` that `for_effort` gives for 1 or for 0.3. [1]
    walk_first
        Whether `coloring` also runs the walk alone on a sparse matrix, and returns the better
        signs. It always does if `budget` gives the walk more columns. [No.]
    pruning
        Whether the recursion ignores the rows of a sparse matrix that can no longer end with the
        largest error. It needs `centered`. [No.]
    sparse_tuning
        Whether the constants above are rescaled for a sparse matrix whose columns share few rows:
        `reserve` is smaller, and with `narrowing` a partial coloring takes fewer and longer steps.
        [No.]

    Examples
    --------
    >>> A = np.random.default_rng(0).choice([-1, 1], (100, 100))
    >>> cold = spencer.jss.Parameters(warm_start=False)
    >>> spencer.jss.coloring(A, parameters=cold, rng=0).shape
    (100,)
    """

    # Coloring
    few_rows: float = 16.0
    light_norm: float = 1.0

    # Dense-Coloring
    last_free: int = 6
    draws: int = 64
    least_frozen: float = 0.1
    retries: int = 6

    # Partial-Coloring
    large_support: float = 1.0
    crowding: float = 1.7
    jitter: float = 0.05
    near: float = 0.01
    least_value: float = 0.5

    # Solve and Regularized-Solve
    searches: int = 4
    rounds: int = 6
    rate: float = 2.0
    delta: float = 0.25
    width: float = 2.0

    # Optimize
    samples: float = 3.0
    batch: float = 1.0
    point_step: float = 0.22
    weight_step: float = 5.0
    lead: float = 0.0

    # Departures
    budget: float = 1.0
    walk_first: bool = True
    pruning: bool = True
    sparse_tuning: bool = True
    reserve: float = 16.0
    many_rows: float = math.inf
    measured: bool = True
    slab: float = 1.0
    centered: bool = True
    leaning: bool = True
    narrowing: bool = True
    newton: bool = True
    warm_start: bool = True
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
        """Make parameters that do more or less work than the default.

        Parameters
        ----------
        effort
            A positive number. The inner loops do about so many times their default work. As it
            nears zero, `coloring` comes down to the time and the result of `sparse_coloring`.

        Returns
        -------
        The `Parameters` that `spencer.color` uses with `method="jss"` and this effort.

        Examples
        --------
        >>> spencer.jss.Parameters().rounds, spencer.jss.Parameters.for_effort(4).rounds
        (6, 12)
        """
        base, root = cls(), math.sqrt(positive(effort, "effort"))
        rounds = max(2, round(base.rounds * root))
        return cls(
            rounds=rounds,
            # A better solver alone only pushes more rows to the slab's edge, so narrow it too.
            crowding=base.crowding * min(max(root, 0.5), 1.5),
            samples=base.samples * effort * base.rounds / rounds,
            draws=math.ceil(base.draws * effort),
            budget=min(effort, 1.0),
        )

    @classmethod
    def literal(cls) -> "Parameters":
        """Make parameters that run the algorithm as the paper has it, which is slow.

        Returns
        -------
        `Parameters` with every departure switched off, and with constants that can be run.

        Examples
        --------
        >>> spencer.jss.Parameters.literal().warm_start
        False
        """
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
