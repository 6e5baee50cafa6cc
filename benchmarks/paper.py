"""The paper's method: by size and by effort, beside the cosh greedy, and without its departures."""

import dataclasses
import functools

import comparison
import families
import matrices
import numpy as np
import peers
import scipy.optimize
import scipy.sparse as sp
from measure import SEEDS, discrepancy, number, product_seconds, spread, timed

import spencer
from spencer import jss

_SHARPNESSES = (1, 2, 3, 4, 6, 9, 14)


def _short_rows(m, n, ones):
    """Each row has up to so many ones."""
    where = np.repeat(np.arange(m), ones), np.random.default_rng(2024).integers(0, n, m * ones)
    return (sp.csr_array((np.ones(m * ones, np.int8), where), shape=(m, n)) > 0).astype(np.int8)


def _runs(A, parameters=None, seeds=SEEDS[:3]):
    """Each seed's discrepancy, and the median seconds."""
    runs = [timed(jss.coloring, A, parameters=parameters, rng=seed) for seed in seeds]
    return [discrepancy(A, x) for x, _ in runs], np.median([seconds for _, seconds in runs])


def sizes():
    yield ["Matrix", "Shape", "Entries", "Discrepancy", "Discrepancy / √n", "ns per entry"]
    for title, make in {
        "Signs": lambda k: matrices.signs(k, k),
        "Wide signs": lambda k: matrices.signs(k // 4, 4 * k),
        "Tall, 2% ones": lambda k: _short_rows(5 * k, k // 2, k // 100),
        "Tall, 8 ones a row": lambda k: _short_rows(k * k // 200, k // 2, 8),
    }.items():
        for A in map(make, (1000, 3162, 10_000)):
            values, seconds = _runs(A, seeds=SEEDS[: 3 if max(A.shape) < 10_000 else 1])
            figures = np.median(values) / np.sqrt(A.shape[1]), 1e9 * seconds / A.size
            shape = "{} × {}".format(*A.shape)
            yield [title, shape, f"{A.size:.0e}", spread(values), *map(number, figures)]


def efforts():
    """Sparse matrices, from the walk alone up to three times the default effort."""
    choices = {"The walk": {"method": "walk"}}
    choices |= {f"Effort {e}": {"method": "jss", "effort": e} for e in (0.01, 0.1, 0.3, 1, 3)}
    weighted = matrices.degree_16(20_000)
    weighted.data = np.random.default_rng(2024).standard_normal(weighted.nnz)
    yield ["Matrix", *choices]
    for title, A in {
        "Degree 16, 100,000²": matrices.degree_16(100_000),
        "Degree 16, Gaussian, 20,000²": weighted,
        "70 ones a row, 6000²": _short_rows(6000, 6000, 70),
        "8 ones a row, 40,000 × 3000": _short_rows(40_000, 3000, 8),
        "80 ones a row, 3000 × 30,000": _short_rows(3000, 30_000, 80),
    }.items():
        cells, unit = [], product_seconds(A)
        for options in choices.values():
            runs = [timed(spencer.color, A, rng=seed, **options) for seed in SEEDS[:3]]
            products = np.median([seconds for _, seconds in runs]) / unit
            values = [discrepancy(A, x) for x, _ in runs]
            cells.append(f"{spread(values)} in {products:,.0f} products")
        yield [title, *cells]


def _every_family():
    yield "Signs 512²", matrices.signs(512, 512)
    yield "Signs 4096²", matrices.signs(4096, 4096)
    yield "Signs 8192 × 1024", matrices.signs(8192, 1024)
    yield "Half sets 1024²", (matrices.signs(1024, 1024) > 0).astype(np.int8)
    yield "Boxes 100²", matrices.boxes(100, 3)
    yield "Degree 16, 100,000²", matrices.degree_16(100_000)
    yield from families.synthetic_matrices()
    yield from families.public_matrices()


def greedy():
    yield ["Matrix", "Cosh greedy", "jss", "jss / greedy", "jss, ms"]
    for title, A in _every_family():
        sharpness = comparison.tuned(A, peers.cosh_greedy, _SHARPNESSES)
        theirs, _ = comparison.repeated(A, peers.cosh_greedy, sharpness, SEEDS[:3])
        ours, seconds = _runs(A)
        ratio = np.median(ours) / np.median(theirs)
        yield [title, spread(theirs), spread(ours), f"{ratio:.2g}", number(1e3 * seconds)]


def departures():
    problems = {
        "Signs 256²": matrices.signs(256, 256),
        "Halfplanes 256²": matrices.halfplanes(256),
        "Student-t 256²": np.random.default_rng(2024).standard_t(3, (256, 256)),
        "Gaussian + 100, 256²": matrices.gaussian(256, 256) + 100,
        "Gaussian 32 × 2048": matrices.gaussian(32, 2048),
        "Degree 16, 1000²": matrices.degree_16(1000),
    }
    yield ["Switched off", *problems, "Seconds for these", "Solve / optimum"]
    A, v, radius = problems["Signs 256²"], matrices.gaussian(1, 256)[0], 24
    walls = np.vstack([A, -A]), np.full(512, radius)
    optimum = -scipy.optimize.linprog(-v, *walls, bounds=(-1, 1)).fun
    literal, default = jss.Parameters.literal(), jss.Parameters()
    switches = [field.name for field in dataclasses.fields(default) if field.type is bool]
    without = functools.partial(dataclasses.replace, default)
    for title, parameters in {
        "Nothing": default,
        **{
            f"`{name}`": without(**{name: getattr(literal, name)})
            for name in (*switches, "reserve", "draws", "batch")
        },
        "All: `literal()`": literal,
    }.items():
        seeds = SEEDS[:1] if parameters is literal else SEEDS[:3]
        values, seconds = zip(
            *(_runs(B, parameters, seeds) for B in problems.values()), strict=True
        )
        share = jss.solve(A, v, radius, parameters=parameters, rng=0).value / optimum
        yield [title, *map(spread, values), number(sum(seconds)), f"{share:.2f}"]
