"""Optima and their proofs, beside CP-SAT."""

import math

import numpy as np
import peers
import scipy.sparse as sp
from measure import DATA, discrepancy, number

import spencer

_NAMES = (
    "olm500.mtx pts5ldd03.mtx lp_share1b.mtx bcspwr05.mtx gent113.mtx GD97_b.mtx lp_e226.mtx "
    "bcsstk13.mtx.gz ibm01.hgr G51.mtx"
)
_SECONDS = 10


def _verdict(value, is_proved, seconds):
    return f"{value:.6g}, {'proved' if is_proved else 'open'}, {number(1e3 * seconds)} ms"


def _cp_sat(A):
    """The best of three settings on one worker. Reals are rounded to nine digits."""
    whole = A if not (A.data % 1).any() else (A * (1e9 / abs(A).max())).rint()
    runs = []
    for level, presolve in ((0, False), (0, True), (1, True)):
        options = {"num_workers": 1, "linearization_level": level, "cp_model_presolve": presolve}
        x, is_proved, seconds = peers.run_cp_sat(
            whole, np.random.default_rng(0), _SECONDS, **options
        )
        runs.append((discrepancy(A, x), is_proved, seconds))
    return min(runs, key=lambda run: (not run[1], 0 if run[1] else run[0], run[2]))


def public():
    yield ["Matrix", "Shape", "Default", "Rows in the bottleneck", "CP-SAT"]
    for name in filter(lambda name: (DATA / name).exists(), _NAMES.split()):
        A = sp.csr_array(spencer.read(DATA / name)).astype(float)
        runs = sorted((spencer.solve(A, rng=seed) for seed in range(5)), key=lambda r: r.seconds)
        ours = _verdict(runs[2].discrepancy, runs[2].optimal, runs[2].seconds)
        shape = "{} × {}".format(*A.shape)
        yield [name.split(".")[0], shape, ours, len(runs[2].bottleneck), _verdict(*_cp_sat(A))]


def erdos():
    sizes = (246, 300, 400, 500, 700, 1160)
    yield ["n", *sizes]
    for title, options in (
        ("Default", {}),
        (f"{_SECONDS} s", {"effort": math.inf, "time_limit": _SECONDS}),
    ):
        runs = []
        for n in sizes:
            sets = [set(range(d - 1, k * d, d)) for d in range(1, n) for k in range(2, n // d + 1)]
            runs.append(spencer.solve(sets, rng=0, **options))
        yield [title, *(f"{r.discrepancy} in {number(r.seconds)} s" for r in runs)]
