"""Published ways to color a matrix. Each takes (A, rng, parameter) and returns signs."""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp

_AT_END = 1 - 1e-6


def best_of_random(A, rng, count=100):
    X = rng.choice(np.float32([-1, 1]), (A.shape[1], count))
    return X[:, np.abs(A @ X).max(0).argmin()]


def cosh_greedy(A, rng, sharpness):
    """One pass; each column takes the sign with the smaller Σ cosh(λ·sum)."""
    is_sparse = sp.issparse(A)
    rate = sharpness / np.sqrt((A.multiply(A) if is_sparse else np.square(A)).sum(1).max())
    columns = sp.csc_array(A) if is_sparse else np.ascontiguousarray(A.T, np.float32)
    sums, x = np.zeros(A.shape[0], np.float32), np.empty(A.shape[1])
    for j in rng.permutation(len(x)):
        if is_sparse:
            stored = slice(*columns.indptr[j : j + 2])
            rows, step = columns.indices[stored], rate * columns.data[stored]
        else:
            rows, step = slice(None), np.float32(rate) * columns[j]
        lean = np.sinh(sums[rows]) @ np.sinh(step)
        x[j] = sign = -1 if lean > 0 or (lean == 0 and rng.random() < 0.5) else 1
        sums[rows] += sign * step
    return x


def _by_partial_colorings(partial):
    """Repeats `partial` on the free columns, in slabs of `width` row norms around the start."""

    def color(A, rng, width):
        A, x = np.asarray(A, float), np.zeros(A.shape[1])
        while len(free := np.flatnonzero(abs(x) < _AT_END)) > 8:
            B = A[:, free]
            norms = np.linalg.norm(B, axis=1)
            # The theorems' width for m rows on this many columns.
            slabs = width * np.sqrt(np.log(len(A) / len(free) + 2))
            x[free] = partial(B[norms > 0] / norms[norms > 0, None], x[free], slabs, rng)
            if (abs(x) < _AT_END).sum() > 0.95 * len(free):
                width *= 1.2
        ends = np.repeat(np.where(x < 0, -1.0, 1.0)[:, None], 256, 1)
        ends[free] = 2 * (np.arange(256) >> np.arange(len(free))[:, None] & 1) - 1
        return ends[:, np.abs(A @ ends).max(0).argmin()]

    return color


@_by_partial_colorings
def lovett_meka(B, start, slab, rng):
    """The edge walk, with each run of small steps taken as one unbiased jump to the next face."""
    faces = np.vstack([B, np.eye(len(start))])
    limits = np.r_[np.full(len(B), slab), np.ones(len(start))]
    levels, basis = np.r_[np.zeros(len(B)), start], np.eye(len(start))
    while basis.shape[1]:
        rates = faces @ (basis @ rng.standard_normal(basis.shape[1]))
        live = np.flatnonzero(abs(rates) > 1e-9)
        ahead = (limits[live] - np.sign(rates[live]) * levels[live]) / abs(rates[live])
        behind = 2 * limits[live] / abs(rates[live]) - ahead
        forward = rng.random() * (ahead.min() + behind.min()) < behind.min()
        levels += rates * (ahead.min() if forward else -behind.min())
        normal = faces[live[np.argmin(ahead if forward else behind)]] @ basis
        normal[0] += np.copysign(np.linalg.norm(normal), normal[0])  # a Householder reflection
        basis = (basis - np.outer(basis @ normal, normal * (2 / (normal @ normal))))[:, 1:]
    return np.clip(levels[len(B) :], -1, 1)


@_by_partial_colorings
def eldan_singh(B, start, slab, rng):
    """The point of the body that lies farthest in a random direction, by HiGHS."""
    m, n = B.shape
    bounds = np.r_[np.tile([-1.0, 1.0], (n, 1)), (B @ start)[:, None] + [-slab, slab]]
    cost, rows = np.r_[rng.standard_normal(n), np.zeros(m)], np.hstack([B, -np.eye(m)])
    return scipy.optimize.linprog(cost, A_eq=rows, b_eq=np.zeros(m), bounds=bounds).x[:n]


@_by_partial_colorings
def rothvoss(B, start, slab, rng):
    """The point of the body nearest to a wide Gaussian, by ADMM."""
    aim, n, penalty = start + 4 * rng.standard_normal(len(start)), len(start), 4.0
    faces = np.vstack([B, np.eye(n)])
    low, high = (np.r_[B @ start + side * slab, np.full(n, side)] for side in (-1, 1))
    inverse = scipy.linalg.inv(np.eye(n) + penalty * faces.T @ faces)
    inside, dual = faces @ start, np.zeros(len(faces))
    for _ in range(300):
        levels = faces @ (inverse @ (aim + penalty * (inside - dual) @ faces)) + dual
        inside = np.clip(levels, low, high)
        dual = levels - inside
    return inside[len(B) :]


def cp_sat(A, rng, seconds):
    """OR-Tools on two workers, for integer matrices."""
    # On dense rows, presolve would take the whole time.
    return run_cp_sat(A, rng, seconds, num_workers=2, cp_model_presolve=False)[0]


def run_cp_sat(A, rng, seconds, **parameters):
    """From the best of 100 random colorings. Returns the signs, whether they are proved to be
    optimal, and the solver's own seconds.
    """
    from ortools.sat.python import cp_model

    rows, model, start = sp.csr_array(A).astype(int), cp_model.CpModel(), best_of_random(A, rng)
    z = [model.new_bool_var("") for _ in start]
    most = int(np.abs(rows @ start.astype(int)).max())
    largest = model.new_int_var(0, most, "")
    for variable, sign in zip([*z, largest], [*(start > 0), most], strict=True):
        model.add_hint(variable, int(sign))
    for first, end in zip(rows.indptr, rows.indptr[1:], strict=False):
        terms, entries = [z[j] for j in rows.indices[first:end]], rows.data[first:end]
        total = 2 * cp_model.LinearExpr.weighted_sum(terms, entries.tolist()) - int(entries.sum())
        model.add(total <= largest)
        model.add(-total <= largest)
    model.minimize(largest)
    solver = cp_model.CpSolver()
    parameters |= {"max_time_in_seconds": seconds, "random_seed": int(rng.integers(2**31))}
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    status = solver.solve(model)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        start = np.array([2 * solver.value(variable) - 1 for variable in z])
    return start, status == cp_model.OPTIMAL, solver.wall_time


def gram_schmidt_walk(X, rng, robustness, draws=1):
    """Harshaw, Sävje, Spielman and Zhang's design: signs for the rows of X, for many draws at once.

    A step moves the pivot, and the other open rows by their ridge regression on it.
    """
    rows, every = len(X), np.arange(draws)
    X = X / np.linalg.norm(X, axis=1).max()
    grams = np.tile(X.T @ X + robustness / (1 - robustness) * np.eye(X.shape[1]), (draws, 1, 1))
    z, lots = np.zeros((draws, rows)), rng.random((draws, rows))
    is_open, is_follower = np.ones((2, draws, rows), bool)
    while (is_going := is_open.any(1)).any():
        pivots = np.argmax(lots * is_open, axis=1)
        leaving = is_follower & ~is_open
        leaving[every, pivots] = is_follower[every, pivots]
        at, left = np.nonzero(leaving)
        np.subtract.at(grams, at, X[left, :, None] * X[left, None, :])
        is_follower &= ~leaving
        way = -(np.linalg.solve(grams, X[pivots, :, None])[..., 0] @ X.T) * is_follower
        way[every, pivots] = 1
        with np.errstate(divide="ignore", invalid="ignore"):
            forth, back = (np.nanmin((1 - s * np.sign(way) * z) / abs(way), 1) for s in (1, -1))
            step = np.where(rng.random(draws) * (forth + back) < back, forth, -back)
        z += way * (step * is_going)[:, None]
        is_open = abs(z) < 1 - 1e-9
    return np.sign(z)
