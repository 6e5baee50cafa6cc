"""Fits the parameters to a low effort, and to a sparse matrix. The numbers come from trials."""

import dataclasses
import math

from spencer.jss._operator import Operator
from spencer.jss._parameters import Parameters

# A sparse matrix needs only these shares of the oracle calls, and of the samples in each.
ROUNDS_SHARE, SAMPLES_SHARE = 5 / 6, 0.33
# And only this share of `reserve`: the recursion then has just the shortest columns of a wide
# matrix, with which it gets lower.
RESERVE_SHARE = 3 / 8
# With fewer entries than this, a call's time goes to Python, and fewer samples would save nothing.
SMALL = 6000
# The first weight of the objective, over that of all the walls together.
OBJECTIVE_ODDS = 0.35
# The objective divides a column by this power of its room, which is its distance from ±1. So
# columns that are nearly there, and cost the rows little, freeze first.
ROOM_POWER = 0.7
LEAST_ROOM = 1e-3
# Columns with up to so many entries take the longest steps.
FEW_ENTRIES = 16
# The least effort at which the recursion does well, on a dense and on a sparse matrix.
DENSE_EFFORT, SPARSE_EFFORT = 0.3, 1.0
# Below that, its share of the matrix falls with this power of the effort. Its time falls faster
# than its share, because most rows are then pruned.
SHARE_POWER = 0.4


def within_budget(parameters: Parameters, is_sparse: bool) -> tuple[Parameters, float]:
    """The parameters for the recursion, and the share of the entries that it can afford.

    A recursion that is starved of steps does worse than the walk, so it gets fewer columns instead.
    """
    least = SPARSE_EFFORT if is_sparse else DENSE_EFFORT
    if parameters.budget >= least:
        return parameters, 1.0
    full = Parameters.for_effort(least)
    fed = dataclasses.replace(
        parameters, rounds=full.rounds, samples=full.samples, crowding=full.crowding
    )
    return fed, (parameters.budget / least) ** SHARE_POWER


def for_sparse(parameters: Parameters, A: Operator) -> Parameters:
    """The parameters with fewer and longer steps, and with gentler changes to the weights.

    A sparse column shares rows with few others, so many can move far at once without clashing.
    That is less so if the columns are long, or if there are many of them for each row.
    """
    p, entries = parameters, A.exact.source.survey.supports[A.exact.columns].mean()
    n = A.shape[1]
    stride = math.sqrt(FEW_ENTRIES / max(entries, FEW_ENTRIES))
    squareness = min(2 * A.pressing_rows(measured=True) / n, 1)
    # More samples than the default's are spent on shorter steps, which end nearer the optimum.
    haste = min(Parameters.samples / p.samples, 1)
    # A step draws a multiple of √n rows or more. Keep that well below n in a small program.
    batches = min(4 * stride * squareness**0.25, math.sqrt(n) / 8)
    return dataclasses.replace(
        p,
        rounds=round(ROUNDS_SHARE * p.rounds),
        samples=p.samples * min(max(SAMPLES_SHARE, SMALL / max(A.columns.entries, 1)), 1),
        batch=p.batch * max(batches, 1),
        point_step=p.point_step * max(8 * stride * haste, 1),
        weight_step=0.6 * p.weight_step,
        rate=0.4 * p.rate,
        delta=1.4 * p.delta,
        crowding=0.65 * p.crowding,
        near=max(p.near, min(4 * p.near, 0.1)),
    )
